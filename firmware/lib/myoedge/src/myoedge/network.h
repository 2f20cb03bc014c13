// A multilayer perceptron that reads its table from flash, front to back. Numbers are
// little-endian:
//
//     inputs u8, layers u8
//     for each input:  centre i32, shift i8
//     for each layer:  neurons u8, then for each: weights i8[], bias i32, shift u8
//     gain i32, offset i32
//
// A bias is within 2^30, so no sum overflows. Sums are Q12 after their shift; tanh gives Q14.
#ifndef MYOEDGE_NETWORK_H
#define MYOEDGE_NETWORK_H

#include "dot.h"
#include "maths.h"

typedef struct {
  int32_t value;       // the class's number, or a regression's value
  uint8_t confidence;  // 256 tanh of the best score's lead over the next; 255 for a regression
  uint16_t digest;     // the low bits of the outputs' total, so that a check can see every output
  uint16_t effort;     // of the class, in thousandths; 0 unless effort.h sets it
  int32_t distance;    // squared, to the nearest class's mean; 0 unless prototypes.h sets it
  bool rejected;       // as too far from every class
  bool woken;          // the wake gesture has just been made
  bool cocontracting;  // both muscles of a two-way effort are at work
  bool cued;           // it is a recalibration's, and not the wearer's
} myo_result;

// value << -shift, clamped to +/-32767. `shift` is 0 or negative.
MYO_INLINE int16_t myo_widen(int32_t value, int8_t shift) {
#ifdef MYO_AVR_KERNELS
  // T keeps the sign. A value that fits 16 bits has two top bytes which its bit 15 carries to zero.
  __asm__(
      "bst %D0, 7\n mov r0, %B0\n lsl r0\n adc %C0, r1\n adc %D0, r1\n or %C0, %D0\n brne 4f\n"
      "cpi %1, -7\n brge 2f\n"
      "mov r0, %A0\n lsl r0\n adc %B0, r1\n brne 4f\n mov %B0, %A0\n clr %A0\n subi %1, -8\n"
      "2: tst %1\n brne 1f\n rjmp 3f\n"
      "4: ldi %A0, 0xFF\n ldi %B0, 0x7F\n brtc 6f\n ldi %B0, 0x80\n rjmp 5f\n"
      "1: lsl %A0\n rol %B0\n brvs 4b\n"
      "inc %1\n brne 1b\n"
      "3: cpi %B0, 0x80\n cpc %A0, r1\n brne 6f\n"
      "5: ldi %A0, 1\n"
      "6:\n"
      : "+d"(value), "+d"(shift));
  return (int16_t)value;
#else
  const bool negative = value < 0;
  if (negative) value = -value;
  uint16_t size = value > 32767 ? 32767 : (uint16_t)value;
  for (; shift < 0 && size < 0x8000U; ++shift) size = (uint16_t)(size << 1);
  if (size >= 0x8000U) size = 32767;
  return negative ? (int16_t)-size : (int16_t)size;
#endif
}

// (feature - centre) >> shift, clamped to 16 bits. A negative shift goes left.
MYO_KERNEL const uint8_t* myo_network_inputs(const uint8_t* table, const int32_t* features,
                                             int16_t* out, uint8_t count) {
  do {
    int32_t wide = *features++ - myo_take_i32(&table);
    int8_t shift = (int8_t)myo_take_u8(&table);
    if (shift > 0) {
      wide = myo_shift_right(wide, (uint8_t)shift);
      shift = 0;
    }
    *out++ = myo_widen(wide, shift);
  } while (--count);
  return table;
}

MYO_INLINE int32_t myo_neuron(const uint8_t** table, const int16_t* inputs, uint8_t count) {
  const int32_t sum = myo_add_taken(myo_dot(table, inputs, count), table);
  return myo_shift_right(sum, myo_take_u8(table));
}

MYO_KERNEL const uint8_t* myo_network_hidden(const uint8_t* table, const int16_t* inputs,
                                             uint8_t count, int16_t* out, uint8_t neurons) {
  do {
    *out++ = myo_tanh(myo_neuron(&table, inputs, count));
  } while (--neurons);
  return table;
}

MYO_KERNEL void myo_network_decide(const uint8_t* table, const int16_t* inputs, uint8_t count,
                                   uint8_t neurons, myo_result* result) {
  int32_t best = -0x7FFFFFFFL, second = best;
  uint8_t winner = 0;
  uint16_t digest = 0;
  for (uint8_t i = 0; i < neurons; ++i) {
    const int32_t score = myo_neuron(&table, inputs, count);
    digest = (uint16_t)(digest + (uint16_t)score);
    if (score > best) {
      second = best;
      best = score;
      winner = i;
    } else if (score > second) {
      second = score;
    }
  }
  result->digest = digest;
  result->effort = 0;
  result->distance = 0;
  result->rejected = false;
  if (neurons > 1) {
    const uint32_t lead = (uint32_t)best - (uint32_t)second;
    result->value = winner;
    result->confidence = (uint8_t)(myo_tanh(lead > 16383 ? 16383 : (int32_t)lead) >> 6);
    return;
  }
  const int64_t scaled = ((int64_t)best * myo_take_i32(&table)) >> 24;
  const int64_t value = scaled + myo_take_i32(&table);
  result->value = value > 0x7FFFFFFFL    ? 0x7FFFFFFFL
                  : value < -0x7FFFFFFFL ? -0x7FFFFFFFL
                                         : (int32_t)value;
  result->confidence = 255;
}

// In place of myo_network_run, where a later stage classifies: only the inputs, into `scratch`.
MYO_INLINE void myo_network_scale(const uint8_t* table, const int32_t* features, int16_t* scratch,
                                  myo_result* result) {
  myo_network_inputs(table + 2, features, scratch, myo_flash_u8(table));
  result->value = result->digest = result->effort = 0;
}

// `scratch` holds a value for each input and each hidden neuron.
static inline void myo_network_run(const uint8_t* table, const int32_t* features, int16_t* scratch,
                                   myo_result* result) {
  uint8_t count = myo_flash_u8(table), layers = myo_flash_u8(table + 1);
  table = myo_network_inputs(table + 2, features, scratch, count);
  while (--layers) {
    const uint8_t neurons = myo_flash_u8(table);
    table = myo_network_hidden(table + 1, scratch, count, scratch + count, neurons);
    scratch += count;
    count = neurons;
  }
  myo_network_decide(table + 1, scratch, count, myo_flash_u8(table), result);
}

#endif
