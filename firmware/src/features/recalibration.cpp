// Time here is in ticks of a few scans, so that injected samples go the same way as the ADC's.
#include "recalibration.h"

#include "calibration.h"
#include "flashed.h"
#include "learner.h"
#include "outputs.h"
#include "panel.h"
#include "port.h"
#include "recalibration_state.h"
#include "wire.h"

using namespace protocol;

namespace recalibration {
namespace {

constexpr uint8_t kSecond = FLASHED_TICKS_A_SECOND;  // ticks
constexpr uint8_t kSignalTicks = 3 * kSecond;        // for which the LED shows an outcome
constexpr uint8_t kFlickerBit = 2;      // of a count of ticks: about 12 flashes a second
constexpr uint8_t kDarkBlinks = 3;      // the pause on each side of a cue's flashes, in blinks
constexpr uint8_t kLongestBlink = 100;  // which keeps the longest cue within 16 bits

// Finds bad input. A model with rules has such a watch already.
struct Watch {
  struct {
    myo_control control;
    flashed_parts parts;
  } own[FLASHED_DECIDES ? 0 : 1];

  void begin() {
    if (!FLASHED_DECIDES) flashed_rules_begin(&own->control, &own->parts);
  }
  bool halted(const uint16_t* counts) {
    if (FLASHED_DECIDES) return outputs::halted();
    flashed_rules_sample(&own->control, &own->parts, counts);
    return own->control.state != MYO_STARTING;
  }
  uint8_t fault() const {
    return FLASHED_DECIDES ? outputs::input_fault() : flashed_rules_input_fault(&own->parts);
  }
};

struct Run : State {
  Watch watch;
  learner::Memory lesson;  // last, since an AVR reaches only the first 64 bytes cheaply
};
static_assert(sizeof(Run) <= FLASHED_RECALIBRATION_BYTES, "the host's budget must hold");

Run* run;
bool awake;  // whether scans matter: there is a button to watch, or a host has sent its command
bool hosted;
uint8_t options;
uint16_t used;

bool busy() { return awake && run->phase != kIdle; }

// Samples that are injected can wait for storage.
bool storage_ready() {
  while (!run->draft.poll()) {
    if (!(options & kInjected)) return false;
    port::idle();
  }
  return true;
}

void use_stored() { used = options & kCalibrated ? calibration::stored() : 0; }

void enter(Phase phase, uint16_t length) {
  run->phase = phase;
  run->left = length;
}

void cue(uint8_t step) {
  run->step = step;
  enter(kCueing, uint16_t((2U * step + 1 + 2 * kDarkBlinks) * run->schedule.blink));
}

void begin() {
  learner::begin(run->lesson);
  run->tail_begun = false;
  run->draft.begin(store::calibration);
  run->watch.begin();
  run->until_tick = run->schedule.tick;
  cue(0);
}

// Once the draft is being committed, nothing changes the outcome.
void end(uint8_t outcome) {
  if (run->phase == kEnding) return;
  run->draft.abandon();
  run->outcome = outcome;
  enter(kEnding, 0);
}

void restore() {
  run->draft.begin(store::calibration);
  if (calibration::stored()) run->draft.commit(FLASHED_HASH);
  end(kRestored);
}

void judge() {
  if (FLASHED_TAIL_BYTES && !run->tail_begun) {
    run->tail_begun = true;
    return run->draft.append(learner::tail(run->lesson), FLASHED_TAIL_BYTES);
  }
  learner::Verdict verdict;
  if (!learner::judge(run->lesson, store::calibration.draft_body(), verdict)) return;
  if (verdict == kAccepted && run->schedule.keep) run->draft.commit(FLASHED_HASH);
  end(verdict);
}

void finish() {
  if (run->draft.failed()) run->outcome = kNotKept;
  if (run->outcome == kAccepted) options |= kCalibrated;
  use_stored();
  const bool judged = run->outcome < kFault;
  if (judged && !run->schedule.keep)
    used = store::calibration.draft_body();  // a rehearsal, good or bad
  run->signal_left = kSignalTicks;
  enter(kIdle, 0);
}

void advance() {
  if (run->phase == kIdle || run->phase == kMeasuring) return;
  if (run->left && --run->left) return;
  if (run->phase == kCueing) return enter(kSettling, run->schedule.settle);
  if (!storage_ready()) return;  // the last step's bytes are still in the lesson's memory
  if (run->phase == kEnding) return finish();
  if (run->draft.failed()) return end(kNotKept);
  if (run->phase == kSettling) return enter(kMeasuring, run->schedule.windows);
  judge();
}

void obey(Button::Request request) {
  if (request == Button::kPress && run->phase != kIdle) {
    run->button.ignore_hold(kSecond);
    end(kCancelled);
  } else if (request == Button::kRecalibrate) {
    begin();
  } else if (request == Button::kRestore) {
    restore();
  }
}

bool lit() {
  const bool flicker = run->ticks & kFlickerBit;
  if (run->phase == kCueing && run->left) {  // a flash for the first step, two for the second, ...
    const uint16_t blink = uint16_t((run->left - 1U) / run->schedule.blink - kDarkBlinks);
    return blink <= 2U * run->step && blink % 2 == 0;
  }
  if (run->phase != kIdle) return run->phase == kSettling || run->phase == kMeasuring;
  if (run->button.pending(kSecond))
    return run->button.pending(kSecond) == Button::kRecalibrate || flicker;
  if (!run->signal_left) return false;
  const bool good = run->outcome == kAccepted || run->outcome == kRestored;
  return good ? run->signal_left < kSignalTicks / 2 : flicker;
}

__attribute__((noinline)) void tick() {
  run->until_tick = run->schedule.tick;
  ++run->ticks;
  if (run->signal_left) --run->signal_left;
  advance();
  if (!hosted) obey(run->button.tick(panel::pressed(), kSecond));
  if (!FLASHED_LED_SHARED || showing()) panel::light(lit());
}

__attribute__((noinline)) void tend(const uint16_t* counts) {
  run->draft.poll();
  if (run->phase != kEnding && run->watch.halted(counts)) end(kFault);
}

__attribute__((noinline)) void report(uint32_t index) {
  run->reported = run->phase;
  const Progress progress = {index, run->phase, run->step, run->outcome, 0};
  if (hosted) wire::send(kProgress, progress);
}

__attribute__((noinline)) void end_step() {
  const learner::Verdict verdict = learner::end_step(run->lesson);
  run->draft.append(&run->lesson, FLASHED_STEP_BYTES);
  if (verdict && run->schedule.keep) {
    end(verdict);
  } else if (run->step + 1 < FLASHED_STEPS) {
    cue(uint8_t(run->step + 1));
  } else {
    enter(kJudging, 0);
  }
}

__attribute__((noinline)) void learn(const int32_t* features, int16_t* scratch,
                                     myo_result& result) {
  result.rejected = result.cued = true;  // so the outputs hold still, and no trigger fires
  if (FLASHED_CUE_OUTPUTS && run->phase <= kMeasuring) learner::cue(run->step, result);
  if (run->phase != kMeasuring) return;
  learner::add(run->lesson, features, scratch, run->watch.fault());
  if (!--run->left) end_step();
}

}  // namespace

uint16_t memory() { return (sizeof(Run) + 3) & ~3U; }

void start(uint8_t* memory, uint8_t run_options, bool by_host) {
  run = reinterpret_cast<Run*>(memory);
  options = run_options;
  hosted = by_host;
  awake = run && !hosted;
  use_stored();
  if (!run) return;
  memset(memory, 0, sizeof(Run));
  run->schedule = Schedule FLASHED_SCHEDULE;
  run->until_tick = run->schedule.tick;
  run->button.ignore_hold(kSecond);
}

void stop() {
  if (busy()) {
    end(kCancelled);
    run->draft.finish();
  }
  panel::light(false);
  run = nullptr;
  awake = false;
}

__attribute__((noinline)) Answer command(const uint8_t* payload, uint8_t size) {
  Schedule schedule;
  if (size != sizeof schedule) return kMalformed;
  memcpy(&schedule, payload, size);
  if (!schedule.tick || !schedule.windows || schedule.blink > kLongestBlink) return kMalformed;
  const bool rehearsal_could_drive = !schedule.keep && !(options & kInjected);
  if (!run || !hosted || busy() || rehearsal_could_drive) return kNotNow;
  run->schedule = schedule;
  awake = true;
  begin();
  return kDone;
}

void scan(const uint32_t& index, const uint16_t* counts) {
  if (!awake) return;
  if (run->phase != kIdle) tend(counts);
  if (!--run->until_tick) tick();
  if (run->phase != run->reported) report(index);
}

void overrun() {
  if (busy()) end(kOverrun);
}

bool window(const int32_t* features, int16_t* scratch, myo_result& result) {
  if (!busy()) return false;
  learn(features, scratch, result);
  return true;
}

bool showing() {
  return awake && (run->phase != kIdle || run->signal_left || run->button.pending(kSecond));
}

uint16_t in_force() { return used; }

}  // namespace recalibration
