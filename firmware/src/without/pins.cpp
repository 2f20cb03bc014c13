#include "pins.h"

namespace pins {

void begin() {}
void write(const uint16_t*) {}
void guard(bool) {}
void feed() {}
void tick() {}

}  // namespace pins
