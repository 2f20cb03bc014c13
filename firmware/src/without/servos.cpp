#include "servos.h"

namespace servos {

void begin() {}
void set(uint8_t, uint16_t) {}
void on_timer() {}

}  // namespace servos
