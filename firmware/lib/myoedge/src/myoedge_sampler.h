// Evenly timed samples for an Arduino sketch. Include it in one file only.
//
// On an AVR, Timer 2 and the ADC's interrupt sample in the background. That leaves millis() and
// Servo alone, but rules out analogRead(), tone(), and analogWrite() on Timer 2's pins. On other
// boards, or with MYO_POLLED defined, read() calls analogRead() whenever a scan is due.
#ifndef MYOEDGE_SAMPLER_H
#define MYOEDGE_SAMPLER_H

#include <Arduino.h>

#include "myoedge/arduino_board.h"

#if !defined(__AVR__) || !defined(TCCR2A)
#define MYO_POLLED
#endif

namespace myo {

class Sampler {
 public:
  // `pins` is a table in flash, such as a model's, in which 0 is A0. Returns false, and samples
  // nothing, if the board lacks a pin, the speed, or the ADC of a model with so many `bits`.
  bool begin(double rate, const uint8_t* pins, uint8_t channels, uint8_t bits) {
    if (!has_adc(bits, model_millivolts(bits)) || channels > sizeof pins_) return false;
    for (uint8_t i = 0; i < channels; ++i) {
      if (!has_pin(pgm_read_byte(pins + i))) return false;
    }
    if (!keeps_up(rate, channels)) return false;
#ifndef __AVR__
    analogReadResolution(bits);
#endif
    for (uint8_t i = 0; i < channels; ++i) {
      pins_[i] = pgm_read_byte(pins + i);
      analogRead(pin_number(pins_[i]));  // the first conversion is slow: the reference must settle
    }
    channels_ = channels;
    start(rate);
    return true;
  }

  // Whether scans have been lost since the last call, because read() was not called in time.
  bool lost() {
    if (!lost_) return false;
    lost_ = false;
    return true;
  }

#ifdef MYO_POLLED
  // Gives a count for each channel, if a scan is ready.
  bool read(uint16_t* counts) {
    const int32_t late = int32_t((uint32_t(micros()) << 8) - due_);
    if (!channels_ || late < 0) return false;
    if (uint32_t(late) >= period_) {
      lost_ = true;
      due_ += uint32_t(late);
    }
    due_ += period_;
    for (uint8_t i = 0; i < channels_; ++i) counts[i] = uint16_t(analogRead(pin_number(pins_[i])));
    return true;
  }

 private:
  uint32_t period_, due_;  // in 256ths of a microsecond

  void start(double rate) {
    period_ = uint32_t(256e6 / rate + 0.5);
    due_ = (uint32_t(micros()) << 8) + period_;
  }
#else
  // Gives a count for each channel, if a scan is ready.
  bool read(uint16_t* counts) {
    uint8_t tail = tail_;
    if (!channels_ || uint8_t(head_ - tail) < channels_) return false;
    for (uint8_t i = channels_; i; --i) *counts++ = queue_[tail++ % kQueue];
    tail_ = tail;
    return true;
  }

  void on_timer() {
    if (--until_scan_) return;
    until_scan_ = ticks_;
    if (uint8_t(head_ - tail_) > kQueue - 2 * channels_) {  // with room for a scan under way
      lost_ = true;
    } else if (next_) {
      if (waiting_) lost_ = true;
      waiting_ = true;  // other interrupts have held the last scan up
    } else {
      convert();
    }
  }

  void on_conversion() {
    const uint16_t count = ADC;
    if (next_ == channels_) next_ = 0;
    if (next_) {
      convert();
    } else if (waiting_) {
      waiting_ = false;
      convert();
    }
    queue_[head_ % kQueue] = count;
    ++head_;
  }

 private:
  static constexpr uint8_t kQueue = RAMEND > 0x1000 ? 128 : 64;  // counts
  volatile uint16_t queue_[kQueue];
  volatile uint8_t head_, tail_;
  uint8_t next_, ticks_, until_scan_;
  bool waiting_;

  void convert() {
    ADMUX = _BV(REFS0) | pins_[next_++];
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADIF) | _BV(ADIE) | 7;
  }

  // Timer 2 has 8 bits, so the rate is within 1%, and exact at 250, 500, 1000, 2000 and 4000 Hz.
  void start(double rate) {
    uint32_t cycles = uint32_t(F_CPU / rate + 0.5);
    until_scan_ = ticks_ = uint8_t((cycles >> 18) + 1);
    cycles /= ticks_;
    static const uint8_t shifts[] = {3, 5, 6, 7, 8, 10};
    uint8_t i = 0;
    while (cycles > 256UL << shifts[i]) ++i;
    TCCR2A = _BV(WGM21);
    TCCR2B = uint8_t(i + 2);
    OCR2A = uint8_t((((cycles >> (shifts[i] - 1)) + 1) >> 1) - 1);
    TCNT2 = 0;
    TIFR2 = _BV(OCF2A);
    TIMSK2 = _BV(OCIE2A);
  }
#endif

  // Where no model's header has said, 10 bits mean a 5 V board and 12 bits a 3.3 V one.
  static long model_millivolts(uint8_t bits) {
#ifdef MYO_MODEL_ADC_BITS
    if (bits == MYO_MODEL_ADC_BITS) return MYO_MODEL_ADC_MILLIVOLTS;
#endif
    if (bits == 10) return 5000;
    return bits == 12 ? 3300 : MYO_ADC_MILLIVOLTS;
  }

  uint8_t pins_[16], channels_;
  volatile bool lost_;
};

static Sampler sampler;

}  // namespace myo

#ifndef MYO_POLLED
ISR(TIMER2_COMPA_vect) { myo::sampler.on_timer(); }
ISR(ADC_vect) { myo::sampler.on_conversion(); }
#endif

#endif
