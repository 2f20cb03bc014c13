#include "panel.h"

#include "avr/gpio.h"
#include "flashed.h"

namespace panel {
namespace {

constexpr Pin kButton{FLASHED_BUTTON}, kLed{FLASHED_LED};

}  // namespace

void begin() {
  direction(kButton.port)[1] |= uint8_t(1 << kButton.bit);
  light(false);
  *direction(kLed.port) |= uint8_t(1 << kLed.bit);
}

bool pressed() { return !(direction(kButton.port)[-1] & 1 << kButton.bit); }

void light(bool on) {
  if (on) {
    direction(kLed.port)[1] |= uint8_t(1 << kLed.bit);
  } else {
    direction(kLed.port)[1] &= uint8_t(~(1 << kLed.bit));
  }
}

}  // namespace panel
