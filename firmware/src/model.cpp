#include "model.h"

#include "learner.h"
#include "storage.h"

#ifdef FLASHED_BUTTON
namespace {

#ifdef FLASHED_PROTOTYPES
void read_stored(void* to, const void* from, size_t size) {
  storage::read(uint16_t(uintptr_t(from)), to, uint16_t(size));
}

myo_means stored_means(uint16_t at) { return {read_stored, reinterpret_cast<const void*>(at)}; }
#endif

#if FLASHED_TAIL_BYTES
constexpr uint16_t kTailAt = FLASHED_STEPS * FLASHED_STEP_BYTES;
#endif

#ifdef FLASHED_EFFORT
uint16_t stored_activity(uint16_t calibration, uint8_t number) {
  uint16_t activity = 0;
  if (number != MYO_NO_REST) {
    storage::read(uint16_t(calibration + kTailAt + 2U * number), &activity, sizeof activity);
  }
  return activity;
}

uint16_t calibrated_effort(const int32_t* features, uint8_t number, uint16_t calibration) {
  const uint8_t rest = uint8_t(myo_flash_u16(flashed_effort + MYO_EFFORT_REST));
  return myo_effort_line(myo_effort_activity(flashed_effort, features),
                         stored_activity(calibration, rest), stored_activity(calibration, number),
                         myo_flash_u16(flashed_effort + MYO_EFFORT_CLASSES + 2 * number));
}
#endif

}  // namespace

namespace learner {

#if FLASHED_TAIL_BYTES
const void* tail(const Memory& memory) { return memory.tail; }
#else
const void* tail(const Memory&) { return nullptr; }
#endif

#ifdef FLASHED_EFFORT_RANGE
void begin(Memory& memory) { memory = Memory{}; }

void cue(uint8_t step, myo_result& result) {
  result.value = step == 0 ? 0 : step == 1 ? MYO_FULL_EFFORT : -MYO_FULL_EFFORT;
  result.rejected = false;
}

// A saturated squeeze is a good one, and a broken wire ends the recalibration by itself.
void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t) {
  myo_result drive;
  myo_network_run(flashed_network, features, scratch, &drive);
  myo_tally_add(&memory.tally, myo_lifted(drive.value));
}

Verdict end_step(Memory& memory) {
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

bool judge(Memory& memory, uint16_t, Verdict& verdict) {
  verdict = memory.verdict;
  return true;
}
#else
void begin(Memory& memory) {
#ifdef FLASHED_EFFORT
  memory.tally = myo_tally{};
  memory.step = 0;
#endif
  myo_lesson_begin(&memory.lesson);
  myo_judging_begin(&memory.judging);
}

void cue(uint8_t step, myo_result& result) {
  result.value = step;
  result.confidence = 255;
  result.effort = MYO_FULL_EFFORT;
  result.rejected = false;
}

void add(Memory& memory, const int32_t* features, int16_t* scratch, uint8_t fault) {
#ifdef FLASHED_EFFORT
  myo_tally_add(&memory.tally, myo_effort_activity(flashed_effort, features));
#endif
  myo_network_inputs(flashed_network + 2, features, scratch, myo_flash_u8(flashed_network));
  myo_whiten(flashed_relearning, scratch);
  myo_lesson_add(&memory.lesson, flashed_relearning, memory.words, features, scratch, fault);
}

Verdict end_step(Memory& memory) {
#ifdef FLASHED_EFFORT
  memory.tail[memory.step++] = myo_tally_end(&memory.tally);
#endif
  return myo_lesson_end_class(&memory.lesson, flashed_relearning, memory.words, memory.words);
}

bool judge(Memory& memory, uint16_t stored, Verdict& verdict) {
  const myo_means means = stored_means(stored);
  verdict =
      myo_judging_step(&memory.judging, &memory.lesson, flashed_relearning, memory.words, &means);
  return verdict != MYO_STILL_JUDGING;
}
#endif

}  // namespace learner
#endif

namespace model {

#ifdef MYO_MODEL
uint32_t hash() { return FLASHED_HASH; }

void configure(protocol::Start& settings) {
  settings.period = FLASHED_PERIOD;
  myo_flash_copy(settings.pins, flashed_pins, sizeof flashed_pins);
  myo_flash_copy(&settings.config, &flashed_config, sizeof flashed_config);
}

uint16_t scratch() { return FLASHED_SCRATCH; }

void predict(const int32_t* features, int16_t* scratch, myo_result& result, uint16_t calibration) {
  static_cast<void>(calibration);
#if defined(FLASHED_BUTTON) && defined(FLASHED_PROTOTYPES)
  const myo_means stored = stored_means(calibration), *means = calibration ? &stored : nullptr;
  const uint8_t* prototypes = calibration ? flashed_relearning : flashed_prototypes;
  myo_classify(flashed_network, prototypes, means, features, scratch, &result);
#elif defined(FLASHED_PROTOTYPES)
  myo_classify(flashed_network, flashed_prototypes, nullptr, features, scratch, &result);
#else
  myo_network_run(flashed_network, features, scratch, &result);
#endif
#if defined(FLASHED_BUTTON) && defined(FLASHED_EFFORT_RANGE)
  if (calibration) {
    myo_effort_range range;
    storage::read(uint16_t(calibration + kTailAt), &range, sizeof range);
    result.value = myo_effort_within(&range, result.value);
    return;
  }
#elif defined(FLASHED_BUTTON) && defined(FLASHED_EFFORT)
  if (calibration) {
    result.effort = calibrated_effort(features, uint8_t(result.value), calibration);
    return;
  }
#endif
#ifdef FLASHED_EFFORT_RANGE
  myo_effort_range_run(&flashed_effort_range, &result);
#endif
#ifdef FLASHED_EFFORT
  myo_effort_run(flashed_effort, features, &result);
#endif
}
#else
uint32_t hash() { return 0; }
void configure(protocol::Start&) {}
uint16_t scratch() { return 0; }
void predict(const int32_t*, int16_t*, myo_result&, uint16_t) {}
#endif

#ifdef FLASHED_EFFORT
bool gives_effort() { return true; }
#else
bool gives_effort() { return false; }
#endif

#ifdef FLASHED_PROTOTYPES
bool gives_distance() { return true; }
#else
bool gives_distance() { return false; }
#endif

}  // namespace model
