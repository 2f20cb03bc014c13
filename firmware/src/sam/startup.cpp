// From reset to main(): the vector table, the watchdog, the 84 MHz clock and static data.
#include <string.h>

#include "chip.h"
#include "servos.h"

extern "C" {
extern uint32_t data_values[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
void on_reset();
}

// main() by another name, because C++ may not call that one.
int application() __asm__("main");

namespace {

using namespace sam;

constexpr uint32_t kOscillatorKey = 0x37;

// In steps of 128 slow clocks: 55 ms, and under 100 ms with the RC oscillator at its slowest.
constexpr uint32_t kWatchdogSteps = 14;

// No tick comes during a fault, so the watchdog resets the chip, which lets go of every pin.
void on_fault() {
  for (;;) __asm__ __volatile__("wfi");
}

void write_and_await(Register control, uint32_t value, Field ready) {
  control.write(value);
  while (!(PMC_SR.read() & ready())) {
  }
}

// The 12 MHz crystal, times 14 in PLL A, halved.
void start_clock() {
  EFC0_FMR.write(EFC0_FMR_FWS(4));
  EFC1_FMR.write(EFC1_FMR_FWS(4));
  const uint32_t crystal =
      PMC_MOR_KEY(kOscillatorKey) | PMC_MOR_MOSCXTST(8) | PMC_MOR_MOSCRCEN() | PMC_MOR_MOSCXTEN();
  write_and_await(PMC_MOR, crystal, PMC_SR_MOSCXTS);
  write_and_await(PMC_MOR, crystal | PMC_MOR_MOSCSEL(), PMC_SR_MOSCSELS);
  write_and_await(PMC_MCKR, PMC_MCKR_CSS_MAIN_CLK, PMC_SR_MCKRDY);
  const uint32_t pll = PMC_PLLAR_MULA(13) | PMC_PLLAR_DIVA(1) | PMC_PLLAR_PLLACOUNT(63);
  write_and_await(PMC_PLLAR, PMC_PLLAR_ONE() | pll, PMC_SR_LOCKA);
  write_and_await(PMC_MCKR, PMC_MCKR_PRES_CLK_2 | PMC_MCKR_CSS_MAIN_CLK, PMC_SR_MCKRDY);
  write_and_await(PMC_MCKR, PMC_MCKR_PRES_CLK_2 | PMC_MCKR_CSS_PLLA_CLK, PMC_SR_MCKRDY);
}

// The table ends with the only interrupt of a peripheral that is ever enabled.
const struct {
  uint32_t* stack;
  void (*handlers[15])();
  void (*unused[ID_TC1])();
  void (*timer)();
} vectors __attribute__((section(".vectors"), used)) = {
    stack_top,
    {on_reset, on_fault, on_fault, on_fault, on_fault, on_fault, nullptr, nullptr, nullptr, nullptr,
     on_fault, on_fault, nullptr, on_fault, on_tick},
    {},
    servos::on_timer};

}  // namespace

void on_reset() {
  SCB_VTOR.write(&vectors);
  start_clock();
  memcpy(data_start, data_values, uintptr_t(data_end) - uintptr_t(data_start));
  memset(bss_start, 0, uintptr_t(bss_end) - uintptr_t(bss_start));
  // The register takes one write. A window as wide as the counter allows feeding at any time.
  WDT_MR.write(WDT_MR_WDV(kWatchdogSteps) | WDT_MR_WDD(0xFFF) | WDT_MR_WDRSTEN());
  application();
}
