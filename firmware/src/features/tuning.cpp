#include "tuning.h"

#include <stddef.h>

#include "flashed.h"
#include "pins.h"
#include "port.h"
#include "run.h"
#include "servos.h"
#include "storage.h"
#include "store.h"

using namespace protocol;

namespace tuning {
namespace {

using Table = flashed_rules_table;

struct Memory {
  Table in_force;
  alignas(uint32_t) Seal seal;  // The draft is this and the table that follows.
  Table draft;
  uint32_t jogged_at;  // only between runs
};

constexpr uint16_t kDraftSize = sizeof(Seal) + sizeof(Table);
constexpr uint16_t kBodySize = kDraftSize - offsetof(Seal, rules);  // what is stored of it
static_assert(sizeof(Memory) <= board::kMemory, "the host's budget must hold");
static_assert(FLASHED_TUNING_AT + sizeof(store::Header) + kBodySize <= store::kSlotSize,
              "the host's budget must hold");

// Numbers that were stored under any other image are ignored.
constexpr uint32_t kImage = FLASHED_IMAGE ^ MYO_BUILD;

uint16_t stored;  // where in storage this image's numbers are, or 0
bool jogging;

Memory& ram() { return *reinterpret_cast<Memory*>(run::memory); }
uint8_t* draft() { return run::memory + offsetof(Memory, seal); }
uint8_t* draft_body() { return draft() + offsetof(Seal, rules); }

void find_stored(store::Record& record) {
  record.load(FLASHED_TUNING_AT);
  const store::Header& header = record.current();
  stored = header.model == kImage && header.size == kBodySize ? record.current_body() : 0;
}

bool allowed(uint16_t word, uint16_t place) {
  const uint8_t kind = myo_flash_u8(&flashed_bounds_of[place]);
  if (!kind)
    return word == myo_flash_u16(reinterpret_cast<const uint16_t*>(&flashed_rules) + place);
  flashed_word_bounds bounds;
  myo_flash_copy(&bounds, &flashed_bounds[kind - 1], sizeof bounds);
  const bool within = word >= bounds.low && word <= bounds.high;
  return within || word == bounds.also[0] || word == bounds.also[1];
}

// Puts the draft in force, if it is whole, was made for this image's structure, and is in bounds.
__attribute__((noinline)) bool take_draft() {
  if (store::crc(FLASHED_STRUCTURE, draft_body(), kBodySize) != ram().seal.crc) return false;
  const uint16_t* words = reinterpret_cast<const uint16_t*>(&ram().draft);
  for (uint16_t place = 0; place < sizeof(Table) / 2; ++place) {
    if (!allowed(words[place], place)) return false;
  }
  if (!flashed_rules_valid(&ram().draft)) return false;
  memcpy(&ram().in_force, words, sizeof(Table));
  return true;
}

// Stores so much of the draft: its body, or nothing to go back to the flashed numbers.
__attribute__((noinline)) Answer save(uint16_t size) {
  store::Record record = {};
  find_stored(record);
  if (!size && !record.current().size) return kDone;
  store::Draft writing;
  writing.begin(record);
  writing.append(draft_body(), size);
  writing.finish();
  writing.commit(kImage);
  writing.finish();
  find_stored(record);
  return writing.failed() ? kNotStored : kDone;
}

Answer write_draft(const uint8_t* payload, uint8_t size) {
  uint16_t first;
  if (size < sizeof first) return kMalformed;
  memcpy(&first, payload, sizeof first);
  size = uint8_t(size - sizeof first);
  if (first > kDraftSize || size > kDraftSize - first) return kMalformed;
  memcpy(draft() + first, payload + sizeof first, size);
  return kDone;
}

Answer apply(const uint8_t* payload, uint8_t size) {
  if (size != 1 || *payload > kForget) return kMalformed;
  if (*payload != kTry && run::running()) return kNotNow;  // A run may be reading storage.
  if (*payload != kForget && !take_draft()) return kMalformed;
  return *payload == kTry ? kDone : save(*payload == kSave ? kBodySize : 0);
}

Answer jog(const uint8_t* payload, uint8_t size) {
#define COUNT(...) +1
  constexpr uint8_t kServos = 0 FLASHED_SERVOS(COUNT);
  if (!kServos || size != 2 * kServos) return kMalformed;
  if (run::running()) return kNotNow;
  const auto pulse = [payload](uint8_t slot) {
    return uint16_t(payload[2 * slot] | uint16_t(payload[2 * slot + 1]) << 8);
  };
  for (uint8_t slot = 0; slot != kServos; ++slot) {
    const uint16_t asked = pulse(slot);
    if (asked && (asked < kShortestPulse || asked > kLongestPulse)) return kMalformed;
  }
  pins::guard(jogging = true);
  ram().jogged_at = port::cycles();
  for (uint8_t slot = 0; slot != kServos; ++slot) servos::set(slot, pulse(slot));
  return kDone;
}

}  // namespace

__attribute__((noinline)) void begin() {
  store::Record record = {};
  find_stored(record);
}

uint32_t rules_hash(uint32_t flashed) {
  if (!stored) return flashed;
  while (storage::busy()) {  // with a calibration
  }
  storage::read(stored, &flashed, sizeof flashed);
  return flashed;
}

uint16_t memory(bool trial) {
  return ((trial ? offsetof(Memory, jogged_at) : sizeof(Table)) + 3) & ~3U;
}

bool start(bool trial) {
  if (trial) return take_draft();
  if (stored) {
    storage::read(uint16_t(stored + sizeof(Seal::rules)), &ram().in_force, sizeof(Table));
  } else {
    myo_flash_copy(&ram().in_force, &flashed_rules, sizeof(Table));
  }
  return true;
}

__attribute__((noinline)) Answer command(const wire::Command& command) {
  if (run::running() && !run::is_trial()) return kNotNow;  // The run has the draft's memory.
  if (command.type == kDraft) return write_draft(command.payload, command.size);
  if (command.type == kApply) return apply(command.payload, command.size);
  return jog(command.payload, command.size);
}

void poll() {
  if (!jogging) return;
  pins::feed();
  if (port::cycles() - ram().jogged_at > F_CPU / 1000 * kJogMilliseconds) end_jog();
}

void end_jog() {
  if (!jogging) return;
  pins::off();
  pins::guard(jogging = false);
}

}  // namespace tuning
