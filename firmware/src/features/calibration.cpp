#include "calibration.h"

#include "flashed.h"
#include "panel.h"
#include "storage.h"
#include "store.h"
#include "wire.h"

using namespace protocol;

namespace calibration {

constexpr uint16_t kSize = FLASHED_STEPS * FLASHED_STEP_BYTES + FLASHED_TAIL_BYTES;
static_assert(kSize <= store::kCapacity, "a calibration must fit a slot");

void begin() {
  panel::begin();
  store::calibration.load(0);
}

uint8_t steps() { return FLASHED_STEPS; }

uint16_t stored() {
  const store::Header& header = store::calibration.current();
  const bool ours = header.model == FLASHED_HASH && header.size == kSize;
  return ours ? store::calibration.current_body() : 0;
}

uint32_t identity() {
  const uint32_t crc = store::calibration.current().crc;
  return !stored() ? 0 : crc ? crc : 1;
}

// Out of line, like read(), so that their buffers are not always on the stack.
__attribute__((noinline)) Answer restore() {
  if (!stored()) return kDone;
  store::Draft draft;
  draft.begin(store::calibration);
  draft.commit(FLASHED_HASH);
  draft.finish();
  return draft.failed() ? kNotStored : kDone;
}

__attribute__((noinline)) Answer read(const uint8_t* payload, uint8_t size) {
  struct Reply {
    Excerpt asked;
    uint8_t bytes[kExcerptBytes];
  };
  wire::Frame<Reply> frame;
  Reply& reply = frame.payload;
  if (size != sizeof reply.asked) return kMalformed;
  memcpy(&reply.asked, payload, size);
  const uint16_t offset = reply.asked.first;
  const uint16_t body = reply.asked.draft ? store::calibration.draft_body() : stored();
  if (offset >= kSize) return kMalformed;
  if (!body) return kNotNow;
  const uint8_t some = kSize - offset < kExcerptBytes ? uint8_t(kSize - offset) : kExcerptBytes;
  storage::read(uint16_t(body + offset), reply.bytes, some);
  frame.send(kCalibration, uint8_t(sizeof reply.asked + some));
  return kDone;
}

}  // namespace calibration
