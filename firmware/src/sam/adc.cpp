// Sampling. Timer channel 0 starts every scan in hardware, and DMA stores it in a ring.
//
// The ADC clock is 4.2 MHz, so the pins of a scan are about 5 us apart, and each is tracked for
// long enough to suit a source of tens of kilohms.
#include "chip.h"
#include "port.h"

using namespace sam;

namespace {

constexpr uint8_t kChannelOfPin[board::kChannels] = {7, 6, 5, 4, 3, 2, 1, 0, 10, 11, 12, 13};
constexpr uint32_t kPinsOnA = 1U << 2 | 1U << 3 | 1U << 4 | 1U << 6 | 1U << 16 | 7U << 22;
constexpr uint32_t kPinsOnB = 15U << 17;
constexpr uint32_t kAllChannels = 0xFFFF;
constexpr uint32_t kShortestPeriod = F_CPU / 4000;
constexpr uint32_t kScanMicroseconds = 200;  // at most, with the ADC's start-up
constexpr uint32_t kUnseen = 8;              // scans that DMA may be ahead of the last tick

// Each word carries its ADC channel, which `column` turns into its place in a scan.
volatile uint16_t ring[board::kScanQueue];
uint8_t column[16], width;
uint16_t scan[board::kChannels + 1];
uint32_t slots;

volatile bool sampling;
volatile uint32_t finished;  // scans, as of the last tick
uint32_t finished_slot, taken, taken_slot;

void queue_next_lap() {
  ADC_RNPR.write(ring);
  ADC_RNCR.write(slots * width);
}

}  // namespace

namespace sam {

void begin_adc() {
  clock_on(ID_ADC);
  clock_on(ID_TC0);
  PIOA_PUDR.write(kPinsOnA);  // every pin starts with a pull-up
  PIOB_PUDR.write(kPinsOnB);
  const uint32_t timing = ADC_MR_PRESCAL(9) | ADC_MR_STARTUP_SUT512 | ADC_MR_TRANSFER(1);
  ADC_MR.write(timing | ADC_MR_TRGEN() | ADC_MR_TRGSEL_ADC_TRIG1);
  ADC_EMR.write(ADC_EMR_TAG());
  // The first conversion wakes the ADC, and is late by that much.
  ADC_CHER.write(1U << kChannelOfPin[0]);
  ADC_CR.write(ADC_CR_START());
  pause(kScanMicroseconds);
}

uint32_t tend_adc() {
  if (!sampling) return 0;
  const uint32_t slot = (ADC_RPR.read() - uintptr_t(ring)) / sizeof *ring / width % slots;
  finished += (slot + slots - finished_slot) % slots;
  finished_slot = slot;
  if (!ADC_RNCR.read()) queue_next_lap();
  return finished;
}

}  // namespace sam

namespace port {

bool sampling_possible(uint32_t period, uint8_t) {
  return period >= kShortestPeriod && period <= F_CPU / 20 && period % 2 == 0;
}

uint32_t start_sampling(uint32_t period, const uint8_t* pins, uint8_t channels) {
  ADC_CHDR.write(kAllChannels);
  for (uint8_t i = 0; i < channels; ++i) {
    column[kChannelOfPin[pins[i]]] = i;
    ADC_CHER.write(1U << kChannelOfPin[pins[i]]);
  }
  width = channels;
  slots = board::kScanQueue / channels;
  finished = finished_slot = taken = taken_slot = 0;
  ADC_LCDR.read();  // or DMA would begin with a result from before
  ADC_RPR.write(ring);
  ADC_RCR.write(slots * width);
  queue_next_lap();
  ADC_PTCR.write(ADC_PTCR_RXTEN());
  barrier();
  sampling = true;

  // TIOA rises half-way through each period.
  TC0_CMR0.write(TC0_CMR0_TCCLKS_TIMER_CLOCK1 | TC0_CMR0_WAVE() | TC0_CMR0_WAVSEL_UP_RC |
                 TC0_CMR0_ACPA_SET | TC0_CMR0_ACPC_CLEAR | TC0_CMR0_ASWTRG_CLEAR);
  TC0_RA0.write(period / 4);
  TC0_RC0.write(period / 2);
  const uint32_t start = cycles();
  TC0_CCR0.write(TC0_CCR0_CLKEN() | TC0_CCR0_SWTRG());
  return start + period / 2;
}

void stop_sampling() {
  TC0_CCR0.write(TC0_CCR0_CLKDIS());
  pause(kScanMicroseconds);
  sampling = false;
  ADC_PTCR.write(ADC_PTCR_RXTDIS());
}

const uint16_t* next_scan() {
  still_alive();
  const uint32_t waiting = finished - taken;
  if (!waiting) return nullptr;
  if (waiting > slots - kUnseen) {  // DMA has come round: go on from the newest
    taken += waiting - 1;
    taken_slot = (taken_slot + waiting - 1) % slots;
  }
  for (uint32_t at = taken_slot * width, end = at + width; at < end; ++at) {
    const uint16_t word = ring[at];
    scan[column[word >> ADC_LCDR_CHNB.offset]] = word & ((1U << ADC_LCDR_LDATA.width) - 1);
  }
  scan[width] = uint16_t(taken++);
  taken_slot = (taken_slot + 1) % slots;
  return scan;
}

}  // namespace port
