// Plain pins.
#pragma once

#include <myoedge/target.h>

#include "chip.h"
#include "wiring.h"

namespace gpio {

using wiring::Pin;

MYO_INLINE void set(sam::Register of_port_a, Pin pin) {
  sam::of_port(of_port_a, pin.port).write(1U << pin.bit);
}

MYO_INLINE void write(Pin pin, bool high) { set(high ? sam::PIOA_SODR : sam::PIOA_CODR, pin); }

// Drives it low.
MYO_INLINE void output(Pin pin) {
  write(pin, false);
  set(sam::PIOA_OER, pin);
  set(sam::PIOA_PER, pin);
  set(sam::PIOA_PUDR, pin);
}

// Pulls it up.
MYO_INLINE void input(Pin pin) {
  sam::clock_on(uint8_t(sam::ID_PIOA + pin.port - 'A'));  // only inputs need it
  set(sam::PIOA_PUER, pin);
  set(sam::PIOA_PER, pin);
}

MYO_INLINE bool grounded(Pin pin) {
  return !(sam::of_port(sam::PIOA_PDSR, pin.port).read() & 1U << pin.bit);
}

}  // namespace gpio
