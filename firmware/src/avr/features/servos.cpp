// Servo pulses from compare unit B of the tick's timer, which counts 250 steps of 4 us.
//
// Other interrupts would make an edge up to 20 us late, and the ADC's cannot wait 14 us. So this
// one comes early, masks all but the ADC's, and watches the timer. It shuts that one out too only
// for the last two steps, which is as long as that one runs.
#include "servos.h"

#include <avr/interrupt.h>

#include "flashed.h"
#include "gpio.h"
#include "servo_schedule.h"

namespace servos {
namespace {

using wiring::Pin;

constexpr uint8_t kLap = F_CPU / 64 / 1000;
constexpr uint8_t kShutAt = 6, kEdgeAt = 8;  // steps after the compare value

struct Place {
  uint16_t port;
  uint8_t mask;
};
#define PLACE(...) {gpio::address(__VA_ARGS__), 1 << __VA_ARGS__.bit},
const Place places[] PROGMEM = {FLASHED_SERVOS(PLACE)};

using Schedule = ServoSchedule<sizeof places / sizeof *places, 4>;
Schedule schedule;
volatile uint8_t laps;  // matches to let pass
uint16_t left;          // steps from the match after those to the next edge's

MYO_INLINE void await(uint8_t steps) {
  const uint8_t match = OCR2B;
  for (uint8_t now = TCNT2; uint8_t(now - match + (now < match ? kLap : 0)) < steps;) now = TCNT2;
}

MYO_INLINE void let_pending_run() { __asm__ __volatile__("nop\n nop\n nop\n nop"); }

MYO_INLINE void make(uint8_t slot, bool high) {
  volatile uint8_t& port = _SFR_MEM8(pgm_read_word(&places[slot].port));
  const uint8_t mask = pgm_read_byte(&places[slot].mask);
  cli();
  const uint8_t uart = UCSR0B;
  UCSR0B = uart & uint8_t(~(_BV(RXCIE0) | _BV(UDRIE0)));
  sei();
  TIMSK2 = 0;
  await(kShutAt);
  cli();
  const uint8_t levels = high ? port | mask : port & ~mask;
  await(kEdgeAt);
  port = levels;
  sei();
  // The ADC's has the lowest priority, and could not wait for all that have gathered at once.
  let_pending_run();
  UCSR0B = uart & uint8_t(~_BV(UDRIE0));
  let_pending_run();
  UCSR0B = uart;
}

// A compare value too soon after this one may have passed already, so that takes two goes.
MYO_INLINE void plan(uint16_t steps) {
  uint8_t whole = 0;
  uint16_t part = steps;
  for (; part > kLap; part -= kLap) ++whole;
  left = 0;
  if (part < Schedule::kShortestGap) {
    part = kLap / 2;
    left = steps - part;
    whole = 0;
  }
  laps = whole;
  part += OCR2B;
  OCR2B = uint8_t(part < kLap ? part : part - kLap);
}

}  // namespace

void begin() { TIMSK2 |= _BV(OCIE2B); }

void set(uint8_t slot, uint16_t microseconds) {
  const uint16_t steps = Schedule::steps(microseconds);
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { schedule.widths[slot] = steps; }
}

}  // namespace servos

// Its first instruction lets other interrupts in. The compiler wants a name like a vector's.
extern "C" __attribute__((interrupt, used)) void __vector_servos() {
  using namespace servos;
  uint16_t steps = left;
  if (!steps) {
    const Schedule::Edge edge = schedule.next();
    make(edge.slot, edge.high);
    steps = edge.until_next;
  }
  plan(steps);
  TIMSK2 = _BV(OCIE2A) | _BV(OCIE2B);
}

// Most matches only count a lap off, which this does in a third of the compiler's cycles.
// clang-format off
ISR(TIMER2_COMPB_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n in r24, __SREG__\n push r24\n lds r24, %[laps]\n subi r24, 1\n brcs 1f\n"
    "sts %[laps], r24\n pop r24\n out __SREG__, r24\n pop r24\n reti\n"
    "1: pop r24\n out __SREG__, r24\n pop r24\n jmp %x[rest]\n"
    :
    : [laps] "i"(&servos::laps), [rest] "i"(__vector_servos));
}
// clang-format on
