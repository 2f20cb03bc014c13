// An H-bridge for an Arduino sketch on an Uno, a Nano or a Mega.
//
// analogWrite() pulses at 490 or 977 Hz, and a motor's ripple at that rate is sampled as EMG. This
// pulses at 20 kHz, from the sampler's clock. On an Uno or a Nano that takes Timer 0, so millis()
// and delay() stop working. On a Mega it takes Timer 3 or 4.
#ifndef MYOEDGE_MOTOR_PINS_H
#define MYOEDGE_MOTOR_PINS_H

#include <Arduino.h>

#if !(defined(__AVR_ATmega328P__) || defined(__AVR_ATmega2560__)) || F_CPU != 16000000L || \
    defined(MYO_POLLED)
static_assert(false, "a sketch drives a motor only on an Uno, a Nano or a Mega; use myoedge flash");
#endif

#include <avr/wdt.h>

namespace myo {

constexpr uint16_t kFullDuty = 1000, kPwmCycles = 800;

#ifdef __AVR_ATmega2560__
constexpr bool has_motor_pwm(uint8_t pin) { return pin >= 2 && pin <= 8 && pin != 4; }

// The timers are in their inverted fast mode, in which a compare value at the top is a steady low.
inline void set_duty(uint8_t pin, uint16_t duty) {
  volatile uint16_t* const compares[] = {&OCR3B, &OCR3C, 0, &OCR3A, &OCR4A, &OCR4B, &OCR4C};
  const uint16_t cycles = duty * 4 / 5;
  *compares[pin - 2] = cycles < kPwmCycles ? kPwmCycles - 1 - cycles : 0;
}

inline void begin_pwm(uint8_t pin) {
  const uint8_t unit = pin == 2 ? 1 : pin == 3 ? 2 : pin == 5 ? 0 : pin - 6;
  volatile uint8_t* const control = pin < 6 ? &TCCR3A : &TCCR4A;  // and its TCCRB
  control[0] = (control[0] & 0xFC) | _BV(WGM31);
  control[1] = _BV(WGM33) | _BV(WGM32);
  (pin < 6 ? ICR3 : ICR4) = kPwmCycles - 1;
  (pin < 6 ? TCNT3 : TCNT4) = 0;
  set_duty(pin, 0);
  control[1] |= _BV(CS30);
  delayMicroseconds(120);  // The timer takes the value when a period ends.
  control[0] |= 3 << (6 - 2 * unit);
}
#else
constexpr bool has_motor_pwm(uint8_t pin) { return pin == 5; }  // Pin 6's unit holds the top.
constexpr uint8_t kTop = kPwmCycles / 8 - 1;

// The timer is in its inverted fast mode, in which a compare value at the top is a steady low.
inline void set_duty(uint8_t, uint16_t duty) {
  const uint8_t steps = (duty + 5) / 10;
  OCR0B = steps < kTop ? kTop - steps : 0;
}

inline void begin_pwm(uint8_t) {
  TIMSK0 = TCCR0B = TCCR0A = TCNT0 = 0;
  OCR0A = OCR0B = kTop;
  TCCR0A = _BV(COM0B1) | _BV(COM0B0) | _BV(WGM01) | _BV(WGM00);
  TCCR0B = _BV(WGM02) | _BV(CS01);
}
#endif

// `kOther` is the direction's pin, or with `kTwoPwm` that of the PWM for running backward.
template <uint8_t kPin, uint8_t kOther, bool kTwoPwm>
class Motor {
  static_assert(has_motor_pwm(kPin) && (!kTwoPwm || has_motor_pwm(kOther)),
                "a sketch has a motor's PWM on pin 5 of an Uno, or 2, 3 and 5 to 8 of a Mega");

 public:
  void begin() {
    begin_pwm(kPin);
    if (kTwoPwm) begin_pwm(kOther);
  }

  // Takes the rules' level. One side's last pulse has ended before the other's first.
  void write(uint16_t level) {
    const bool backward = int16_t(level) < 0;
    if (level && backward != backward_) {
      set_duty(pin(), 0);
      delayMicroseconds(60);
      backward_ = backward;
      if (!kTwoPwm) digitalWrite(kOther, backward);
    }
    set_duty(pin(), backward ? -level : level);
  }

 private:
  bool backward_ = false;

  uint8_t pin() const { return kTwoPwm && backward_ ? kOther : kPin; }
};

}  // namespace myo

#endif
