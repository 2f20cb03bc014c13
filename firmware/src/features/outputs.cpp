#include "outputs.h"

#include <myoedge/calibration.h>

#include "flashed.h"
#include "pins.h"
#include "port.h"
#include "streams.h"
#include "wire.h"

namespace outputs {
namespace {

// Scans that are older than this when they are handled count as an overrun.
constexpr int32_t kLatest = F_CPU / 20;

struct Run {
  myo_control control;
  uint16_t memory[FLASHED_CONTROL_WORDS];
  bool driving;
};
Run* run;  // null unless the model is running

constexpr uint8_t kLevels = FLASHED_OUTPUTS ? FLASHED_OUTPUTS : 1;

MYO_INLINE void read_levels(uint16_t* levels) {
  for (uint8_t i = 0; i != FLASHED_OUTPUTS; ++i) {
    levels[i] = myo_control_level(&run->control, run->memory, i);
  }
}

__attribute__((noinline)) void drive() {
  if (!run->driving) return;
  uint16_t levels[kLevels];
  read_levels(levels);
  pins::write(levels);
}

void halt(uint8_t why) {
  if (!run) return;
  myo_control_halt(&run->control, flashed_rules, run->memory, why);
  drive();
}

}  // namespace

void begin() { pins::begin(); }

uint16_t memory() { return (sizeof(Run) + 3) & ~3U; }

void start(uint8_t* memory, bool driving) {
  run = reinterpret_cast<Run*>(memory);
  run->driving = driving;
  myo_control_begin(&run->control, flashed_rules, run->memory);
  pins::guard(driving);
}

void stop() {
  halt(MYO_STARTING);  // With nothing left to watch the inputs, no safe state is kept up.
  pins::guard(false);
  run = nullptr;
}

void scan(const uint16_t* counts, const uint32_t& time) {
  if (!run) return;
  pins::feed();
  if (!myo_control_sample(&run->control, flashed_rules, run->memory, counts)) return;
  if (run->driving && int32_t(port::cycles() - time) > kLatest) return overrun();
  drive();
}

__attribute__((noinline)) void decide(uint32_t index, const myo_result& result) {
  myo_control_decide(&run->control, flashed_rules, run->memory, &result);
  drive();
  struct {
    uint8_t head[4];
    uint32_t index;
    int32_t value;
    uint16_t state, levels[kLevels];
    uint8_t tail[wire::kTail];
  } frame;
  frame.index = index;
  frame.value = run->control.value;
  frame.state = run->control.state;
  read_levels(frame.levels);
  streams::decision(reinterpret_cast<uint8_t*>(&frame) + 4, 10 + 2 * FLASHED_OUTPUTS);
}

void overrun() { halt(MYO_LATE); }

bool halted() { return run->control.state >= MYO_FLAT && run->control.state <= MYO_LATE; }
uint8_t input_fault() { return myo_input_fault(flashed_rules, run->memory); }

}  // namespace outputs
