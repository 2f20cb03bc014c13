// Time, the tick, idling and the stack, on the SAM3X8E.
#include "chip.h"
#include "pins.h"
#include "port.h"

extern "C" uint32_t bss_end[], stack_top[];

using namespace sam;

namespace {

constexpr uint32_t kPaint = 0xC5C5C5C5;
constexpr uint32_t kWatchdogKey = 0xA5;

// The tick feeds the watchdog, but stops once the main loop has been away for this many
// milliseconds. The largest network that fits takes about half as long.
constexpr uint8_t kPatience = 120;

volatile uint8_t ticks_away;
volatile uint32_t tick_time;

uint32_t now() { return 2 * TC0_CV1.read(); }

}  // namespace

namespace sam {

void on_tick() {
  tick_time = now();
  tend_stimulus(tend_adc());
  tend_uart();
  pins::tick();
  if (ticks_away < kPatience) {
    ++ticks_away;
    WDT_CR.write(WDT_CR_KEY(kWatchdogKey) | WDT_CR_WDRSTT());
  }
}

void still_alive() { ticks_away = 0; }

void pause(uint32_t microseconds) {
  for (uint32_t turns = microseconds * (F_CPU / 1000000) / 2; turns; --turns) barrier();
}

}  // namespace sam

namespace port {

void begin() {
  begin_stimulus();
  volatile uint32_t* in_use;
  __asm__ __volatile__("mov %0, sp" : "=r"(in_use));
  for (volatile uint32_t* at = bss_end; at < in_use; ++at) *at = kPaint;

  clock_on(ID_TC1);
  TC0_CMR1.write(TC0_CMR1_TCCLKS_TIMER_CLOCK1);
  TC0_CCR1.write(TC0_CCR1_CLKEN() | TC0_CCR1_SWTRG());
  begin_uart();
  begin_adc();
  SYST_RVR.write(F_CPU / 1000 - 1);
  SYST_CVR.write(uint32_t{0});
  SYST_CSR.write(SYST_CSR_ENABLE() | SYST_CSR_TICKINT() | SYST_CSR_CLKSOURCE());
}

uint32_t cycles() {
  still_alive();
  return now();
}

// Sleeps until the next tick, which is when scans and bytes come to light.
uint32_t idle() {
  const uint32_t start = cycles();
  const uint32_t last_tick = tick_time;
  while (tick_time == last_tick) __asm__ __volatile__("wfi" ::: "memory");
  const int32_t slept = int32_t(tick_time - start);
  return slept > 0 ? uint32_t(slept) : 0;
}

void stack(uint16_t& used, uint16_t& spare) {
  const volatile uint32_t* at = bss_end;
  while (*at == kPaint) ++at;
  spare = uint16_t(uintptr_t(at) - uintptr_t(bss_end));
  used = uint16_t(uintptr_t(stack_top) - uintptr_t(at));
}

}  // namespace port
