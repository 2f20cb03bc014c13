#include "pins.h"

#include "flashed.h"
#include "gpio.h"
#include "pwm.h"
#include "servos.h"

using namespace wiring;

namespace pins {
namespace {

uint16_t reversed;  // a bit for each output that is a motor, and last ran backward

// The steps of the PWM's period that make `part` in `kWhole`.
template <uint16_t kWhole>
MYO_INLINE uint16_t duty(uint16_t part) {
  constexpr uint32_t kScale = (uint32_t(pwm::kSteps) * 4096 + kWhole / 2) / kWhole;
  // An AVR shifts a bit at a time, but takes the upper word for nothing.
  const uint16_t steps = uint16_t((part * kScale + 2048) << 4 >> 16);
  return steps < pwm::kSteps ? steps : pwm::kSteps - 1;
}

MYO_INLINE void connect(Plain plain) { gpio::output(plain.pin); }
MYO_INLINE void connect(Servo servo) { gpio::output(servo.pin); }
MYO_INLINE void connect(Pwm output) { pwm::connect(output.channel); }

MYO_INLINE void connect(Motor motor) {
  pwm::connect(motor.forward);
  if (motor.two_pwm_pins) {
    pwm::connect(motor.backward);
  } else {
    gpio::output(motor.backward.pin);
  }
}

MYO_INLINE void set(Plain plain, uint16_t level, uint8_t) { gpio::write(plain.pin, level); }
MYO_INLINE void set(Servo servo, uint16_t level, uint8_t) { servos::set(servo.slot, level); }
MYO_INLINE void set(Pwm out, uint16_t level, uint8_t) { pwm::set(out.channel, duty<256>(level)); }

MYO_INLINE void drive(Motor motor, bool backward, uint16_t steps) {
  if (backward && motor.two_pwm_pins) {
    pwm::set(motor.backward, steps);
  } else {
    pwm::set(motor.forward, steps);
  }
}

// Only one side is ever given a duty, and the other's last pulse has ended by then.
MYO_INLINE void set(Motor motor, uint16_t level, uint8_t number) {
  const bool backward = int16_t(level) < 0, was_backward = reversed & 1U << number;
  if (!level || backward != was_backward) drive(motor, was_backward, 0);
  if (level && backward != was_backward) {
    pwm::await_last_pulse();
    reversed ^= uint16_t(1U << number);
  }
  if (!motor.two_pwm_pins && level) gpio::write(motor.backward.pin, backward);
  if (level) drive(motor, backward, duty<kFullDuty>(backward ? uint16_t(-level) : level));
}

}  // namespace

void begin() {
#define CONNECT(number, ...) connect(__VA_ARGS__);
  FLASHED_WIRING(CONNECT)
#define PULL_UP(bit, ...) gpio::input(__VA_ARGS__);
  FLASHED_SWITCHES(PULL_UP)
#define DRIVE(...) gpio::output(__VA_ARGS__);
  FLASHED_LIGHT(DRIVE)
  servos::begin();
}

__attribute__((noinline)) void write(const uint16_t* levels) {
  static_cast<void>(levels);  // there may be only switches
#define SET(number, ...) set(__VA_ARGS__, levels[number], number);
  FLASHED_WIRING(SET)
}

void light(bool on) {
  static_cast<void>(on);
#define SHOW(...) gpio::write(__VA_ARGS__, on);
  FLASHED_LIGHT(SHOW)
}

void off() {
#define DARK(...) gpio::write(__VA_ARGS__, false);
  FLASHED_LIGHT(DARK)
#define OFF(number, ...) set(__VA_ARGS__, 0, number);
  FLASHED_WIRING(OFF)
}

uint8_t switches() {
  uint8_t closed = 0;
#define READ(bit, ...) \
  if (gpio::grounded(__VA_ARGS__)) closed |= 1 << bit;
  FLASHED_SWITCHES(READ)
  return closed;
}

}  // namespace pins
