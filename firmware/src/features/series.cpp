#include "series.h"

#include "flashed.h"
#include "stimulus.h"
#include "wire.h"

namespace series {
namespace {

using namespace protocol;

struct Gathered {
  Series head;
  uint16_t steps[kSeriesPerFrame];
};
wire::Frame<Gathered> frame;
uint8_t count;
uint16_t played;

}  // namespace

const uint16_t* input(const Start& settings, uint32_t index, const uint16_t* counts) {
  if (!(settings.options & kUseModel) || !(settings.options & kStimulate)) return counts;
  played = stimulus::code(index - settings.first_index);
  return &played;
}

bool gather(uint32_t index, const myo_result& result) {
  if (!count) frame.payload.head = Series{index, FLASHED_NARX_STEP};
  frame.payload.steps[count++] = result.digest;
  return true;
}

bool send() {
  const uint8_t size = uint8_t(sizeof(Series) + 2 * count);
  if (!count) return true;
  count = 0;
  return frame.send(kSeries, size);
}

// Four frames go for each of raw samples, so that a prediction waits about 10 ms at most.
bool full(const Start& settings) {
  return count == kSeriesPerFrame || 4 * count >= settings.raw_scans;
}

}  // namespace series
