// The loops of network.h for the AVR, equal to them in every bit.
#ifndef MYOEDGE_NETWORK_AVR_H
#define MYOEDGE_NETWORK_AVR_H

#include "dot.h"
#include "maths.h"

#ifdef MYO_AVR_KERNELS
// clang-format off
// Y walks `out`. The rare cases lie before label 1.
MYO_INLINE const uint8_t* myo_network_inputs_avr(const uint8_t* table, const int32_t* features,
                                                 int16_t* out, uint8_t count) {
  register int32_t value __asm__("r20");
  register int8_t bits __asm__("r19");
  register uint8_t left __asm__("r18") = count;
  register int16_t* first __asm__("r24") = out;
  __asm__ __volatile__(
    "push r28\n push r29\n movw r28, %[out]\n rjmp 1f\n"
    "10:" MYO_SHIFT_RIGHT "rjmp 2f\n"
    "20: tst %[bits]\n breq 5f\n"                                           // none, or a whole byte
    "mov r0, %A[value]\n lsl r0\n adc %B[value], r1\n brne 30f\n"
    "mov %B[value], %A[value]\n clr %A[value]\n subi %[bits], -8\n brne 4f\n rjmp 5f\n"
    "30: ldi %A[value], 0xFF\n ldi %B[value], 0x7F\n sbrs %D[value], 7\n rjmp 6f\n"  // clamp
    "31: ldi %A[value], 1\n ldi %B[value], 0x80\n rjmp 6f\n"

    "1: ld %A[value], X+\n ld %B[value], X+\n ld %C[value], X+\n ld %D[value], X+\n"
    "lpm r0, Z+\n sub %A[value], r0\n lpm r0, Z+\n sbc %B[value], r0\n"
    "lpm r0, Z+\n sbc %C[value], r0\n lpm r0, Z+\n sbc %D[value], r0\n"
    "lpm %[bits], Z+\n cpi %[bits], 1\n brge 10b\n"
    "2: mov r0, %B[value]\n lsl r0\n sbc r0, r0\n"                          // does it fit 16 bits?
    "cp %C[value], r0\n cpc %D[value], r0\n brne 30b\n cpi %[bits], -7\n brlo 20b\n"
    "4: lsl %A[value]\n rol %B[value]\n brvs 30b\n inc %[bits]\n brne 4b\n"
    "5: cpi %B[value], 0x80\n cpc %A[value], r1\n breq 31b\n"
    "6: st Y+, %A[value]\n st Y+, %B[value]\n dec %[left]\n brne 1b\n"
    "pop r29\n pop r28\n"
    : [value] "=&d"(value), [bits] "=&d"(bits), [left] "+r"(left), "+z"(table), "+x"(features)
    : [out] "r"(first)
    : "memory");
  return table;
}

#ifndef MYO_SMALL_FLASH
#define MYO_HELD_INPUTS 4

// For at least MYO_HELD_INPUTS inputs. So many stay in registers: their low bytes in r16-r19, and
// their high bytes in r20, r21, r24 and r25. r8-r9 are 0xFF80, r15 is 2, and Y walks `out`.
// With its bias, a sum's bytes are the first of [sum], r26, r27 and r22. If it is negative, T is
// set and its complement is shifted instead, which gives one less than the magnitude.
MYO_INLINE const uint8_t* myo_network_hidden_avr(const uint8_t* table, const int16_t* inputs,
                                                 uint8_t count, int16_t* out, uint8_t neurons) {
  register int32_t sum __asm__("r2");
  register uint16_t high __asm__("r6");
  register int16_t* rest __asm__("r10") = out;  // and then the inputs that are not held
  register uint8_t terms __asm__("r12");
  register uint8_t not_held __asm__("r13") = (uint8_t)(count - MYO_HELD_INPUTS);
  register uint8_t left __asm__("r14") = neurons;
  __asm__ __volatile__(
    "push r28\n push r29\n movw r28, %[rest]\n"
    "ldi r22, 0x80\n ldi r23, 0xFF\n movw r8, r22\n ldi r22, 2\n mov r15, r22\n"
    "ld r16, X+\n ld r20, X+\n ld r17, X+\n ld r21, X+\n ld r18, X+\n ld r24, X+\n"
    "ld r19, X+\n ld r25, X+\n movw %[rest], r26\n rjmp 10f\n"
    MYO_OVERFLOWS(0, f, sub, r15) MYO_OVERFLOWS(8, f, sub, r15) MYO_OVERFLOWS(9, f, sub, r15)

    "10: lpm r22, Z+\n mulsu r22, r16\n movw %A[sum], r0\n muls r22, r20\n movw %[high], r0\n"
    "movw %C[sum], r8\n"
    MYO_TERM_OF(0, b, "", "r17", "r21") MYO_TERM_OF(8, b, "", "r18", "r24")
    MYO_TERM_OF(9, b, "", "r19", "r25")
    "movw r26, %[rest]\n mov %[n], %[not_held]\n" MYO_TERMS(sub, r15)
    "eor %B[high], r8\n" MYO_JOIN_SUMS

    "lpm r0, Z+\n add %A[sum], r0\n lpm r26, Z+\n adc r26, %B[sum]\n"       // the bias
    "lpm r27, Z+\n adc r27, %C[sum]\n lpm r22, Z+\n adc r22, %D[sum]\n"
    "bst r22, 7\n brtc 11f\n com %A[sum]\n com r26\n com r27\n com r22\n"
    "11: lpm r23, Z+\n subi r23, 8\n brpl 20f\n"                            // X is the sum >> 8
    "12: lsl %A[sum]\n rol r26\n rol r27\n brcs 22f\n inc r23\n brne 12b\n"
    "13: cpi r27, 0x3F\n cpc r22, %[n]\n brsh 22f\n brtc 14f\n adiw r26, 1\n"
    "14: movw %[high], r30\n" MYO_TANH("r26", "r27", "r2", "r22", "r23") "movw r30, %[high]\n"
    "st Y+, r22\n st Y+, r23\n dec %[left]\n breq 30f\n rjmp 10b\n"

    "20: breq 13b\n 21: lsr r22\n ror r27\n ror r26\n dec r23\n brne 21b\n rjmp 13b\n"
    "22: ldi r27, 0x3F\n rjmp 14b\n"  // From here to the table's end, tanh rises by less than 1.
    "30: pop r29\n pop r28\n"
    : [sum] "=&r"(sum), [high] "=&r"(high), [n] "=&r"(terms), [rest] "+r"(rest), [left] "+r"(left),
      "+z"(table), "+x"(inputs)
    : [not_held] "r"(not_held), [table] "i"(myo_tanh_table)
    : "r8", "r9", "r15", "r16", "r17", "r18", "r19", "r20", "r21", "r22", "r23", "r24", "r25",
      "memory");
  return table;
}
#endif
// clang-format on
#endif

#endif
