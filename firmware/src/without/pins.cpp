#include "pins.h"

namespace pins {

void begin() {}
void write(const uint16_t*) {}
void light(bool) {}
uint8_t switches() { return 0; }
void guard(bool) {}
void feed() {}
void tick() {}

}  // namespace pins
