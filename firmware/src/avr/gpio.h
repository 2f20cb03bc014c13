// Plain pins.
#pragma once

#include <avr/io.h>
#include <myoedge/target.h>
#include <util/atomic.h>

#include "wiring.h"

namespace gpio {

using wiring::Pin;

// The address of a pin's PORT register. Its DDR and its PIN come just before. There is no port I.
constexpr uint16_t address(Pin pin) {
  return pin.port < 'H' ? uint16_t(0x22 + 3 * (pin.port - 'A'))
                        : uint16_t(0x102 + 3 * (pin.port - 'H' - (pin.port > 'I')));
}

MYO_INLINE void change(uint16_t at, uint8_t bit, bool set) {
  if (set) {
    _SFR_MEM8(at) |= uint8_t(1 << bit);
  } else {
    _SFR_MEM8(at) &= uint8_t(~(1 << bit));
  }
}

// From port H on that takes three instructions, between which a servo's edge must not come.
MYO_INLINE void write(Pin pin, bool high) {
  if (pin.port < 'H') return change(address(pin), pin.bit, high);
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { change(address(pin), pin.bit, high); }
}

// Drives it low.
MYO_INLINE void output(Pin pin) {
  write(pin, false);
  change(address(pin) - 1, pin.bit, true);
}

// Pulls it up.
MYO_INLINE void input(Pin pin) { write(pin, true); }

MYO_INLINE bool grounded(Pin pin) { return !(_SFR_MEM8(address(pin) - 2) & 1 << pin.bit); }

}  // namespace gpio
