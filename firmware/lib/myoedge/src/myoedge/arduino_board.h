// The ADC and the analog pins of the board that an Arduino sketch is built for.
#ifndef MYOEDGE_ARDUINO_BOARD_H
#define MYOEDGE_ARDUINO_BOARD_H

#include <Arduino.h>

// What the ADC spans. Define it before this file if the board's supply or reference differs.
#ifndef MYO_ADC_MILLIVOLTS
#if (defined(__AVR__) && F_CPU >= 16000000L) || defined(ARDUINO_ARCH_RENESAS_UNO)
#define MYO_ADC_MILLIVOLTS 5000
#elif defined(__AVR__)
#pragma message "myoedge takes this ADC to span 5 V; define MYO_ADC_MILLIVOLTS to say what it does"
#define MYO_ADC_MILLIVOLTS 5000
#elif defined(ARDUINO_ARCH_SAM) || defined(ARDUINO_ARCH_RP2040) || defined(CONFIG_IDF_TARGET_ESP32)
#define MYO_ADC_MILLIVOLTS 3300
#else
#pragma message \
    "myoedge takes this ADC to span 3.3 V; define MYO_ADC_MILLIVOLTS to say what it does"
#define MYO_ADC_MILLIVOLTS 3300
#endif
#endif

namespace myo {

// An AVR has 10 bits. Other cores scale their counts to what analogReadResolution() asks for.
constexpr bool has_adc(uint8_t bits, long millivolts) {
#ifdef __AVR__
  return bits == 10 && millivolts == MYO_ADC_MILLIVOLTS;
#else
  return bits <= 16 && millivolts == MYO_ADC_MILLIVOLTS;
#endif
}

// In a table of pins, 0 is A0, and kGpio + n is an ESP32's GPIO n. has_pin() tells whether an entry
// can be sampled, and pin_number() gives what analogRead() takes for one that can.
constexpr uint8_t kGpio = 128;

#if defined(CONFIG_IDF_TARGET_ESP32)
// Only ADC1, GPIO 32 to 39: ADC2 cannot be read while Wi-Fi is on. Most boards name its channels
// A0 (36), A3 (39) and A4 to A7 (32 to 35). Where A0 is another pin, the other names differ too.
constexpr bool has_pin(uint8_t pin) {
  return pin >= kGpio ? pin >= kGpio + 32 && pin <= kGpio + 39
                      : (pin == 0 && A0 >= 32) || (A0 == 36 && pin >= 3 && pin <= 7);
}
inline uint8_t pin_number(uint8_t pin) {
  if (pin >= kGpio) return uint8_t(pin - kGpio);
  return uint8_t(pin < 4 ? A0 + pin : 32 + (pin - 4));
}
#elif defined(ARDUINO_ARCH_RP2040)
#if defined(ARDUINO_RASPBERRY_PI_PICO) || defined(ARDUINO_RASPBERRY_PI_PICO_W) || \
    defined(ARDUINO_RASPBERRY_PI_PICO_2) || defined(ARDUINO_RASPBERRY_PI_PICO_2W)
constexpr bool has_pin(uint8_t pin) { return pin < 3; }  // A3 measures the board's supply
#else
constexpr bool has_pin(uint8_t pin) { return pin < 4; }
#endif
inline uint8_t pin_number(uint8_t pin) {
  const uint8_t numbers[] = {A0, A1, A2, A3};
  return numbers[pin];
}
#elif defined(__AVR__)
constexpr bool has_pin(uint8_t pin) { return pin < 8 && pin < NUM_ANALOG_INPUTS; }
inline uint8_t pin_number(uint8_t pin) { return uint8_t(A0 + pin); }
#elif defined(ARDUINO_ARCH_SAM)
constexpr bool has_pin(uint8_t pin) { return pin < 12; }
inline uint8_t pin_number(uint8_t pin) { return uint8_t(A0 + pin); }
#else
constexpr bool has_pin(uint8_t pin) {
#if defined(NUM_ANALOG_INPUTS)
  return pin < NUM_ANALOG_INPUTS;
#elif defined(SOC_ADC_CHANNEL_NUM)  // the first ADC of the later ESP32 chips
  return pin < SOC_ADC_CHANNEL_NUM(0);
#else
  return pin < 16;
#endif
}
inline int pin_number(uint8_t pin) {
#ifdef analogInputToDigitalPin
  return analogInputToDigitalPin(pin);
#else
  return A0 + pin;
#endif
}
#endif

// An AVR converts a sample in 2000 cycles, and an ESP32 in about 85 us, which may take 70% of its
// time. An ESP32 with one core also pauses the sketch for 5 ms every 2 s.
constexpr bool keeps_up(double rate, uint8_t channels) {
#if defined(__AVR__)
  return channels <= 8 && rate * channels <= F_CPU / 2000;
#elif defined(ARDUINO_ARCH_ESP32) && CONFIG_FREERTOS_UNICORE
  return rate * (channels * 85 + 6000) <= 1e6;
#elif defined(ARDUINO_ARCH_ESP32)
  return rate * channels * 85 <= 0.7e6;
#else
  return rate > 0 && channels > 0;
#endif
}

constexpr bool has_pins() { return true; }

template <class... Others>
constexpr bool has_pins(uint8_t pin, Others... others) {
  return has_pin(pin) && has_pins(others...);
}

}  // namespace myo

// A model's header uses this if it comes after this file, and otherwise leaves its ADC for here.
#define MYO_CHECK_ADC(bits, millivolts)                                                          \
  static_assert(myo::has_adc(bits, millivolts),                                                  \
                "the model was exported for another ADC; run myoedge export again with --board " \
                "uno for a 5 V board, or due, pico or esp32 for a 3.3 V one")
#ifdef MYO_MODEL_ADC_BITS
MYO_CHECK_ADC(MYO_MODEL_ADC_BITS, MYO_MODEL_ADC_MILLIVOLTS);
#endif

#endif
