// myo_sums_add for the AVR, equal to it in every bit, for the sums of MYO_TUNED_FEATURES.
#ifndef MYOEDGE_SUMS_AVR_H
#define MYOEDGE_SUMS_AVR_H

#include "sums.h"

#ifdef MYO_AVR_KERNELS
#if MYO_TUNED_FEATURES != 0x3F || MYO_SAMPLE_LIMIT != 0x3FFF
#error "the assembly below spells out these bits and this limit"
#endif
// clang-format off
#define MYO_NEGATE(low, high) "com r" #high "\n neg r" #low "\n sbci r" #high ", 0xFF\n"
#define MYO_CARRY(at) "ldd r0, Z+" #at "\n inc r0\n std Z+" #at ", r0\n brne 9f\n"
// Adds a register pair to the next sum. Its high half is touched only on a carry.
#define MYO_ADD(low, high) \
  "ld r0, Z\n add r0, r" #low "\n st Z, r0\n ldd r0, Z+1\n adc r0, r" #high "\n std Z+1, r0\n" \
  "brcc 9f\n" MYO_CARRY(2) MYO_CARRY(3) "9: adiw r30, 4\n"

// The size of the slope, in r18-r19.
#define MYO_STEP "movw r18, r24\n tst r19\n brpl 91f\n" MYO_NEGATE(18, 19) "91:\n"

// r18-r19 x, then scratch; r22-r23 its bend; r24-r25 the slope; r11 the last slope's high byte.
// The top bit of r10 says whether x changed sign.
MYO_INLINE uint32_t* myo_sums_add_avr(uint32_t* sum, const int16_t* samples, myo_previous* previous,
                                      uint8_t channels, uint8_t wanted, uint16_t threshold) {
  const uint8_t last = (uint8_t)(channels - 1);
  const int16_t last_slope = (int16_t)(myo_limit(samples[last]) - previous[last].x);
  register int16_t beside __asm__("r12") = last_slope;
  register uint16_t least __asm__("r14") = threshold;
  register uint8_t which __asm__("r16") = wanted;
  register uint8_t left __asm__("r17") = channels;
  register myo_previous* before __asm__("r18") = previous;
  __asm__ __volatile__(
    "push r28\n push r29\n movw r28, r18\n rjmp 1f\n"
    "10: tst r19\n brmi 11f\n ldi r18, 0xFF\n ldi r19, 0x3F\n rjmp 2f\n"
    "11: ldi r22, 0xC0\n cpi r18, 1\n cpc r19, r22\n brsh 2f\n"
    "ldi r18, 1\n ldi r19, 0xC0\n rjmp 2f\n"
    "1: ld r18, X+\n ld r19, X+\n"
    "mov r22, r19\n subi r22, 0xC1\n cpi r22, 0x7F\n brsh 10b\n"    // near or past the limit?

    "2: movw r24, r18\n ld r0, Y\n ldd r10, Y+1\n sub r24, r0\n sbc r25, r10\n eor r10, r19\n"
    "ldd r0, Y+2\n ldd r11, Y+3\n st Y+, r18\n st Y+, r19\n st Y+, r24\n st Y+, r25\n"
    "movw r22, r24\n sub r22, r0\n sbc r23, r11\n brge 21f\n" MYO_NEGATE(22, 23)

    "21: sbrs r16, 0\n rjmp 3f\n tst r19\n brpl 23f\n" MYO_NEGATE(18, 19) "23:" MYO_ADD(18, 19)
    "3: sbrs r16, 1\n rjmp 4f\n" MYO_STEP MYO_ADD(18, 19)
    "4: sbrs r16, 2\n rjmp 5f\n" MYO_ADD(22, 23)
    "5: sbrs r16, 3\n rjmp 6f\n movw r18, r12\n movw r12, r24\n"
    "sub r18, r24\n sbc r19, r25\n brge 51f\n" MYO_NEGATE(18, 19) "51:" MYO_ADD(18, 19)

    "6: sbrs r16, 4\n rjmp 7f\n"
    "sbrs r10, 7\n rjmp 9f\n" MYO_STEP "cp r18, r14\n cpc r19, r15\n brlo 9f\n"
    MYO_CARRY(0) MYO_CARRY(1) MYO_CARRY(2) MYO_CARRY(3)
    "9: eor r11, r25\n brpl 9f\n cp r22, r14\n cpc r23, r15\n brlo 9f\n" MYO_CARRY(2) MYO_CARRY(3)
    "9: adiw r30, 4\n"
    "7: dec r17\n breq 8f\n rjmp 1b\n"
    "8: pop r29\n pop r28\n"
    : "+z"(sum), "+x"(samples), "+r"(before), "+r"(beside), "+r"(left)
    : "r"(which), "r"(least)
    : "r10", "r11", "r22", "r23", "r24", "r25", "memory");
  return sum;
}
// clang-format on
#undef MYO_NEGATE
#undef MYO_CARRY
#undef MYO_ADD
#undef MYO_STEP
#endif

// myo_sums_add, by the fastest kernel that has the sums.
MYO_INLINE uint32_t* myo_sums_run(uint32_t* sum, const int16_t* samples, myo_previous* previous,
                                  uint8_t channels, uint16_t wanted, uint16_t threshold) {
#ifdef MYO_AVR_KERNELS
  if (!(wanted & ~MYO_TUNED_FEATURES)) {
    return myo_sums_add_avr(sum, samples, previous, channels, (uint8_t)wanted, threshold);
  }
#endif
  return myo_sums_add(sum, samples, previous, channels, wanted, threshold);
}

#endif
