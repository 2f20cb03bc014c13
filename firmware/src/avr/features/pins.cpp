// Outputs. A timer's compare unit makes every edge of a pulse, so other interrupts add no jitter.
//
// PWM is in the inverted fast mode, whose top value gives a steady low. The Mega's 16-bit timers
// make servo pulses the same way. The Uno has only the 8-bit Timer 0 to spare, so its interrupt
// counts 20 ms out in pieces, and tells the compare unit which match is to change the pin.
#include "pins.h"

#include <avr/interrupt.h>
#include <avr/wdt.h>
#include <util/atomic.h>
#include <util/delay.h>

#include "avr/gpio.h"
#include "flashed.h"

namespace pins {
namespace {

constexpr uint8_t kClear = 2, kSet = 3;  // what a match does to the pin
constexpr uint8_t on_match(uint8_t unit, uint8_t action) {
  return uint8_t(action << (6 - 2 * unit));
}

#ifdef TCCR5A
// A timer's TCCRA; its other registers are where Timer 3 has them.
MYO_INLINE volatile uint8_t* control(Wire wire) {
  return wire.timer == 3 ? &TCCR3A : wire.timer == 4 ? &TCCR4A : &TCCR5A;
}

MYO_INLINE volatile uint16_t* words(Wire wire) {  // ICR, then each OCR
  return wire.timer == 3 ? &ICR3 : wire.timer == 4 ? &ICR4 : &ICR5;
}

constexpr uint16_t top(Kind kind) { return kind == kServo ? 39999 : 255; }

MYO_INLINE void pulse(Wire wire, uint16_t level) {
  words(wire)[1 + wire.unit] = uint16_t(top(wire.kind) - (wire.kind == kServo ? 2 * level : level));
}

MYO_INLINE void start(Wire wire) {
  control(wire)[0] |= uint8_t(on_match(wire.unit, kSet) | _BV(WGM31));
  control(wire)[1] = _BV(WGM33) | _BV(WGM32);
  words(wire)[0] = top(wire.kind);
  control(wire)[1] |= wire.kind == kServo ? 2 : 3;  // the clock over 8 or 64
}

void stop_timers() { TCCR3B = TCCR4B = TCCR5B = 0, TCCR3A = TCCR4A = TCCR5A = 0; }
#else
#if FLASHED_SERVOS
constexpr uint16_t kFrame = 5000;  // in the timer's steps of 4 us

struct Train {
  volatile uint16_t wanted;
  uint16_t width, left;  // `left` runs from the next match to the next edge
  bool high;
};
Train trains[2];

// No piece is shorter than half a millisecond, so this interrupt lets all others go first.
MYO_INLINE void next_match(uint8_t unit) {
  Train& train = trains[unit];
  if (!train.left) {  // this match ended a gap or a pulse
    train.high = !train.high && train.width;
    train.left = train.high ? train.width : uint16_t(kFrame - train.width);
  }
  const uint16_t piece = train.left > 380 ? 256 : train.left > 256 ? 128 : train.left;
  (&OCR0A)[unit] = uint8_t((&OCR0A)[unit] + piece);
  train.left = uint16_t(train.left - piece);
  if (train.left) return;
  if (!train.high) train.width = train.wanted;
  const uint8_t action = on_match(unit, !train.high && train.width ? kSet : kClear);
  ATOMIC_BLOCK(ATOMIC_FORCEON) { TCCR0A = uint8_t((TCCR0A & ~on_match(unit, kSet)) | action); }
}

ISR(TIMER0_COMPA_vect, ISR_NOBLOCK) { next_match(0); }
ISR(TIMER0_COMPB_vect, ISR_NOBLOCK) { next_match(1); }

MYO_INLINE void pulse(Wire wire, uint16_t level) {
  const uint16_t steps = uint16_t((level + 2) / 4);
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { trains[wire.unit].wanted = steps; }
}

MYO_INLINE void start(Wire wire) {
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { TCCR0A |= on_match(wire.unit, kClear); }
  TIMSK0 |= uint8_t(_BV(OCIE0A) << wire.unit);
  TCCR0B = 3;  // the clock over 64
}
#else
MYO_INLINE void pulse(Wire wire, uint16_t level) { (&OCR0A)[wire.unit] = uint8_t(255 - level); }

MYO_INLINE void start(Wire wire) {
  TCCR0A |= uint8_t(on_match(wire.unit, kSet) | _BV(WGM01) | _BV(WGM00));
  TCCR0B = 3;  // the clock over 64
}
#endif

void stop_timers() { TCCR0B = 0, TCCR0A = 0, TIMSK0 = 0; }
#endif

MYO_INLINE void set(Wire wire, uint16_t level) {
  if (wire.kind != kPin) return pulse(wire, level);
  if (level) {
    direction(wire.port)[1] |= uint8_t(1 << wire.bit);
  } else {
    direction(wire.port)[1] &= uint8_t(~(1 << wire.bit));
  }
}

MYO_INLINE void connect(Wire wire) {
  if (wire.kind != kPin) start(wire);
  *direction(wire.port) |= uint8_t(1 << wire.bit);
}

void all_off() {
#define OFF(number, ...) set(Wire{__VA_ARGS__}, 0);
  FLASHED_WIRING(OFF)
}

}  // namespace

void begin() {
  all_off();  // while the timers are in their normal mode, in which it takes effect at once
#define CONNECT(number, ...) connect(Wire{__VA_ARGS__});
  FLASHED_WIRING(CONNECT)
}

void write(const uint16_t* levels) {
#define SET(number, ...) set(Wire{__VA_ARGS__}, levels[number]);
  FLASHED_WIRING(SET)
}

// The watchdog interrupts after 64 ms, and resets the chip after 64 more.
void guard(bool on) {
  const uint8_t mode = on ? _BV(WDIE) | _BV(WDE) | _BV(WDP1) : 0;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    __asm__ __volatile__("wdr\n sts %0, %1\n sts %0, %2"
                         :
                         : "n"(_SFR_MEM_ADDR(WDTCSR)), "r"(uint8_t(_BV(WDCE) | _BV(WDE))),
                           "r"(mode));
  }
}

void feed() { wdt_reset(); }

// Starts the firmware again without a reset, after which early Mega bootloaders would loop for
// ever.
ISR(WDT_vect) {
  all_off();
  sei();
  _delay_ms(25);  // the last pulses end
  cli();
  guard(false);
  stop_timers();
  TCCR1B = 0, TIMSK2 = 0, UCSR0B = 0, ADCSRA = 0;
  __asm__ __volatile__("jmp 0");
}

}  // namespace pins
