// The recalibration of the recipe `effort`. Its steps yield nothing, and its tail is a new range.
#pragma once

#include <myoedge/calibration.h>
#include <myoedge/effort_lesson.h>

#include "flashed.h"

namespace learners {
namespace effort_range {

using Verdict = uint8_t;

struct Memory {
  myo_tally tally;
  uint16_t tail[FLASHED_TAIL_WORDS];
  uint8_t step;
  Verdict verdict;
};

inline void begin(Memory& memory) { memory = Memory{}; }

inline void cue(uint8_t step, myo_result& result) {
  result.value = step == 0 ? 0 : step == 1 ? MYO_FULL_EFFORT : -MYO_FULL_EFFORT;
  result.rejected = false;
}

// A saturated squeeze is a good one, and a broken wire ends the recalibration by itself.
inline void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t) {
  myo_result drive;
  myo_network_run(flashed_network, features, scratch, &drive);
  myo_tally_add(&memory.tally, myo_lifted(drive.value));
}

inline Verdict end_step(Memory& memory) {
  if (!memory.step) {
    memory.tail[MYO_LEAST_AT_REST] = memory.tally.least;
    memory.tail[MYO_MOST_AT_REST] = memory.tally.most;
  }
  memory.tail[MYO_AT_REST + memory.step] = myo_tally_end(&memory.tally);
  if (++memory.step < FLASHED_STEPS) return MYO_LESSON_GOOD;
  myo_effort_range range;
  myo_flash_copy(&range, &flashed_effort_range, sizeof range);
  memory.verdict = myo_effort_range_learn(&range, memory.tail) ? MYO_LESSON_GOOD : MYO_LESSON_ALIKE;
  memcpy(memory.tail, &range, sizeof range);
  return memory.verdict;
}

inline const void* tail(const Memory& memory) { return memory.tail; }

inline bool judge(Memory& memory, uint16_t, Verdict& verdict) {
  verdict = memory.verdict;
  return true;
}

}  // namespace effort_range
}  // namespace learners
