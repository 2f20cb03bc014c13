// biquad.h for the AVR's 8 x 8 multiplier, equal to it in every bit.
//
// x and y are held in offset binary (y + 32768.5), so that c x and d y are unsigned products,
// rounding is free, and overflow shows as a top byte that is not zero. The constants that this adds
// are cancelled once, in the states' resting values.
#ifndef MYOEDGE_BIQUAD_AVR_H
#define MYOEDGE_BIQUAD_AVR_H

#include "section.h"

#ifdef MYO_AVR_KERNELS
static inline void myo_section_rest(const myo_section* section, myo_section_state* state) {
  state->s1 = 0x80008000UL - section->c * 0x8000UL;
  state->s1_top = 0;
  state->s2 = section->d * 0x800080UL;
  state->s2_top = section->d >> 9;
}

// clang-format off
// Adds the product a * b to the bytes low and high, and carries into top.
#define MYO_MAC(a, b, low, high, top) \
  "mul r" #a ", r" #b "\n add r" #low ", r0\n adc r" #high ", r1\n adc r" #top ", r7\n"
// Adds a register to a byte of s2, in memory and in the register.
#define MYO_S2(add, reg) "ld r0, Z\n" #add " r" #reg ", r0\n st Z+, r" #reg "\n"

// Runs x, in r24-r25, through one section whose state is at Z, and leaves y in r16-r17. It starts
// at label 1 with `fetch`, and the rare cases lie before that. The parameters number the registers
// of c and d, which `fetch_d` may load late. r23 and T are as MYO_SPLIT_FLAGS leaves them.
// r2-r6 s1; r7 zero; r10-r12 k; r15-r17 y; r18, r24 and r25 e.
// The step's bytes, from the lowest, are r22, r20, r21, r19, r18 and r14.
#define MYO_SECTION(fetch, c_low, c_high, fetch_d, d_low, d_high) \
  "6: mov r0, r14\n sbc r14, r14\n clr r1\n sec\n ror r1\n sub r1, r15\n" /* k's whole part */ \
  "sbrs r23, 1\n rjmp 61f\n" MYO_ADD_E MYO_ADD_E \
  "61: sbrs r23, 0\n rjmp 62f\n" MYO_ADD_E \
  "62: sbrs r23, 3\n rjmp 7f\n adiw r30, 6\n" MYO_ADD_STEP "rjmp 8f\n"    /* first order */ \
  \
  "4: mov r14, r7\n clr r7\n ldi r22, 0xFF\n sbrc r14, 7\n clr r22\n"     /* saturate */ \
  "sub r15, r22\n sbc r16, r22\n sbc r17, r22\n sbc r14, r7\n" \
  "sub r3, r15\n sbc r4, r16\n sbc r5, r17\n sbc r6, r14\n" \
  "ldd r0, Z+2\n sub r0, r15\n std Z+2, r0\n ldd r0, Z+3\n sbc r0, r16\n std Z+3, r0\n" \
  "ldd r0, Z+4\n sbc r0, r17\n std Z+4, r0\n ldd r0, Z+5\n sbc r0, r14\n std Z+5, r0\n" \
  "mov r15, r22\n mov r16, r22\n mov r17, r22\n rjmp 5f\n" \
  \
  "1:" fetch \
  "ldd r2, Z+6\n ldd r3, Z+7\n ldd r4, Z+8\n ldd r5, Z+9\n ldd r6, Z+10\n" \
  "mul r24, r" #c_low "\n movw r14, r0\n mul r25, r" #c_high "\n movw r16, r0\n" \
  MYO_MAC(24, c_high, 15, 16, 17) MYO_MAC(25, c_low, 15, 16, 17) \
  "add r14, r2\n adc r15, r3\n adc r16, r4\n adc r17, r5\n"               /* y = c x + s1 */ \
  "adc r7, r6\n brne 4b\n"                                                /* 0 if y fits */ \
  \
  "5: brtc 51f\n clr r24\n ldi r25, 0x80\n"                               /* e = [x] - y */ \
  "51: ldi r18, 0x80\n sub r18, r15\n sbc r24, r16\n sbc r25, r17\n sbc r14, r14\n" \
  "mul r18, r10\n mov r22, r1\n mul r18, r12\n movw r20, r0\n"            /* step = k e >> 8 */ \
  MYO_MAC(18, 11, 22, 20, 21) \
  "mul r24, r12\n movw r18, r0\n mul r24, r10\n" \
  "add r22, r0\n adc r20, r1\n adc r21, r18\n adc r19, r7\n" MYO_MAC(24, 11, 20, 21, 19) \
  "mul r25, r12\n mov r18, r1\n add r19, r0\n adc r18, r7\n" \
  MYO_MAC(25, 10, 20, 21, 19) "adc r18, r7\n" MYO_MAC(25, 11, 21, 19, 18) \
  "sbrs r14, 0\n rjmp 52f\n sub r21, r10\n sbc r19, r11\n sbc r18, r12\n" \
  "52:" fetch_d "cpse r23, r7\n rjmp 6b\n"                                /* r14: e's sign */ \
  \
  "7:" MYO_S2(add, 22) MYO_S2(adc, 20) MYO_S2(adc, 21)                    /* s2 += step */ \
  MYO_S2(adc, 19) MYO_S2(adc, 18) MYO_S2(adc, 14) MYO_ADD_STEP            /* s1 += s2 - d y */ \
  "mul r" #d_low ", r15\n movw r24, r0\n mul r" #d_low ", r17\n movw r20, r0\n" \
  MYO_MAC(d_low, 16, 25, 20, 21) \
  "mul r" #d_high ", r17\n movw r18, r0\n mul r" #d_high ", r15\n" \
  "add r25, r0\n adc r20, r1\n adc r21, r18\n adc r19, r7\n" MYO_MAC(d_high, 16, 20, 21, 19) \
  "cp r22, r24\n sbc r2, r25\n sbc r3, r20\n sbc r4, r21\n sbc r5, r19\n sbc r6, r7\n" \
  "8: st Z+, r2\n st Z+, r3\n st Z+, r4\n st Z+, r5\n st Z+, r6\n"
#define MYO_ADD_E "add r21, r1\n adc r19, r24\n adc r18, r25\n adc r14, r0\n"
#define MYO_ADD_STEP "add r2, r20\n adc r3, r21\n adc r4, r19\n adc r5, r18\n adc r6, r14\n"
// Moves MYO_BLOCKS_DC from r23 to T and drops MYO_RECTIFY, so r23 is zero for the usual sections.
#define MYO_SPLIT_FLAGS "bst r23, 2\n andi r23, 11\n"
// Replaces x, in offset binary, by its magnitude.
#define MYO_MAGNITUDE \
  "tst r25\n brmi 21f\n com r25\n neg r24\n sbci r25, 0xFF\n brmi 21f\n sbiw r24, 1\n 21:\n"
#define MYO_SECTION_REGISTERS \
  "r2", "r3", "r4", "r5", "r6", "r7", "r10", "r11", "r12", "r14", "r15", "r16", "r17", "r18", \
  "r19", "r20", "r21", "r23", "memory"

// X walks the sections, until its low byte is r13.
MYO_KERNEL int16_t myo_biquads(int16_t x, uint8_t count, const myo_section* section,
                               myo_section_state* state) {
  register int16_t sample __asm__("r24") = x;
  register uint8_t end __asm__("r13") = (uint8_t)(uintptr_t)(section + count);
  __asm__ __volatile__(
    "clr r7\n subi r25, 0x80\n rjmp 1f\n"
    "2:" MYO_MAGNITUDE "rjmp 3f\n"
    MYO_SECTION(
      "ld r20, X+\n ld r21, X+\n ld r23, X+\n ld r10, X+\n ld r11, X+\n ld r12, X+\n"
      "sbrc r23, 4\n rjmp 2b\n 3:" MYO_SPLIT_FLAGS,
      20, 21, "ld r10, X+\n ld r11, X+\n", 10, 11)
    "movw r24, r16\n cpse r26, r13\n rjmp 1b\n subi r25, 0x80\n clr r1\n"
    : "+r"(sample), "+x"(section), "+z"(state)
    : "r"(end)
    : "r22", MYO_SECTION_REGISTERS);
  return sample;
}

#define MYO_FETCH "ld r24, Y\n ldd r25, Y+1\n subi r25, 0x80\n"

// A section stays in registers while Y walks the samples, until its low byte is r13. Meanwhile the
// next section's address, the samples' size and the count wait on the stack. A section that
// rectifies does so for all the samples first.
MYO_INLINE void myo_biquads_across(int16_t* samples, uint8_t channels, uint8_t count,
                                   const myo_section* section, myo_section_state* state) {
  register int16_t* first __asm__("r24") = samples;
  register uint8_t left __asm__("r22") = count;
  register uint8_t size __asm__("r13") = (uint8_t)(channels * sizeof *samples);
  __asm__ __volatile__(
    "push r28\n push r29\n movw r28, r24\n mov r19, r13\n add r13, r24\n clr r7\n rjmp 9f\n"
    "2:" MYO_FETCH MYO_MAGNITUDE "subi r25, 0x80\n st Y+, r24\n st Y+, r25\n"
    "cpse r28, r13\n rjmp 2b\n sub r28, r19\n sbc r29, r7\n rjmp 3f\n"
    MYO_SECTION(MYO_FETCH, 8, 9, "", 26, 27)
    "subi r17, 0x80\n st Y+, r16\n st Y+, r17\n cpse r28, r13\n rjmp 1b\n"
    "pop r22\n pop r19\n pop r27\n pop r26\n dec r22\n breq 91f\n sub r28, r19\n sbc r29, r7\n"
    "9: ld r8, X+\n ld r9, X+\n ld r23, X+\n ld r10, X+\n ld r11, X+\n ld r12, X+\n"
    "ld r20, X+\n ld r21, X+\n push r26\n push r27\n push r19\n push r22\n movw r26, r20\n"
    "sbrc r23, 4\n rjmp 2b\n 3:" MYO_SPLIT_FLAGS "rjmp 1b\n"
    "91: pop r29\n pop r28\n clr r1\n"
    : "+r"(first), "+r"(left), "+r"(size), "+x"(section), "+z"(state)
    :
    : "r8", "r9", MYO_SECTION_REGISTERS);
}
// clang-format on
#undef MYO_MAC
#undef MYO_S2
#undef MYO_SECTION
#undef MYO_ADD_E
#undef MYO_ADD_STEP
#undef MYO_SPLIT_FLAGS
#undef MYO_MAGNITUDE
#undef MYO_FETCH
#undef MYO_SECTION_REGISTERS
#endif

#endif
