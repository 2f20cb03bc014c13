#include "panel.h"

#include "flashed.h"
#include "sam/chip.h"

using namespace sam;

namespace panel {
namespace {

constexpr Pin kButton{FLASHED_BUTTON}, kLed{FLASHED_LED};

}  // namespace

void begin() {
  clock_on(uint8_t(ID_PIOA + kButton.port - 'A'));  // only inputs need it
  of_port(PIOA_PUER, kButton.port).write(1U << kButton.bit);
  of_port(PIOA_PER, kButton.port).write(1U << kButton.bit);
  light(false);
  of_port(PIOA_OER, kLed.port).write(1U << kLed.bit);
  of_port(PIOA_PER, kLed.port).write(1U << kLed.bit);
  of_port(PIOA_PUDR, kLed.port).write(1U << kLed.bit);
}

bool pressed() { return !(of_port(PIOA_PDSR, kButton.port).read() & 1U << kButton.bit); }

void light(bool on) { of_port(on ? PIOA_SODR : PIOA_CODR, kLed.port).write(1U << kLed.bit); }

}  // namespace panel
