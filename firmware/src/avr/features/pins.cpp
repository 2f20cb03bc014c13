// The guard against a hung program: the watchdog, which interrupts after 64 ms.
#include "pins.h"

#include <avr/interrupt.h>
#include <avr/wdt.h>

#include "pwm.h"

namespace pins {
namespace {

volatile bool tripped;

// Unless its interrupt is taken and this is called again, it resets the chip after 64 ms more.
MYO_INLINE void set_watchdog(uint8_t mode) {
  __asm__ __volatile__("wdr\n sts %0, %1\n sts %0, %2"
                       :
                       : "n"(_SFR_MEM_ADDR(WDTCSR)), "r"(uint8_t(_BV(WDCE) | _BV(WDE))), "r"(mode));
}

constexpr uint8_t kWatching = _BV(WDIE) | _BV(WDE) | _BV(WDP1);

}  // namespace

void guard(bool on) {
  const uint8_t mode = on ? kWatching : 0;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { set_watchdog(mode); }
}

void feed() {
  wdt_reset();
  tripped = false;
}

// The first time, the outputs go off and their last pulses end. The second time, it starts the
// firmware again without a reset, after which early Mega bootloaders would loop for ever.
ISR(WDT_vect) {
  if (!tripped) {
    tripped = true;
    off();
    return set_watchdog(kWatching);
  }
  set_watchdog(0);
  pwm::stop_timers();
  TCCR1B = 0, TIMSK2 = 0, UCSR0B = 0, ADCSRA = 0;
  __asm__ __volatile__("jmp 0");
}

}  // namespace pins
