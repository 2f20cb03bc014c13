// The dot product of 8-bit weights in flash with 16-bit values. Up to 255 terms, so the sum is
// exact and within 2^30.
#ifndef MYOEDGE_DOT_H
#define MYOEDGE_DOT_H

#include "target.h"

// In a small flash, its callers share one copy.
#ifdef MYO_SMALL_FLASH
#define MYO_DOT MYO_KERNEL
#else
#define MYO_DOT MYO_INLINE
#endif

#ifdef MYO_AVR_KERNELS
// The values' low and high bytes have a signed 16-bit sum each, in [sum] and in [high]. These
// seldom overflow, and the third and fourth bytes of [sum] count how often, out of line.
//
// `n` numbers a term's labels, and `way` says whether its jumps go forward or back. `low` and
// `high` are the registers of the value's bytes, once `fetch` has run. `less` and `two` are the
// instruction and the operand that subtract 2.
// clang-format off
#define MYO_TERM_OF(n, way, fetch, low, high) \
  "lpm r22, Z+\n" fetch "mulsu r22, " low "\n add %A[sum], r0\n adc %B[sum], r1\n" \
  "brvs 5" #n #way "\n 6" #n ":" \
  fetch "muls r22, " high "\n add %A[high], r0\n adc %B[high], r1\n" \
  "brvs 7" #n #way "\n 8" #n ":\n"
#define MYO_TERM(n, way) MYO_TERM_OF(n, way, "ld r23, X+\n", "r23", "r23")
#define MYO_OVERFLOWS(n, way, less, two) \
  "5" #n ": sbrs %B[sum], 7\n" #less " %C[sum], " #two "\n inc %C[sum]\n rjmp 6" #n #way "\n" \
  "7" #n ": sbrs %B[high], 7\n" #less " %D[sum], " #two "\n inc %D[sum]\n rjmp 8" #n #way "\n"
// Adds [n] terms, with weights at Z and values at X, and leaves [n] zero.
#define MYO_TERMS(less, two) \
  "lsr %[n]\n brcc 1f\n" MYO_TERM(1, f) \
  "1: lsr %[n]\n brcc 2f\n" MYO_TERM(2, f) MYO_TERM(3, f) "tst %[n]\n" \
  "2: brne 3f\n rjmp 4f\n" \
  MYO_OVERFLOWS(1, b, less, two) MYO_OVERFLOWS(2, b, less, two) MYO_OVERFLOWS(3, b, less, two) \
  MYO_OVERFLOWS(4, f, less, two) MYO_OVERFLOWS(5, f, less, two) MYO_OVERFLOWS(6, f, less, two) \
  MYO_OVERFLOWS(7, f, less, two) \
  "3:" MYO_TERM(4, b) MYO_TERM(5, b) MYO_TERM(6, b) MYO_TERM(7, b) "dec %[n]\n brne 3b\n 4:\n"
// Joins the sums in [sum], once the top bit of [high] has been flipped to make it positive. The
// counts must have started from 0xFF80, which cancels that and keeps the third byte positive too.
#define MYO_JOIN_SUMS \
  "sbrc %B[sum], 7\n dec %C[sum]\n" \
  "add %B[sum], %A[high]\n adc %C[sum], %B[high]\n adc %D[sum], %[n]\n"
// clang-format on
#endif

// Takes `count` weights, and moves `*table` past them.
MYO_DOT int32_t myo_dot(const uint8_t** table, const int16_t* values, uint8_t count) {
#ifdef MYO_AVR_KERNELS
  int32_t sum;
  uint16_t high;
  const uint8_t* at = *table;
  // clang-format off
  __asm__ __volatile__(
    "clr %A[sum]\n clr %B[sum]\n movw %[high], %A[sum]\n ldi %C[sum], 0x80\n ldi %D[sum], 0xFF\n"
    MYO_TERMS(subi, 2) "ldi r22, 0x80\n eor %B[high], r22\n" MYO_JOIN_SUMS "clr r1\n"
    : [sum] "=&d"(sum), [high] "=&r"(high), [n] "+r"(count), "+z"(at), "+x"(values)
    :
    : "r22", "r23", "memory");
  // clang-format on
  *table = at;
  return sum;
#else
  int32_t sum = 0;
  for (; count; --count) sum += (int32_t)(int8_t)myo_take_u8(table) * *values++;
  return sum;
#endif
}

#endif
