#include "streams.h"

#include <myoedge/frame.h>
#include <myoedge/packing.h>

#include "board.h"
#include "model.h"
#include "series.h"
#include "wire.h"

namespace streams {
namespace {

using namespace protocol;

constexpr uint8_t kIndex = 4;  // bytes at the start of every payload here
constexpr uint8_t kOverhead = wire::kHead + kIndex + wire::kTail;

// Scans of 16-bit words, gathered where their frame will be encoded.
struct Gatherer {
  uint16_t* words;  // null if the stream is off
  uint8_t scans;

  uint8_t* payload() const { return reinterpret_cast<uint8_t*>(words) - kIndex; }
};

const Start* run;
Gatherer raw, filtered, differences;
uint32_t dropped;

uint16_t raw_size(uint8_t scans, uint8_t channels) {
  return myo::packed_size(uint16_t(scans * channels), board::kAdcBits);
}

void send(Type type, const Gatherer& from, uint16_t size) {
  dropped += !wire::send_in_place(type, from.payload(), uint8_t(kIndex + size));
}

void send_series() {
  if (!series::send()) ++dropped;
}

void send_raw() {
  send_series();  // A host that has a scan then has its prediction too.
  const uint8_t channels = run->config.channels, scans = raw.scans;
  const uint8_t plain = uint8_t(raw_size(scans, channels));
  raw.scans = 0;
  if (differences.words) {
    const uint8_t size = myo::pack_differences(raw.words, scans, channels, board::kAdcBits,
                                               differences.payload() + kIndex, plain);
    memcpy(differences.payload(), raw.payload(), kIndex);
    if (size) return send(kRawDifferences, differences, size);
  }
  myo::pack<board::kAdcBits>(raw.words, uint8_t(scans * channels), raw.payload() + kIndex);
  send(kRaw, raw, plain);
}

void send_filtered() {
  send(kFiltered, filtered, uint16_t(2 * filtered.scans * run->config.channels));
  filtered.scans = 0;
}

// Returns how many scans there are now.
MYO_INLINE uint8_t gather(Gatherer& into, const uint32_t& index, const void* values) {
  const uint8_t size = uint8_t(2 * run->config.channels), before = into.scans++;
  if (!before) memcpy(into.payload(), &index, kIndex);
  myo_copy(into.payload() + kIndex + before * size, values, size);
  return uint8_t(before + 1);
}

bool fits(uint16_t size) {
  return size && 1 + kIndex + size <= myo::kMaxBody &&
         kOverhead + size + kKeptForReplies < board::kSendQueue;
}

}  // namespace

bool possible(const Start& settings) {
  const uint8_t channels = settings.config.channels;
  return (!(settings.streams & kSendRaw) || fits(raw_size(settings.raw_scans, channels))) &&
         (!(settings.streams & kSendFiltered) ||
          fits(uint16_t(2 * settings.filtered_scans * channels)));
}

uint16_t begin(const Start& settings, uint8_t* memory) {
  uint16_t used = 0;
  const auto place = [&](Gatherer& gatherer, bool on, uint16_t size) {
    uint8_t* words = on && memory ? memory + used + wire::kHead + kIndex : nullptr;
    gatherer = Gatherer{reinterpret_cast<uint16_t*>(words), 0};
    if (on) used = uint16_t(used + ((kOverhead + size + 1U) & ~1U));
  };
  const uint8_t channels = settings.config.channels;
  const bool sends_raw = settings.streams & kSendRaw;
  place(raw, sends_raw, uint16_t(2 * settings.raw_scans * channels));
  place(differences, sends_raw && (settings.options & kLossless),
        raw_size(settings.raw_scans, channels));
  place(filtered, settings.streams & kSendFiltered,
        uint16_t(2 * settings.filtered_scans * channels));
  run = &settings;
  dropped = 0;
  return used;
}

void scan(const uint32_t& index, const uint16_t* counts, const int16_t* samples) {
  if (raw.words && gather(raw, index, counts) == run->raw_scans) send_raw();
  if (filtered.words && gather(filtered, index, samples) == run->filtered_scans) send_filtered();
}

// Out of line, so that its frame is not on the stack while a window is computed.
__attribute__((noinline)) void features(uint32_t index, const int32_t* values, uint16_t count) {
  if (!(run->streams & kSendFeatures)) return;
  struct __attribute__((packed)) Part {
    Features head;
    int32_t values[kFeaturesPerFrame];
  };
  wire::Frame<Part> frame;
  for (uint16_t first = 0; first < count; first = uint16_t(first + kFeaturesPerFrame)) {
    const uint8_t size =
        uint8_t(4 * (count - first < kFeaturesPerFrame ? count - first : kFeaturesPerFrame));
    frame.payload.head = Features{index, first};
    memcpy(frame.payload.values, values + first, size);
    dropped += !frame.send(kFeatures, uint8_t(sizeof(Features) + size));
  }
}

__attribute__((noinline)) void prediction(uint32_t index, const myo_result& result) {
  if (!(run->streams & kSendPredictions)) return;
  if (series::gather(index, result)) {
    if (series::full(*run)) send_series();
    return;
  }
  struct Longest {
    Prediction head;
    uint8_t more[sizeof(Effort) + sizeof(Distance)];
  };
  wire::Frame<Longest> frame;
  frame.payload.head = Prediction{index, result.value, result.confidence, result.digest};
  uint8_t more = 0;
  if (model::gives_effort()) {
    const Effort effort = {result.effort};
    memcpy(frame.payload.more, &effort, sizeof effort);
    more = sizeof effort;
  }
  if (model::gives_distance()) {
    const Distance far = {uint16_t(result.distance), uint8_t(result.distance >> 16),
                          result.rejected};
    memcpy(frame.payload.more + more, &far, sizeof far);
    more = uint8_t(more + sizeof far);
  }
  dropped += !frame.send(kPrediction, uint8_t(sizeof(Prediction) + more));
}

void decision(uint8_t* payload, uint8_t size) {
  if (run->streams & kSendDecisions) dropped += !wire::send_in_place(kDecision, payload, size);
}

void flush() {
  send_series();
  if (raw.scans) send_raw();
  if (filtered.scans) send_filtered();
}

uint32_t dropped_frames() { return dropped; }

}  // namespace streams
