// As effort_range.h, for a model that sees co-contractions. Their new levels follow the range.
#pragma once

#include <myoedge/cocontraction.h>

#include "effort_range.h"

namespace learners {
namespace effort_levels {

using effort_range::cue;
using effort_range::judge;
using effort_range::tail;
using effort_range::Verdict;

// Until the end, the levels lie behind the drives from which the range is made.
constexpr uint8_t kLevels = 6, kRange = sizeof(myo_effort_range) / 2;
static_assert(FLASHED_TAIL_WORDS == MYO_DRIVES + kLevels, "the tail must hold both");

struct Memory : effort_range::Memory {
  myo_tally closers, openers;
};

inline void begin(Memory& memory) { memory = Memory{}; }

inline void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t fault) {
  const myo_muscles sums = myo_muscles_of(flashed_cocontraction, features);
  myo_tally_add(&memory.closers, uint16_t(sums.closers));
  myo_tally_add(&memory.openers, uint16_t(sums.openers));
  effort_range::add(memory, features, scratch, fault);
}

inline Verdict end_step(Memory& memory) {
  uint16_t* levels = memory.tail + MYO_DRIVES;
  levels[2 * memory.step] = myo_tally_end(&memory.closers);
  levels[2 * memory.step + 1] = myo_tally_end(&memory.openers);
  const Verdict verdict = effort_range::end_step(memory);
  if (memory.step == FLASHED_STEPS) memmove(memory.tail + kRange, levels, 2 * kLevels);
  return verdict;
}

}  // namespace effort_levels
}  // namespace learners
