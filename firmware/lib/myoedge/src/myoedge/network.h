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

#include "network_avr.h"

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
  const bool negative = value < 0;
  if (negative) value = -value;
  uint16_t size = value > 32767 ? 32767 : (uint16_t)value;
  for (; shift < 0 && size < 0x8000U; ++shift) size = (uint16_t)(size << 1);
  if (size >= 0x8000U) size = 32767;
  return negative ? (int16_t)-size : (int16_t)size;
}

// (feature - centre) >> shift, clamped to 16 bits. A negative shift goes left.
MYO_KERNEL const uint8_t* myo_network_inputs(const uint8_t* table, const int32_t* features,
                                             int16_t* out, uint8_t count) {
#ifdef MYO_AVR_KERNELS
  return myo_network_inputs_avr(table, features, out, count);
#else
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
#endif
}

MYO_INLINE int32_t myo_neuron(const uint8_t** table, const int16_t* inputs, uint8_t count) {
  const int32_t sum = myo_add_taken(myo_dot(table, inputs, count), table);
  return myo_shift_right(sum, myo_take_u8(table));
}

MYO_KERNEL const uint8_t* myo_network_hidden(const uint8_t* table, const int16_t* inputs,
                                             uint8_t count, int16_t* out, uint8_t neurons) {
#ifdef MYO_HELD_INPUTS
  if (count >= MYO_HELD_INPUTS) return myo_network_hidden_avr(table, inputs, count, out, neurons);
#endif
  do {
    *out++ = myo_tanh(myo_neuron(&table, inputs, count));
  } while (--neurons);
  return table;
}

// Out of line it spares a classifier its registers, and inline it takes less flash.
#ifdef MYO_SMALL_FLASH
#define MYO_VALUE MYO_INLINE
#else
#define MYO_VALUE MYO_KERNEL
#endif

// A regression's value, from its one score and the end of the table.
MYO_VALUE int32_t myo_network_value(const uint8_t* table, int32_t score) {
  const int64_t scaled = ((int64_t)score * myo_take_i32(&table)) >> 24;
  const int64_t value = scaled + myo_take_i32(&table);
  return value > 0x7FFFFFFFL ? 0x7FFFFFFFL : value < -0x7FFFFFFFL ? -0x7FFFFFFFL : (int32_t)value;
}

// 256 tanh of a lead in Q12.
MYO_INLINE uint8_t myo_confidence(uint32_t lead) {
  return (uint8_t)(4U * (uint16_t)myo_tanh(lead > 16383 ? 16383 : (int32_t)lead) >> 8);
}

MYO_KERNEL void myo_network_decide(const uint8_t* table, const int16_t* inputs, uint8_t count,
                                   uint8_t neurons, myo_result* result) {
  int32_t best = -0x7FFFFFFFL, second = best;
  uint8_t winner = 0, i = 0;
  uint16_t digest = 0;
  do {
    const int32_t score = myo_neuron(&table, inputs, count);
    digest = (uint16_t)(digest + (uint16_t)score);
    if (score > second) {
      second = score;
      if (score > best) {
        second = best;
        best = score;
        winner = i;
      }
    }
  } while (++i != neurons);
  result->digest = digest;
  result->effort = 0;
  result->distance = 0;
  result->rejected = false;
  if (neurons > 1) {
    result->value = winner;
    result->confidence = myo_confidence((uint32_t)best - (uint32_t)second);
  } else {
    result->confidence = 255;
    result->value = myo_network_value(table, best);
  }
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
