// The pins under the rules: a level for each output, and the switches.
#pragma once

#include <stdint.h>

namespace pins {

// Drives every output low, and pulls every switch up.
void begin();

// Takes a level for each output, as wiring.h describes them. No pulse is cut short.
void write(const uint16_t* levels);

// The board's own LED, if the rules have it.
void light(bool on);

// The same as levels of 0, and no light.
void off();

// A bit for each switch that joins its pin to ground at this moment.
uint8_t switches();

// While the guard is on, outputs go off by themselves unless feed() comes every 64 ms. Each port
// implements this, and one whose guard needs it calls tick() every millisecond.
void guard(bool on);
void feed();
void tick();

}  // namespace pins
