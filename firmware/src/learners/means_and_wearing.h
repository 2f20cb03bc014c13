// As means_and_effort.h, for a classifier with detectors. The tail goes on with the move of
// wearing.h.
#pragma once

#include <myoedge/wearing.h>

#include "means_and_effort.h"

namespace learners {
namespace means_and_wearing {

using means_and_effort::add;
using means_and_effort::begin;
using means_and_effort::cue;
using means_and_effort::judge;
using means_and_effort::Memory;
using means_and_effort::tail;
using means_and_effort::Verdict;

inline Verdict end_step(Memory& memory) {
  const Verdict verdict = means_and_effort::end_step(memory);
  if (memory.step == FLASHED_STEPS) {
    const int32_t* levels = memory.words + myo_lesson_sums(flashed_relearning);
    myo_wearing_learn(flashed_wearing, reinterpret_cast<const uint8_t*>(levels),
                      memory.tail + FLASHED_STEPS);
  }
  return verdict;
}

}  // namespace means_and_wearing
}  // namespace learners
