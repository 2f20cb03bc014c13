// What the files of the SAM3X8E port share.
//
// DMA moves every sample and byte. A tick each millisecond keeps the DMA channels going and notes
// how far they are. Only servos have an interrupt besides.
#pragma once

#include "registers.h"

namespace sam {

inline void clock_on(uint8_t id) { (id < 32 ? PMC_PCER0 : PMC_PCER1).write(1U << id % 32); }

// The same register of another port.
constexpr Register of_port(Register a, char port) {
  return Register{a.address + (PIOB_PER.address - PIOA_PER.address) * (port - 'A')};
}

// Keeps the compiler from moving memory accesses past the point where DMA or the tick takes over.
inline void barrier() { __asm__ __volatile__("" ::: "memory"); }

// Holds interrupts off while it lives. It may nest.
class Uninterrupted {
 public:
  Uninterrupted() { __asm__ __volatile__("mrs %0, primask\n cpsid i" : "=r"(before_)::"memory"); }
  ~Uninterrupted() { __asm__ __volatile__("msr primask, %0" ::"r"(before_) : "memory"); }

 private:
  uint32_t before_ = 0;
};

// Waits at least this long, without the tick.
void pause(uint32_t microseconds);

// Tells the watchdog that the main loop is still turning.
void still_alive();

void on_tick();
void begin_uart();
void tend_uart();
void begin_adc();

// Returns the number of scans since sampling started.
uint32_t tend_adc();

void begin_stimulus();
void tend_stimulus(uint32_t scans);

}  // namespace sam
