// The guard against a hung program. With the tick held off, the watchdog resets the chip instead.
#include "pins.h"

namespace pins {
namespace {

constexpr uint8_t kPatience = 64;  // ticks
volatile uint8_t ticks_left;       // 0 while the guard is off
bool guarding;

}  // namespace

void guard(bool on) {
  guarding = on;
  feed();
}

void feed() { ticks_left = guarding ? kPatience : 0; }

void tick() {
  if (ticks_left && !--ticks_left) off();
}

}  // namespace pins
