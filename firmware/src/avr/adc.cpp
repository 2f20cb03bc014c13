// Sampling. Timer 1's compare B starts every conversion in hardware, so no code can delay one.
//
// The ADC clock is 125 kHz, the fastest that keeps full accuracy. A triggered conversion takes 13.5
// of its cycles, or 1728 of the CPU's. Triggers are 2000 apart, which leaves the interrupt about
// 270 to select the next pin and move the compare value. If it is later, the trigger is missed and
// that pin waits for the timer's next period. So scans are numbered by the timer's periods, and one
// that does not end in the period after the last is dropped, since it may span two.
#include <avr/interrupt.h>

#include "port.h"
#include "wake.h"

namespace {

constexpr uint16_t kSpacing = 2000;
constexpr uint32_t kShortestPeriod = 4000, kLongestPeriod = 1UL << 22;  // cycles
constexpr uint8_t kAdcClock = _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);     // the CPU's over 128
// The analog pins that have a digital input to turn off. The ATmega328P's A6 and A7 have none.
constexpr uint8_t kDigitalInputs = RAMEND > 0x1000 ? 0xFF : 0x3F;

// What to set up once a pin has been converted. A `mux` of 0 ends the list.
struct Step {
  uint8_t mux, compare_high, compare_low;
};
Step steps[board::kChannels + 1];
Step* volatile step;

// Long commands come only while nothing is sampled, so they borrow the scans' memory.
union {
  uint8_t command[port::kLongestCommand];
  struct {
    uint8_t short_command[port::kShortCommand];
    uint16_t queue[board::kScanQueue];
  } sampling;
} shared;

// A ring of scans. The interrupt fills `head`; `tail` is the one that the application holds.
constexpr uint16_t* queue = shared.sampling.queue;
uint16_t* held;
volatile uint16_t number;
uint16_t* volatile cursor;
uint8_t scan_words, scans;
volatile uint8_t head, tail;

volatile uint8_t periods_begun;  // since the last scan ended

// The timer divides the clock by 2 to this power.
uint8_t prescale(uint32_t period) { return period <= 1UL << 16 ? 0 : period <= 1UL << 19 ? 3 : 6; }

}  // namespace

// ++periods_begun, in half the cycles of the compiler's version.
// clang-format off
ISR(TIMER1_COMPA_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n push r25\n in r25, __SREG__\n"
    "lds r24, %[count]\n inc r24\n sts %[count], r24\n"
    "out __SREG__, r25\n pop r25\n pop r24\n reti\n"
    :
    : [count] "i"(&periods_begun));
}
// clang-format on

// Sets up step++, which is urgent, and then stores the result at cursor++. It clears the compare
// flag, because only a rising one triggers. By hand, it takes half the cycles.
//
// After the last pin, it adds the periods begun to `number`, and stores that too. If the scan took
// one period and the next slot is free, `head` moves on. Otherwise the next scan replaces this one.
// clang-format off
#define STORE_RESULT \
  "lds r30, %[cursor]\n lds r31, %[cursor]+1\n" \
  "lds r24, %[result]\n st Z+, r24\n lds r24, %[result]+1\n st Z+, r24\n"
ISR(ADC_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n push r30\n push r31\n"
    "lds r30, %[step]\n lds r31, %[step]+1\n ld r24, Z+\n sts %[mux], r24\n"
    "ld r24, Z+\n sts %[compare]+1, r24\n ld r24, Z+\n sts %[compare], r24\n"
    "ldi r24, %[matched]\n out %[flags], r24\n"
    "sts %[step], r30\n sts %[step]+1, r31\n ld r24, Z\n"
    "sbrs r24, %[in_use]\n rjmp 1f\n" STORE_RESULT
    "sts %[cursor], r30\n sts %[cursor]+1, r31\n pop r31\n pop r30\n pop r24\n reti\n"

    "1: push r25\n in r25, __SREG__\n push r25\n"
    "ldi r24, lo8(%[steps])\n sts %[step], r24\n ldi r24, hi8(%[steps])\n sts %[step]+1, r24\n"
    STORE_RESULT "lds r25, %[periods]\n"
    "lds r24, %[number]\n add r24, r25\n sts %[number], r24\n st Z+, r24\n"
    "lds r24, %[number]+1\n brcc 2f\n inc r24\n sts %[number]+1, r24\n 2: st Z+, r24\n"
    "cpi r25, 1\n brne 5f\n"
    "lds r24, %[head]\n inc r24\n lds r25, %[scans]\n cpse r24, r25\n rjmp 3f\n clr r24\n"
    "3: lds r25, %[tail]\n cp r24, r25\n breq 5f\n sts %[head], r24\n tst r24\n brne 4f\n"
    "ldi r30, lo8(%[queue])\n ldi r31, hi8(%[queue])\n"
    "4: sts %[cursor], r30\n sts %[cursor]+1, r31\n clr r24\n sts %[periods], r24\n"
    "sbi %[wake], 0\n pop r25\n out __SREG__, r25\n pop r25\n pop r31\n pop r30\n pop r24\n reti\n"
    "5: lds r24, %[words]\n lsl r24\n sub r30, r24\n sbci r31, 0\n rjmp 4b\n"
    :
    : [cursor] "i"(&cursor), [step] "i"(&step), [steps] "i"(steps), [queue] "i"(queue),
      [periods] "i"(&periods_begun), [number] "i"(&number), [head] "i"(&head), [tail] "i"(&tail),
      [scans] "i"(&scans), [words] "i"(&scan_words), [wake] "I"(_SFR_IO_ADDR(GPIOR0)),
      [result] "n"(_SFR_MEM_ADDR(ADCL)), [mux] "n"(_SFR_MEM_ADDR(ADMUX)),
      [compare] "n"(_SFR_MEM_ADDR(OCR1BL)), [flags] "n"(_SFR_IO_ADDR(TIFR1)),
      [matched] "n"(_BV(OCF1B)), [in_use] "n"(REFS0));
}
#undef STORE_RESULT
// clang-format on

void begin_adc() {
  // The first conversion is slower than the others, and the reference needs time to settle.
  ADMUX = _BV(REFS0);
  ADCSRA = _BV(ADEN) | _BV(ADSC) | kAdcClock;
  loop_until_bit_is_clear(ADCSRA, ADSC);
  ADCSRB = _BV(ADTS2) | _BV(ADTS0);
}

namespace port {

uint8_t* inbox() { return shared.command; }
uint8_t inbox_size() { return ADCSRA & _BV(ADATE) ? kShortCommand : kLongestCommand; }

bool sampling_possible(uint32_t period, uint8_t channels) {
  return period >= kShortestPeriod && period >= uint16_t(kSpacing * channels) &&
         period <= kLongestPeriod && period % (1U << prescale(period)) == 0;
}

uint32_t start_sampling(uint32_t period, const uint8_t* pins, uint8_t channels) {
  const uint8_t shift = prescale(period);
  const uint16_t spacing = uint16_t(((kSpacing - 1) >> shift) + 1);
  DIDR0 = 0;
  for (uint8_t i = 0; i < channels; ++i) {
    const uint16_t compare = uint16_t(1 + i * spacing);
    steps[(i ? i : channels) - 1] =
        Step{uint8_t(_BV(REFS0) | pins[i]), uint8_t(compare >> 8), uint8_t(compare)};
    DIDR0 |= uint8_t(1 << pins[i]) & kDigitalInputs;
  }
  step = steps;
  steps[channels].mux = 0;
  scan_words = uint8_t(channels + 1);
  scans = uint8_t(board::kScanQueue / scan_words);
  head = 0;
  tail = uint8_t(scans - 1);
  cursor = queue;
  number = 0xFFFF;  // the one before 0
  periods_begun = 1;

  ADMUX = steps[channels - 1].mux;
  TCCR1A = 0;
  TCCR1B = _BV(WGM12);
  OCR1A = uint16_t((period >> shift) - 1);
  OCR1B = 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A) | _BV(OCF1B);
  TIMSK1 = _BV(OCIE1A);
  __asm__ __volatile__("" ::: "memory");
  ADCSRA = _BV(ADEN) | _BV(ADATE) | _BV(ADIF) | _BV(ADIE) | kAdcClock;
  if (period <= F_CPU / 1000) GPIOR0 |= kScansWake;
  const uint32_t now = cycles();
  TCCR1B = uint8_t(_BV(WGM12) | (1 + shift / 3));
  return now;
}

void stop_sampling() {
  TCCR1B = 0;
  GPIOR0 &= uint8_t(~kScansWake);
  ADCSRA = _BV(ADEN) | kAdcClock;
  loop_until_bit_is_clear(ADCSRA, ADSC);
}

const uint16_t* next_scan() {
  uint8_t slot = uint8_t(tail + 1);
  if (slot == scans) slot = 0;
  if (slot == head) return nullptr;
  tail = slot;
  __asm__ __volatile__("" ::: "memory");
  return held = slot ? held + scan_words : queue;
}

}  // namespace port
