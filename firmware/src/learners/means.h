// A classifier's recalibration: a step for each class, which yields the class's mean.
#pragma once

#include <myoedge/calibration.h>

#include "flashed.h"
#include "stored_means.h"

namespace learners {
namespace means {

using Verdict = uint8_t;

struct Memory {
  int32_t words[FLASHED_LESSON_WORDS];
  myo_judging judging;
  myo_lesson lesson;
};

inline void begin(Memory& memory) {
  myo_lesson_begin(&memory.lesson);
  myo_judging_begin(&memory.judging);
}

inline void cue(uint8_t step, myo_result& result) {
  result.value = step;
  result.confidence = 255;
  result.effort = MYO_FULL_EFFORT;
  result.rejected = false;
}

inline void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t fault) {
  myo_network_inputs(flashed_network + 2, features, scratch, myo_flash_u8(flashed_network));
  myo_whiten(flashed_relearning, scratch);
  myo_lesson_add(&memory.lesson, flashed_relearning, memory.words, features, scratch, fault);
}

inline Verdict end_step(Memory& memory) {
  return myo_lesson_end_class(&memory.lesson, flashed_relearning, memory.words, memory.words);
}

inline const void* tail(const Memory&) { return nullptr; }

inline bool judge(Memory& memory, uint16_t stored, Verdict& verdict) {
  const myo_means means = stored_means(stored);
  verdict =
      myo_judging_step(&memory.judging, &memory.lesson, flashed_relearning, memory.words, &means);
  return verdict != MYO_STILL_JUDGING;
}

}  // namespace means
}  // namespace learners
