#include "calibration.h"

using namespace protocol;

namespace calibration {

void begin() {}
uint8_t steps() { return 0; }
uint16_t stored() { return 0; }
uint32_t identity() { return 0; }
Answer restore() { return kDone; }
Answer read(const uint8_t*, uint8_t) { return kNotNow; }

}  // namespace calibration
