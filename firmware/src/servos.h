// Servo pulses on any pins, from one timer's interrupt. Each port implements it.
#pragma once

#include <stdint.h>

namespace servos {

void begin();

// From its next pulse on. 0 is no pulses.
void set(uint8_t slot, uint16_t microseconds);

// The interrupt, for a port whose vectors are a table.
void on_timer();

}  // namespace servos
