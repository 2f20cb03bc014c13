#include "panel.h"

#include "flashed.h"
#include "gpio.h"

namespace panel {
namespace {

constexpr wiring::Pin kButton{FLASHED_BUTTON}, kLed{FLASHED_LED};

}  // namespace

void begin() {
  gpio::input(kButton);
  gpio::output(kLed);
}

bool pressed() { return gpio::grounded(kButton); }

void light(bool on) { gpio::write(kLed, on); }

}  // namespace panel
