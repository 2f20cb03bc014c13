// The stimulus on DAC0, and its enable on pin 22.
//
// The timer pulse that starts scan n also converts code n, which DMA takes from a ring. The tick
// ends the stimulus whenever the host falls silent or the ring runs low, so that neither depends on
// the main loop. If the tick itself stops, the watchdog's reset lets go of the pin.
#include "stimulus.h"

#include "chip.h"
#include "wire.h"

using namespace sam;
using namespace protocol;

namespace {

constexpr uint32_t kEnable = 1U << 26, kDac0 = 1U << 15;  // on port B
constexpr uint16_t kTopCode = 4095;
constexpr uint32_t kLease = 90, kArmedFor = 2000, kReportEvery = 10;  // milliseconds

// More codes than the DAC's FIFO and a tick's worth of pulses take. So many zeros end a waveform.
constexpr uint32_t kMargin = 16;

volatile uint16_t ring[kStimulusQueue + kMargin];
constexpr uint32_t kRing = sizeof ring / sizeof *ring;

Arm armed;
volatile StimulusState state;
volatile uint32_t milliseconds, received, played;
volatile uint32_t heard;  // the time of the newest report that the host has echoed
uint32_t armed_at, reported_at;

// Refreshed every 24 us, so that it holds a level.
constexpr uint32_t kDacTiming = DACC_MR_REFRESH(1) | DACC_MR_STARTUP_1984;

void rest() {
  PIOB_CODR.write(kEnable);
  DACC_PTCR.write(DACC_PTCR_TXTDIS());
  DACC_CR.write(DACC_CR_SWRST());  // empties the FIFO
  DACC_MR.write(kDacTiming);
  DACC_ACR.write(DACC_ACR_IBCTLCH0(2) | DACC_ACR_IBCTLDACCORE(1));
  DACC_CHER.write(DACC_CHER_CH0());
  DACC_CDR.write(uint32_t{0});
}

bool live() { return state == kArmed || state == kPlaying; }

void end(StimulusState why) {
  const Uninterrupted guard;
  if (!live()) return;
  rest();
  state = why;
}

bool host_silent() { return milliseconds - heard > kLease; }

bool running_low() { return received < armed.length && received <= played + kMargin; }

void queue_next_lap() {
  DACC_TNPR.write(ring);
  DACC_TNCR.write(kRing);
}

void send_report() {
  Stimulus report = {};
  {
    const Uninterrupted guard;
    report = Stimulus{milliseconds, received, played, state, {}};
  }
  reported_at = report.time;
  wire::send(kStimulus, report);
}

}  // namespace

namespace sam {

void begin_stimulus() {
  clock_on(ID_DACC);
  rest();
  PIOB_OER.write(kEnable);
  PIOB_PER.write(kEnable);
  PIOB_PUDR.write(kEnable | kDac0);
}

void tend_stimulus(uint32_t scans) {
  ++milliseconds;
  if (state == kArmed && milliseconds - armed_at > kArmedFor) state = kUnarmed;
  if (state != kPlaying) return;
  played = scans < armed.length ? scans : armed.length;
  if (scans > armed.length) return end(kFinished);
  if (host_silent()) return end(kLinkLost);
  if (running_low()) return end(kUnderrun);
  if (!DACC_TNCR.read()) queue_next_lap();
}

}  // namespace sam

namespace stimulus {

Answer arm(const uint8_t* payload, uint8_t size) {
  stop();
  if (size != sizeof armed) return kMalformed;
  memcpy(&armed, payload, sizeof armed);
  if (!armed.length || armed.length >> 31 || armed.cap > kTopCode) return kMalformed;
  for (volatile uint16_t& slot : ring) slot = 0;
  received = played = 0;
  armed_at = milliseconds;
  heard = armed_at - kLease - 1;
  barrier();
  state = kArmed;
  return kDone;
}

void feed(const uint8_t* payload, uint8_t size) {
  Waveform part;
  if (!live() || size < sizeof part) return;
  memcpy(&part, payload, sizeof part);
  const uint32_t now = milliseconds;
  if (now - part.heard < now - heard) heard = part.heard;

  uint32_t next = received;
  if (part.index > next) return;  // a frame was lost, and the host will go back to it
  const uint32_t end_of_part = part.index + (size - sizeof part) / 2;
  for (; next < end_of_part && next < armed.length && next < played + kStimulusQueue; ++next) {
    uint16_t sent;
    memcpy(&sent, payload + sizeof part + 2 * (next - part.index), 2);
    if (sent > armed.cap) return end(kOverCap);
    ring[next % kRing] = sent;
  }
  if (next == armed.length && next != received) {
    for (uint32_t i = 0; i < kMargin; ++i) ring[(next + i) % kRing] = 0;
  }
  received = next;
}

bool play() {
  const Uninterrupted guard;
  if (state != kArmed || host_silent() || running_low()) return false;
  DACC_MR.write(kDacTiming | DACC_MR_TRGEN() | DACC_MR_TRGSEL(1));  // TIOA of timer channel 0
  DACC_TPR.write(ring);
  DACC_TCR.write(kRing);
  queue_next_lap();
  DACC_PTCR.write(DACC_PTCR_TXTEN());
  PIOB_SODR.write(kEnable);
  state = kPlaying;
  return true;
}

uint16_t code(uint32_t scan) {
  const uint32_t end_of_play = state == kPlaying ? armed.length : played;
  return scan < end_of_play ? ring[scan % kRing] : uint16_t{0};
}

void stop() {
  if (state == kUnarmed) return;
  end(kStoppedByHost);
  send_report();
  state = kUnarmed;
}

void report() {
  if (state != kUnarmed && milliseconds - reported_at >= kReportEvery) send_report();
}

}  // namespace stimulus
