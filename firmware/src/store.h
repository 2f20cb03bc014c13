// Records that survive power-off, such that a power cut at any moment leaves the old or the new.
//
// A record has a slot in each half of storage, with a Header and a body. Of those whose CRC holds,
// the one with the later sequence number is current. A new one is drafted in the other slot, and
// its header comes last.
#pragma once

#include "board.h"

namespace store {

struct Header {
  uint32_t model;           // the hash of the model, or the image, that the body is for
  uint16_t sequence, size;  // of the body; 0 if it says only that there is none
  uint32_t crc;             // of the body, then the fields above
};

constexpr uint16_t kSlotSize = board::kStorage / 2, kCapacity = kSlotSize - sizeof(Header);

// The frames' CRC-32 of the bytes, going on from `before`.
uint32_t crc(uint32_t before, const void* bytes, uint16_t size);

class Record {
 public:
  // Finds the current one, `offset` bytes into each half. Records must share no page of storage.
  // It reads both slots, so call it while nothing is sampled.
  void load(uint16_t offset);

  const Header& current() const { return newest_; }

  // Where in storage the body of the current one starts, and that of the draft.
  uint16_t current_body() const { return uint16_t(newest_at_ + sizeof(Header)); }
  uint16_t draft_body() const { return uint16_t(other_slot() + sizeof(Header)); }

 private:
  friend class Draft;
  uint16_t other_slot() const { return newest_at_ ^ kSlotSize; }

  Header newest_;
  uint16_t newest_at_;  // its slot
};

// It is at the start of each half. Tuned numbers are at the end.
extern Record calibration;

// Writes a record a little at a time. Call nothing else of it until poll() has returned true.
class Draft {
 public:
  void begin(Record& record);

  // The bytes must stay as they are until they have been written.
  void append(const void* bytes, uint16_t size);

  // Makes the draft the current record, once its header has been written.
  void commit(uint32_t model);

  // Writes no more, unless it is committing. May be called at any time.
  void abandon();

  // Takes the next step, if storage is ready for one. Returns whether there is nothing left to do.
  bool poll();

  // Polls until then.
  void finish();

  // Whether a byte read back wrong, as from a worn cell. The current record then stays.
  bool failed() const { return failed_; }

 private:
  Record* record_;
  Header header_;
  const uint8_t* next_;
  uint16_t at_, left_, unchecked_;
  bool committing_, failed_;
};

}  // namespace store
