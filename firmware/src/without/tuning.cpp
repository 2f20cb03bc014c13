#include "tuning.h"

namespace tuning {

void begin() {}
uint32_t rules_hash(uint32_t flashed) { return flashed; }
uint16_t memory(bool) { return 0; }
bool start(bool) { return true; }
protocol::Answer command(const wire::Command&) { return protocol::kUnknown; }
void poll() {}
void end_jog() {}

}  // namespace tuning
