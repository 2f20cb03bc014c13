#include "outputs.h"

namespace outputs {

void begin() {}
uint16_t memory() { return 0; }
void start(uint8_t*, bool) {}
void stop() {}
void scan(const uint16_t*, const uint32_t&) {}
void decide(uint32_t, const myo_result&) {}
void overrun() {}

}  // namespace outputs
