#include "recalibration.h"

using namespace protocol;

namespace recalibration {

uint16_t memory() { return 0; }
void start(uint8_t*, uint8_t, bool) {}
void stop() {}
Answer command(const uint8_t*, uint8_t) { return kNoModel; }
void scan(const uint32_t&, const uint16_t*) {}
void overrun() {}
bool window(const int32_t*, int16_t*, myo_result&) { return false; }
bool showing() { return false; }
uint16_t in_force() { return 0; }

}  // namespace recalibration
