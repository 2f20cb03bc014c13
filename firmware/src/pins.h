// What a model's outputs need of a chip. Each port implements it, in images that have outputs.
#pragma once

#include <stdint.h>

// The model's header defines FLASHED_WIRING(EACH) as EACH(number, kind, port, bit, timer, unit) for
// every output, so that each register's address is known when compiling.
namespace pins {

enum Kind : uint8_t { kPin, kPwm, kServo };

struct Wire {
  Kind kind;
  char port;
  uint8_t bit, timer, unit;
};

// Drives every output low.
void begin();

// Takes a level for each output. PWM is at 976.6 Hz and servos at 50 Hz; no pulse is cut short.
void write(const uint16_t* levels);

// While the guard is on, outputs go low by themselves unless feed() comes every 64 ms.
void guard(bool on);
void feed();

// A port whose guard needs it calls this every millisecond.
void tick();

}  // namespace pins
