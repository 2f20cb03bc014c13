// Integer logarithm, square root and tanh.
#ifndef MYOEDGE_MATHS_H
#define MYOEDGE_MATHS_H

#include "target.h"

// 256 log2(value + 1), from the eight bits that follow the leading one. value < 2^31.
MYO_INLINE uint16_t myo_log2(uint32_t value) {
  // round(256 log2(1 + i / 256))
  static const uint8_t table[256] MYO_FLASH = {
      0,   1,   3,   4,   6,   7,   9,   10,  11,  13,  14,  16,  17,  18,  20,  21,  22,  24,  25,
      26,  28,  29,  30,  32,  33,  34,  36,  37,  38,  40,  41,  42,  44,  45,  46,  47,  49,  50,
      51,  52,  54,  55,  56,  57,  59,  60,  61,  62,  63,  65,  66,  67,  68,  69,  71,  72,  73,
      74,  75,  77,  78,  79,  80,  81,  82,  84,  85,  86,  87,  88,  89,  90,  92,  93,  94,  95,
      96,  97,  98,  99,  100, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112, 113, 114, 116,
      117, 118, 119, 120, 121, 122, 123, 124, 125, 126, 127, 128, 129, 130, 131, 132, 133, 134, 135,
      136, 137, 138, 139, 140, 141, 142, 143, 144, 145, 146, 147, 148, 149, 150, 151, 152, 153, 154,
      155, 155, 156, 157, 158, 159, 160, 161, 162, 163, 164, 165, 166, 167, 168, 169, 169, 170, 171,
      172, 173, 174, 175, 176, 177, 178, 178, 179, 180, 181, 182, 183, 184, 185, 185, 186, 187, 188,
      189, 190, 191, 192, 192, 193, 194, 195, 196, 197, 198, 198, 199, 200, 201, 202, 203, 203, 204,
      205, 206, 207, 208, 208, 209, 210, 211, 212, 212, 213, 214, 215, 216, 216, 217, 218, 219, 220,
      220, 221, 222, 223, 224, 224, 225, 226, 227, 228, 228, 229, 230, 231, 231, 232, 233, 234, 234,
      235, 236, 237, 238, 238, 239, 240, 241, 241, 242, 243, 244, 244, 245, 246, 247, 247, 248, 249,
      249, 250, 251, 252, 252, 253, 254, 255, 255};
  uint8_t exponent = 15;
  uint16_t top = (uint16_t)++value;
  if (value >= 0x1000000UL) {
    exponent = 31;
    top = (uint16_t)(value >> 16);
  } else if (value >= 0x10000UL) {
    exponent = 23;
    top = (uint16_t)(value >> 8);
  }
  for (; !(top & 0x8000U); --exponent) top = (uint16_t)(top << 1);
  return (uint16_t)((uint16_t)exponent << 8 | myo_flash_u8(&table[(uint8_t)(top >> 7)]));
}

// The square root, rounded down: successive approximation, a bit at a time.
MYO_KERNEL uint16_t myo_sqrt(uint32_t value) {
  uint16_t root = 0;
  for (uint16_t bit = 0x8000U; bit; bit >>= 1) {
    const uint16_t trial = root | bit;
    if ((uint32_t)trial * trial <= value) root = trial;
  }
  return root;
}

// round(16384 tanh(i / 16))
static const uint16_t myo_tanh_table[65] MYO_FLASH = {
    0,     1023,  2037,  3036,  4013,  4960,  5871,  6743,  7571,  8353,  9087,  9771,  10406,
    10993, 11533, 12027, 12478, 12888, 13260, 13595, 13898, 14171, 14415, 14634, 14830, 15005,
    15161, 15300, 15423, 15533, 15631, 15718, 15795, 15863, 15923, 15977, 16024, 16066, 16103,
    16136, 16165, 16190, 16213, 16233, 16251, 16266, 16280, 16292, 16303, 16312, 16321, 16328,
    16335, 16341, 16346, 16350, 16354, 16358, 16361, 16363, 16366, 16368, 16370, 16372, 16373};

#ifdef MYO_AVR_KERNELS
// Sets `low` and `high` to the tanh of a magnitude under 2^14, negated if T is set. Its high byte
// `point` picks from [table], and its low byte `part` interpolates. It uses Z, `rise` and `point`.
// clang-format off
#define MYO_TANH(part, point, rise, low, high) \
  "mov r30, " point "\n lsl r30\n ldi r31, 0\n" \
  "subi r30, lo8(-(%[table]))\n sbci r31, hi8(-(%[table]))\n" \
  "lpm " low ", Z+\n lpm " high ", Z+\n lpm " rise ", Z+\n lpm " point ", Z\n" \
  "sub " rise ", " low "\n sbc " point ", " high "\n" \
  "mul " point ", " part "\n add " low ", r0\n adc " high ", r1\n" \
  "mul " rise ", " part "\n add " low ", r1\n clr r1\n adc " high ", r1\n" \
  "brtc 39f\n neg " high "\n neg " low "\n sbc " high ", r1\n 39:\n"
// Shifts [value] right by [bits]. An AVR shifts one bit at a time. So this moves whole bytes, and
// then up to four bits on or three back. r0 keeps the last byte that fell out.
#define MYO_SHIFT_RIGHT \
  "cpi %[bits], 5\n brlt 43f\n" \
  "41: mov r0, %A[value]\n mov %A[value], %B[value]\n mov %B[value], %C[value]\n" \
  "mov %C[value], %D[value]\n lsl %D[value]\n sbc %D[value], %D[value]\n" \
  "subi %[bits], 8\n breq 45f\n brmi 44f\n cpi %[bits], 5\n brge 41b\n" \
  "42: asr %D[value]\n ror %C[value]\n ror %B[value]\n ror %A[value]\n dec %[bits]\n" \
  "43: cpse %[bits], r1\n rjmp 42b\n rjmp 45f\n" \
  "44: lsl r0\n rol %A[value]\n rol %B[value]\n rol %C[value]\n rol %D[value]\n" \
  "inc %[bits]\n brne 44b\n 45:\n"
// clang-format on
#endif

// tanh of a Q12 value, in Q14, interpolated between 65 points from 0 to 4.
MYO_INLINE int16_t myo_tanh(int32_t sum) {
#ifdef MYO_AVR_KERNELS
  int16_t value;
  // clang-format off
  __asm__(
    "bst %D[sum], 7\n brtc 1f\n com %D[sum]\n com %C[sum]\n com %B[sum]\n neg %A[sum]\n"
    "sbci %B[sum], 0xFF\n brcs 1f\n ldi %B[sum], 0xFF\n"
    "1: cpi %B[sum], 0x40\n cpc %C[sum], r1\n cpc %D[sum], r1\n brlo 2f\n"
    "ldi %A[sum], 0xFF\n ldi %B[sum], 0x3F\n"
    "2:" MYO_TANH("%A[sum]", "%B[sum]", "%C[sum]", "%A[value]", "%B[value]")
    : [value] "=r"(value), [sum] "+d"(sum)
    : [table] "i"(myo_tanh_table)
    : "r30", "r31");
  // clang-format on
  return value;
#else
  const uint32_t magnitude = sum < 0 ? 0 - (uint32_t)sum : (uint32_t)sum;
  const uint16_t size = magnitude > 16383 ? 16383 : (uint16_t)magnitude;
  const uint16_t* at = &myo_tanh_table[size >> 8];
  const uint16_t low = myo_flash_u16(at), rise = (uint16_t)(myo_flash_u16(at + 1) - low);
  const uint16_t value = (uint16_t)(low + ((uint32_t)rise * (uint8_t)size >> 8));
  return sum < 0 ? (int16_t)-(int16_t)value : (int16_t)value;
#endif
}

// value >> bits, for up to 31 bits.
MYO_INLINE int32_t myo_shift_right(int32_t value, uint8_t bits) {
#ifdef MYO_AVR_KERNELS
  __asm__(MYO_SHIFT_RIGHT : [value] "+r"(value), [bits] "+d"(bits));
  return value;
#else
  if (bits & 16) value >>= 16;  // which a small processor does by moving bytes
  if (bits & 8) value >>= 8;
  return value >> (bits & 7);
#endif
}

#endif
