#include "run.h"

#include "model.h"
#include "outputs.h"
#include "port.h"
#include "recalibration.h"
#include "series.h"
#include "stimulus.h"
#include "streams.h"
#include "tuning.h"
#include "wire.h"

namespace run {

alignas(myo_section_state) alignas(uint32_t) alignas(void*) uint8_t memory[board::kMemory];

namespace {

using namespace protocol;

// Cycles from one status to the next: at least the first, and at most about the second.
constexpr uint32_t kStatusSoonest = F_CPU / 5, kStatusLatest = 2 * kStatusSoonest;

Start settings;
enum : uint8_t { kStopped, kSampling, kInjecting } state;
bool hosted;  // started by a host, which then gets statuses
bool slow;    // under 200 scans a second

myo_section_state* filters;
uint32_t* windows_memory;
myo_windows windows;

Status status;
uint16_t next_number;  // that the port should give the next scan
uint32_t scan_time;    // when the next scan began, in cycles
uint32_t status_time, idle_cycles;
const uint8_t* injected_scans;  // the scans that step() has yet to process
uint8_t injected_size;

void send_status(uint32_t now) {
  const uint32_t thousandth = (now - status_time) / 1000 + 1;
  status.load = uint16_t((now - status_time - idle_cycles) / thousandth);
  if (status.load > 1000) status.load = 0;  // the clock's steps outweighed the work
  status.dropped_frames = streams::dropped_frames();
  status.bad_commands = wire::bad_commands();
  if (hosted) wire::send(kStatus, status);
  status_time = now;
  idle_cycles = 0;
}

void report_after(uint32_t cycles) {
  const uint32_t now = port::cycles();
  if (now - status_time >= cycles) send_status(now);
}

void rest_pipeline() {
  myo_filters_begin(&settings.config, filters);
  if (settings.config.features) myo_windows_begin(&windows, &settings.config, windows_memory);
  model::rest();
}

// Shares `memory` out, if it is enough. Wider types come first, which keeps each aligned. `spare`
// is for recalibration, and null if too little is left.
bool place(uint8_t*& outputs_memory, uint8_t*& spare) {
  const myo_config& config = settings.config;
  const uint16_t states = uint16_t((config.channels - config.aux) * config.sections);
  const bool predicts = settings.options & kUseModel;
  const uint16_t filters_at = predicts ? tuning::memory(is_trial()) : 0;
  const uint32_t windows_at = filters_at + states * sizeof(myo_section_state);
  const uint32_t model_at =
      windows_at + (config.features ? 4 * myo_windows_begin(nullptr, &config, nullptr) : 0);
  const uint32_t outputs_at = model_at + (predicts ? model::memory() : 0);
  const uint32_t streams_at = outputs_at + (predicts ? outputs::memory() : 0);
  const uint32_t end = streams_at + streams::begin(settings, nullptr);
  if (end > sizeof memory) return false;
  const uint16_t spare_at = uint16_t(sizeof memory - recalibration::memory());
  spare = end <= spare_at ? memory + spare_at : nullptr;
  filters = reinterpret_cast<myo_section_state*>(memory + filters_at);
  windows_memory = reinterpret_cast<uint32_t*>(memory + windows_at);
  model::start(predicts ? memory + model_at : nullptr);
  outputs_memory = memory + outputs_at;
  streams::begin(settings, memory + streams_at);
  return true;
}

bool pins_valid() {
  uint16_t seen = 0;
  if (settings.config.channels > board::kChannels) return false;
  for (uint8_t i = 0; i < settings.config.channels; ++i) {
    const uint8_t pin = settings.pins[i];
    if (pin >= board::kChannels || (seen >> pin & 1)) return false;
    seen = uint16_t(seen | 1U << pin);
  }
  return true;
}

Answer begin() {
  if (settings.options & kUseModel) {
    if (!model::hash()) return kNoModel;
    model::configure(settings);
  }
  const bool injected = settings.options & kInjected;
  if (!myo_config_valid(&settings.config) || !pins_valid()) return kMalformed;
  if (!injected && !port::sampling_possible(settings.period, settings.config.channels)) {
    return kTooFast;
  }
  uint8_t *outputs_memory, *spare;
  if (!streams::possible(settings) || !place(outputs_memory, spare)) return kTooLarge;
  if ((settings.options & kUseModel) && !tuning::start(is_trial())) return kNotNow;
  if (!(settings.options & kStimulate)) {
    stimulus::stop();
  } else if (injected || !stimulus::play()) {
    return kNotNow;
  }
  rest_pipeline();
  if (settings.options & kUseModel) {
    outputs::start(outputs_memory, !injected);
    recalibration::start(spare, settings.options, hosted);
  }
  status = Status{settings.first_index, 0, 0, 0, 0, 0};
  state = injected ? kInjecting : kSampling;
  wire::set_patient(injected);
  slow = settings.period > F_CPU / 200;
  next_number = 0;
  idle_cycles = 0;
  status_time = port::cycles();
  if (!injected) {
    scan_time = port::start_sampling(settings.period, settings.pins, settings.config.channels);
  }
  return kDone;
}

// Out of line, like all that a window calls: the stack then holds one's variables at a time.
__attribute__((noinline)) void decide() {
  myo_result result = {};
  if (recalibration::window(windows.values, model::scratch(), result)) {
    model::rest();  // it misses this window
  } else {
    if (model::predict(windows.values, result, recalibration::in_force())) {
      streams::prediction(status.index, result);
    }
    model::vote(result);
  }
  outputs::decide(status.index, result);
}

void close_window() {
  if (settings.options & kUseModel) {
    decide();
    const uint32_t latency = port::cycles() - scan_time + wire::backlog();
    if (state == kSampling && latency > status.latency) status.latency = latency;
  }
  streams::features(status.index, windows.values, windows.count);
  // Just behind a prediction, a status is as far as it can be from delaying the next.
  report_after(kStatusSoonest);
}

void process(const uint16_t* counts) {
  int16_t samples[board::kChannels];
  outputs::scan(counts, scan_time);
  recalibration::scan(status.index, counts);
  if (settings.config.features || (settings.streams & kSendFiltered)) {
    myo_filters_run(&settings.config, filters, series::input(settings, status.index, counts),
                    samples);
    model::scan(samples);
  }
  if (settings.config.features && myo_windows_feed(&windows, samples)) close_window();
  // cppcheck-suppress uninitvar ; only the filtered stream reads them
  streams::scan(status.index, counts, samples);
  ++status.index;
}

// Scans were lost to an overrun. No frame or window may span the gap.
void skip(uint16_t scans) {
  outputs::overrun();
  recalibration::overrun();
  streams::flush();
  rest_pipeline();
  status.overruns += scans;
  status.index += scans;
  scan_time += scans * settings.period;
}

// Returns the port's next scan, or null.
const uint16_t* take_sampled() {
  const uint16_t* scan = port::next_scan();
  if (!scan) return nullptr;
  const uint16_t number = scan[settings.config.channels];
  if (number != next_number) skip(uint16_t(number - next_number));
  next_number = uint16_t(number + 1);
  return scan;
}

// Returns the next injected scan, in `counts`, or null.
const uint16_t* take_injected(uint16_t* counts) {
  if (!injected_size) return nullptr;
  const uint8_t size = uint8_t(2 * settings.config.channels);
  memcpy(counts, injected_scans, size);
  for (uint8_t i = 0; i < size / 2; ++i) counts[i] &= (1U << board::kAdcBits) - 1;
  injected_scans += size;
  injected_size = uint8_t(injected_size - size);
  return counts;
}

}  // namespace

Answer start(const uint8_t* bytes) {
  stop();
  memcpy(&settings, bytes, sizeof settings);
  hosted = true;
  return begin();
}

void start_alone() {
  stop();
  memset(&settings, 0, sizeof settings);
  settings.options = kUseModel | kCalibrated;
  hosted = false;
  begin();
}

void stop() {
  if (state == kStopped) return;
  outputs::stop();
  stimulus::stop();
  port::stop_sampling();
  recalibration::stop();
  wire::set_patient(true);
  streams::flush();
  send_status(port::cycles());
  state = kStopped;
}

bool running() { return state != kStopped; }

bool is_trial() { return (settings.options & (kUseModel | kTrial)) == (kUseModel | kTrial); }

Answer inject(const uint8_t* payload, uint8_t size) {
  if (state != kInjecting) return kNotNow;
  const uint8_t stride = uint8_t(2 * settings.config.channels);
  if (size < 4 || (size - 4) % stride) return kMalformed;
  if (memcmp(payload, &status.index, 4) != 0) return kNotNow;
  injected_scans = payload + 4;
  injected_size = uint8_t(size - 4);
  return kDone;
}

// With this one call, process() becomes part of the main loop, and has no registers to save.
void step() {
  do {
    uint16_t counts[board::kChannels];
    const uint16_t* scan = state == kSampling ? take_sampled() : take_injected(counts);
    if (!scan) {
      idle_cycles += port::idle();
      if (slow && state == kSampling) report_after(kStatusLatest);
      return;
    }
    process(scan);
    if (state == kSampling) {
      scan_time += settings.period;
      // Reading the clock is not free, so while sampling fast it is read once in 16 scans.
      if (slow || !(uint8_t(next_number) & 15)) report_after(kStatusLatest);
    }
  } while (injected_size);
}

}  // namespace run
