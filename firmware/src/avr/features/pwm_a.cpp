// PWM on the pin of the ATmega328P's Timer 0 unit A, while that unit holds the timer's top.
//
// The match at the top ends every pulse in hardware, so a hang leaves the pin low. Unit B's
// interrupt begins it by forcing a match. One that is late shortens the pulse, or leaves it out.
#include <avr/interrupt.h>

#include "pwm.h"

using namespace pwm;

// By hand, since it runs 20,000 times a second and holds up the ADC's interrupt.
// clang-format off
ISR(TIMER0_COMPB_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n push r25\n in r25, __SREG__\n push r25\n"
    "in r24, %[count]\n in r25, %[start]\n cp r25, r24\n brsh 1f\n cpi r24, %[latest]\n brsh 1f\n"
    "ldi r24, %[set]\n out %[mode], r24\n ldi r24, %[force]\n out %[clock], r24\n"
    "ldi r24, %[clear]\n out %[mode], r24\n"
    "1: pop r25\n out __SREG__, r25\n pop r25\n pop r24\n reti\n"
    :
    : [count] "I"(_SFR_IO_ADDR(TCNT0)), [start] "I"(_SFR_IO_ADDR(OCR0B)),
      [mode] "I"(_SFR_IO_ADDR(TCCR0A)), [clock] "I"(_SFR_IO_ADDR(TCCR0B)), [latest] "n"(kTop - 1),
      [set] "n"(on_match(0, kSet) | kModeA), [clear] "n"(kModeA), [force] "n"(_BV(FOC0A) | kOver8));
}
// clang-format on
