#define FLASHED_TABLES_HERE
#include "model.h"

#include "flashed.h"
#include "stored_means.h"

namespace model {
namespace {

flashed_state* state;  // null unless the model is running

}  // namespace

uint32_t hash() { return FLASHED_HASH; }
uint32_t rules_hash() { return FLASHED_RULES_HASH; }

void configure(protocol::Start& settings) {
  settings.period = FLASHED_PERIOD;
  myo_flash_copy(settings.pins, flashed_pins, sizeof flashed_pins);
  myo_flash_copy(&settings.config, &flashed_config, sizeof flashed_config);
}

uint16_t memory() { return (sizeof(flashed_state) + 3) & ~3U; }

void start(uint8_t* memory) { state = reinterpret_cast<flashed_state*>(memory); }

void rest() {
  if (state) flashed_stages_begin(state);
}

void scan(const int16_t* samples) {
  if (state) flashed_stages_sample(state, samples);
}

__attribute__((noinline)) bool predict(const int32_t* features, myo_result& result,
                                       uint16_t calibration) {
  const myo_means stored = stored_means(calibration);
  return flashed_predict(state, features, calibration ? &stored : nullptr, &result);
}

void vote(myo_result& result) { flashed_stages_vote(state, &result, &result); }

int16_t* scratch() { return state->scratch; }

bool gives_effort() { return FLASHED_GIVES_EFFORT; }
bool gives_distance() { return FLASHED_GIVES_DISTANCE; }

}  // namespace model
