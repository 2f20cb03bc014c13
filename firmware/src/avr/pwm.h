// PWM with a period of FLASHED_PWM_PERIOD cycles. A channel is a timer and its compare unit.
//
// A timer is in its inverted fast mode, in which a compare value at the top gives a steady low.
#pragma once

#include <util/delay.h>

#include "flashed.h"
#include "gpio.h"

namespace pwm {

using wiring::Channel;

constexpr uint8_t kClear = 2, kSet = 3;  // what a match does to the pin
constexpr uint8_t on_match(uint8_t unit, uint8_t action) {
  return uint8_t(action << (6 - 2 * unit));
}

// After a duty of 0, which takes effect when a period ends.
MYO_INLINE void await_last_pulse() { _delay_us(1.1e6 * FLASHED_PWM_PERIOD / F_CPU); }

#ifdef TCCR5A  // the ATmega2560, which has three 16-bit timers to spare
constexpr uint16_t kSteps = FLASHED_PWM_PERIOD, kTop = kSteps - 1;

// A timer's TCCRA and TCCRB; and its ICR, followed by each OCR.
MYO_INLINE volatile uint8_t* control(Channel channel) {
  return channel.timer == 3 ? &TCCR3A : channel.timer == 4 ? &TCCR4A : &TCCR5A;
}

MYO_INLINE volatile uint16_t* words(Channel channel) {
  return channel.timer == 3 ? &ICR3 : channel.timer == 4 ? &ICR4 : &ICR5;
}

MYO_INLINE void set(Channel channel, uint16_t steps) {
  words(channel)[1 + channel.unit] = uint16_t(kTop - steps);
}

MYO_INLINE void connect(Channel channel) {
  set(channel, 0);
  control(channel)[0] |= _BV(WGM31);
  control(channel)[1] = _BV(WGM33) | _BV(WGM32);
  words(channel)[0] = kTop;
  set(channel, 0);
  control(channel)[1] |= _BV(CS30);
  await_last_pulse();  // a timer that was running has now taken the value
  control(channel)[0] |= on_match(channel.unit, kSet);
  gpio::output(channel.pin);
}

inline void stop_timers() { TCCR3B = TCCR4B = TCCR5B = 0, TCCR3A = TCCR4A = TCCR5A = 0; }
#else
// The ATmega328P has only Timer 0, whose unit A must hold any top but 255. So either both pins
// pulse slowly, or one at a time does: B's by itself, and A's with features/pwm_a.cpp.
constexpr bool kSlow = FLASHED_PWM_PERIOD > 8 * 256;
constexpr uint16_t kSteps = FLASHED_PWM_PERIOD / (kSlow ? 64 : 8);
constexpr uint8_t kTop = kSteps - 1;
constexpr uint8_t kFast = _BV(WGM01) | _BV(WGM00), kOver8 = _BV(CS01), kOver64 = kOver8 | _BV(CS00);
constexpr uint8_t kModeA = on_match(0, kClear) | _BV(WGM01), kModeB = on_match(1, kSet) | kFast;
constexpr uint8_t kLatency = 3;  // steps from a match until the interrupt has raised A's pin

MYO_INLINE void set(Channel channel, uint16_t steps) {
  if (kSlow) {
    (&OCR0A)[channel.unit] = uint8_t(kTop - steps);
    return;
  }
  const bool is_a = channel.unit == 0;
  if (steps && TCCR0A != (is_a ? kModeA : kModeB)) {
    TCCR0B = 0;
    TCCR0A = is_a ? kModeA : kModeB;
    TCCR0B = is_a ? kOver8 : _BV(WGM02) | kOver8;
    OCR0A = kTop;
  }
  if (is_a && steps) steps = steps + kLatency < kTop ? steps + kLatency : kTop;
  if (is_a && !steps) TIMSK0 = 0;
  OCR0B = uint8_t(kTop - steps);
  if (is_a && steps) TIMSK0 = _BV(OCIE0B);
}

MYO_INLINE void connect(Channel channel) {
  if (!TCCR0B) OCR0A = OCR0B = kTop;  // in the normal mode, so at once
  if (kSlow) {
    TCCR0A |= uint8_t(on_match(channel.unit, kSet) | kFast);
    TCCR0B = kOver64;
  }
  gpio::output(channel.pin);
}

inline void stop_timers() { TCCR0B = 0, TCCR0A = 0, TIMSK0 = 0, TCNT0 = 0; }
#endif

}  // namespace pwm
