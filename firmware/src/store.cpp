#include "store.h"

#include <myoedge/frame.h>
#include <stddef.h>

#include "port.h"
#include "storage.h"

namespace store {
namespace {

static_assert(!(kSlotSize & (kSlotSize - 1)), "one bit tells the slots apart");

uint8_t byte_at(uint16_t at) {
  uint8_t byte;
  storage::read(at, &byte, 1);
  return byte;
}

// The frames' CRC-32, but a bit at a time: a second copy of their table would take 1 KB of flash.
__attribute__((noinline)) uint32_t add_to_crc(uint32_t crc, uint8_t byte) {
  return ~myo::crc_entry(~crc ^ byte);
}

uint32_t closing_crc(const Header& header, uint32_t of_body) {
  return crc(of_body, &header, offsetof(Header, crc));
}

bool read_whole(uint16_t slot, Header& header) {
  storage::read(slot, &header, sizeof header);
  if (header.size > kCapacity - slot % kSlotSize) return false;
  uint32_t crc = 0;
  for (uint16_t i = 0; i < header.size; ++i) {
    crc = add_to_crc(crc, byte_at(uint16_t(slot + sizeof header + i)));
  }
  return header.crc == closing_crc(header, crc);
}

}  // namespace

Record calibration;

__attribute__((noinline)) uint32_t crc(uint32_t before, const void* bytes, uint16_t size) {
  for (const uint8_t* next = static_cast<const uint8_t*>(bytes); size; --size) {
    before = add_to_crc(before, *next++);
  }
  return before;
}

__attribute__((noinline)) void Record::load(uint16_t offset) {
  while (storage::busy()) {  // a write outlasts a reset
  }
  Header second;
  newest_at_ = offset;
  const bool first_whole = read_whole(offset, newest_);
  const bool second_whole = read_whole(other_slot(), second);
  if (second_whole && (!first_whole || int16_t(second.sequence - newest_.sequence) > 0)) {
    newest_ = second;
    newest_at_ = other_slot();
  } else if (!first_whole) {
    newest_ = Header{};
  }
}

void Draft::begin(Record& record) {
  memset(this, 0, sizeof *this);
  record_ = &record;
  at_ = record.draft_body();
}

void Draft::append(const void* bytes, uint16_t size) {
  if (failed_) return;
  next_ = static_cast<const uint8_t*>(bytes);
  left_ = size;
  header_.size = uint16_t(header_.size + size);
}

void Draft::commit(uint32_t model) {
  if (failed_) return;
  header_.model = model;
  header_.sequence = uint16_t(record_->newest_.sequence + 1);
  header_.crc = closing_crc(header_, header_.crc);
  next_ = reinterpret_cast<const uint8_t*>(&header_);
  left_ = sizeof header_;
  at_ = record_->other_slot();
  committing_ = true;
}

void Draft::abandon() {
  if (!committing_) left_ = unchecked_ = 0;
}

bool Draft::poll() {
  if (storage::busy()) return false;
  for (; unchecked_; --unchecked_, --left_, ++next_) {
    if (byte_at(at_++) != *next_) failed_ = true;
    if (!committing_) header_.crc = add_to_crc(header_.crc, *next_);
  }
  if (failed_) left_ = 0;
  if (left_) {
    unchecked_ = storage::write(at_, next_, left_);
    return false;
  }
  if (committing_ && !failed_) {
    record_->newest_ = header_;
    record_->newest_at_ = record_->other_slot();
  }
  committing_ = false;
  return true;
}

void Draft::finish() {
  while (!poll()) port::idle();
}

}  // namespace store
