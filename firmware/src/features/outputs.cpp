#include "outputs.h"

#include "flashed.h"
#include "pins.h"
#include "port.h"
#include "recalibration.h"
#include "streams.h"
#include "wire.h"

namespace outputs {
namespace {

// Scans that are older than this when they are handled count as an overrun.
constexpr int32_t kLatest = F_CPU / 20;

struct Run {
  myo_control control;
  flashed_parts parts;
  bool driving;
};
Run* run;  // null unless the model is running

void drive() {
  if (!run->driving) return;
  pins::write(run->parts.levels);
  if (!(FLASHED_LED_SHARED && recalibration::showing())) pins::light(run->control.lit);
}

void halt(uint8_t why) {
  if (!run) return;
  flashed_rules_halt(&run->control, &run->parts, why);
  drive();
}

}  // namespace

void begin() { pins::begin(); }

uint16_t memory() { return (sizeof(Run) + 3) & ~3U; }

void start(uint8_t* memory, bool driving) {
  run = reinterpret_cast<Run*>(memory);
  run->driving = driving;
  flashed_rules_begin(&run->control, &run->parts);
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
  if (FLASHED_HAS_SWITCHES && run->driving) run->control.switches = pins::switches();
  if (!flashed_rules_sample(&run->control, &run->parts, counts)) return;
  if (run->driving && int32_t(port::cycles() - time) > kLatest) return overrun();
  drive();
}

__attribute__((noinline)) void decide(uint32_t index, const myo_result& result) {
  flashed_rules_decide(&run->control, &run->parts, &result);
  drive();
  struct {
    uint8_t head[4];
    protocol::Decision decision;
    uint16_t levels[sizeof run->parts.levels / 2];
    uint8_t tail[wire::kTail];
  } frame;
  frame.decision.index = index;
  frame.decision.value = run->control.value;
  frame.decision.state = run->control.state;
  frame.decision.hand = uint8_t(2 * run->control.grip + run->control.locked);
  memcpy(frame.levels, run->parts.levels, sizeof frame.levels);
  streams::decision(reinterpret_cast<uint8_t*>(&frame) + sizeof frame.head,
                    sizeof frame.decision + 2 * FLASHED_OUTPUTS);
}

void overrun() { halt(MYO_LATE); }

bool halted() { return run->control.state != MYO_STARTING && !myo_control_on(&run->control); }
uint8_t input_fault() { return flashed_rules_input_fault(&run->parts); }

}  // namespace outputs
