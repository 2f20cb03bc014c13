// Start-up, time, idling and the stack, on the ATmega2560 and ATmega328P.
#include <avr/interrupt.h>
#include <avr/wdt.h>
#include <util/atomic.h>

#include "port.h"
#include "wake.h"

extern uint8_t __heap_start;  // the end of static data: there is no heap

namespace {

constexpr uint8_t kPaint = 0xC5;
constexpr uint8_t kTickSteps = F_CPU / 64 / 1000;  // Timer 2 counts to this every millisecond

volatile uint32_t tick_cycles;

}  // namespace

// tick_cycles += F_CPU / 1000 and wakes, with one register.
// clang-format off
#define ADD(subtract, byte, at) \
  "lds r24, %[time]+" #at "\n" #subtract " r24, " #byte "(%[less])\n sts %[time]+" #at ", r24\n"
ISR(TIMER2_COMPA_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n in r24, __SREG__\n push r24\n"
    ADD(subi, lo8, 0) ADD(sbci, hi8, 1) ADD(sbci, hlo8, 2) ADD(sbci, hhi8, 3)
    "sbis %[wake], 1\n sbi %[wake], 0\n pop r24\n out __SREG__, r24\n pop r24\n reti\n"
    :
    : [time] "i"(&tick_cycles), [less] "n"(-int32_t(F_CPU / 1000)),
      [wake] "I"(_SFR_IO_ADDR(GPIOR0)));
}
#undef ADD
// clang-format on

namespace port {

void begin() {
  MCUSR = 0;  // a bootloader may leave the watchdog on
  wdt_disable();
  GPIOR0 = 0;
  for (volatile uint8_t* at = &__heap_start; uintptr_t(at) < SP; ++at) *at = kPaint;
  TCCR2A = _BV(WGM21);
  TCCR2B = _BV(CS22);
  OCR2A = kTickSteps - 1;
  TIMSK2 = _BV(OCIE2A);
  begin_adc();
  begin_uart();
  sei();
}

uint32_t cycles() {
  // The tick comes as the counter leaves its top, so one between these reads shows as a change.
  uint32_t ticked;
  uint8_t steps;
  do {
    ticked = tick_cycles;
    steps = TCNT2;
  } while (ticked != tick_cycles);
  return ticked + uint16_t(steps * 64U);
}

// Spins rather than sleeps: entering a sleep mode may start an ADC conversion of its own, and a
// count of turns leaves out exactly the time that interrupts take.
uint32_t idle() {
  uint16_t turns = 0;
  __asm__ __volatile__("1: adiw %0, 1\n sbis %1, 0\n rjmp 1b\n cbi %1, 0\n"
                       : "+w"(turns)
                       : "I"(_SFR_IO_ADDR(GPIOR0))
                       : "memory");
  return uint16_t(turns * 5U);
}

void stack(uint16_t& used, uint16_t& spare) {
  const volatile uint8_t* at = &__heap_start;
  while (*at == kPaint) ++at;
  spare = uint16_t(uintptr_t(at) - uintptr_t(&__heap_start));
  used = uint16_t(RAMEND + 1 - uintptr_t(at));
}

}  // namespace port
