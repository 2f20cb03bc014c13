// Servo pulses for an Arduino sketch, and which pins of its board can be driven at all.
#ifndef MYOEDGE_OUTPUTS_H
#define MYOEDGE_OUTPUTS_H

#include <Arduino.h>

namespace myo {

#if defined(CONFIG_IDF_TARGET_ESP32)
// 6 to 11 are its flash, 1 and 3 its serial port, and from 34 on there are only inputs.
constexpr bool is_free(uint8_t pin) {
  return pin != 1 && pin != 3 && (pin < 6 || pin > 11) && pin != 20 && pin != 24 &&
         (pin < 28 || pin > 31) && pin < 34;
}
#else
constexpr bool is_free(uint8_t) { return true; }
#endif

constexpr bool are_free() { return true; }

template <class... Others>
constexpr bool are_free(uint8_t pin, Others... others) {
  return is_free(pin) && are_free(others...);
}

#if defined(ARDUINO_ARCH_ESP32)
// Arduino's Servo library does not build with version 3 of this core, so this uses its LED timers.
class Pulses {
 public:
  // A width of 0 ends the pulses.
  void write(uint8_t pin, uint16_t microseconds) {
    if (!attached_) attach(pin);
    ledcWrite(handle_, ((uint32_t(microseconds) << kBits) + kPeriod / 2) / kPeriod);
  }

 private:
  static constexpr uint8_t kBits = 14;  // the most that every chip has
  static constexpr uint32_t kHz = 50, kPeriod = 1000000 / kHz;
  bool attached_ = false;
  uint8_t handle_ = 0;

  void attach(uint8_t pin) {
    attached_ = true;
#if ESP_ARDUINO_VERSION_MAJOR >= 3
    ledcAttach(handle_ = pin, kHz, kBits);
#else
    static uint8_t channels;
    ledcSetup(handle_ = channels++, kHz, kBits);
    ledcAttachPin(pin, handle_);
#endif
  }
};
#else
// Takes the class of the Servo library, which only a sketch with servos includes.
template <class Servo>
class PulsesOf {
 public:
  // A width of 0 ends the pulses. Detaching during one would leave the pin high.
  void write(uint8_t pin, uint16_t microseconds) {
    if (!microseconds) {
      while (digitalRead(pin)) continue;
      servo_.detach();
      digitalWrite(pin, LOW);
    } else if (servo_.attached()) {
      servo_.writeMicroseconds(microseconds);
    } else {
      attach(pin, microseconds);
    }
  }

 private:
  Servo servo_;

  void attach(uint8_t pin, uint16_t microseconds) {
#if defined(__AVR__) || defined(ARDUINO_ARCH_SAM)
    servo_.writeMicroseconds(microseconds);  // The first pulse may start at once.
#endif
    servo_.attach(pin, 500, 2500);
#ifdef ARDUINO_ARCH_RENESAS
    digitalWrite(pin, LOW);  // An Uno R4 has raised it, for a first pulse of up to 20 ms.
#endif
    servo_.writeMicroseconds(microseconds);
  }
};
#endif

}  // namespace myo

#endif
