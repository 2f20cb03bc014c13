// The dot product of 8-bit weights in flash with 16-bit values. Up to 255 terms, so the sum is
// exact and within 2^30.
#ifndef MYOEDGE_DOT_H
#define MYOEDGE_DOT_H

#include "target.h"

// Takes `count` weights, and moves `*table` past them.
MYO_INLINE int32_t myo_dot(const uint8_t** table, const int16_t* values, uint8_t count) {
#ifdef MYO_AVR_KERNELS
  // The values' low and high bytes have a 24-bit sum each, and the low byte of `high` stays zero.
  // A signed product leaves its sign in the carry flag.
  // clang-format off
#define MYO_TERM \
  "lpm r22, Z+\n ld r23, X+\n mulsu r22, r23\n" \
  "sbc %C[lo], %A[hi]\n add %A[lo], r0\n adc %B[lo], r1\n adc %C[lo], %A[hi]\n" \
  "ld r23, X+\n muls r22, r23\n" \
  "sbc %D[hi], %A[hi]\n add %B[hi], r0\n adc %C[hi], r1\n adc %D[hi], %A[hi]\n"
  int32_t low = 0, high = 0;
  const uint8_t* at = *table;
  __asm__ __volatile__(
      "lsr %[n]\n brcc 1f\n" MYO_TERM
      "1: lsr %[n]\n brcc 2f\n" MYO_TERM MYO_TERM
      "2: tst %[n]\n breq 4f\n"
      "3:" MYO_TERM MYO_TERM MYO_TERM MYO_TERM "dec %[n]\n brne 3b\n"
      "4: sbrc %C[lo], 7\n com %D[lo]\n clr r1\n"
      : [lo] "+r"(low), [hi] "+r"(high), [n] "+r"(count), "+z"(at), "+x"(values)
      :
      : "r22", "r23", "memory");
  // clang-format on
#undef MYO_TERM
  *table = at;
  return low + high;
#else
  int32_t sum = 0;
  for (; count; --count) sum += (int32_t)(int8_t)myo_take_u8(table) * *values++;
  return sum;
#endif
}

#endif
