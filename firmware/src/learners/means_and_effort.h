// As means.h, for a classifier that gives an effort. The tail is each class's activity.
#pragma once

#include <myoedge/effort_lesson.h>

#include "means.h"

namespace learners {
namespace means_and_effort {

using means::cue;
using means::judge;
using means::Verdict;

struct Memory : means::Memory {
  myo_tally tally;
  uint16_t tail[FLASHED_TAIL_WORDS];
  uint8_t step;
};

inline void begin(Memory& memory) {
  memory.tally = myo_tally{};
  memory.step = 0;
  means::begin(memory);
}

inline void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t fault) {
  myo_tally_add(&memory.tally, myo_effort_activity(flashed_effort, features));
  means::add(memory, features, scratch, fault);
}

inline Verdict end_step(Memory& memory) {
  memory.tail[memory.step++] = myo_tally_end(&memory.tally);
  return means::end_step(memory);
}

inline const void* tail(const Memory& memory) { return memory.tail; }

}  // namespace means_and_effort
}  // namespace learners
