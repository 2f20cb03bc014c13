#include "wire.h"

#include <myoedge/frame.h>

#include "port.h"

namespace wire {
namespace {

static_assert(kTail == myo::kFrameTail, "room for the CRC and the closing zero");
static_assert(port::kLongestCommand == kHead + 1 + protocol::kMaxCommand + kTail - 1,
              "all of a frame but its closing zero");

uint8_t received;  // bytes of the next command, kept or not
uint16_t damaged;
uint16_t byte_cycles;
bool waits;

// A Start may be too long to keep, so its CRC is worked out as it comes.
constexpr uint32_t kSoundCrc = 0xDEBB20E3UL;  // the remainder of any body with its own CRC after it
uint32_t start_crc;
uint8_t next_zero;  // the place of COBS's next code

__attribute__((noinline)) void check_start(uint8_t byte) {
  if (received == 1) {
    start_crc = 0xFFFFFFFFUL;
    next_zero = port::inbox()[0];
  }
  if (received == next_zero) {
    next_zero = byte <= port::kLongestCommand ? uint8_t(next_zero + byte) : 0;
    byte = 0;
  }
  start_crc = myo::crc_entry(start_crc ^ byte);
}

bool open(uint8_t* frame, uint8_t size, Command& command) {
  if (size <= port::inbox_size()) {
    const uint8_t body = myo::open_frame(frame, size);
    command = Command{frame[1], frame[2], uint8_t(body - 2), frame + 3};
    return body >= 2;
  }
  const bool numbered_zero = frame[0] == 2;  // COBS starts with the place of the first zero
  command = Command{frame[1], numbered_zero ? uint8_t(0) : frame[2], 0, nullptr};
  return size == port::kLongestCommand && command.type == protocol::kStart && next_zero == size &&
         start_crc == kSoundCrc;
}

}  // namespace

bool receive(Command& command) {
  for (int16_t byte; (byte = port::receive()) >= 0;) {
    if (byte) {
      if (received < port::inbox_size()) port::inbox()[received] = uint8_t(byte);
      if (received > port::kLongestCommand) continue;
      if (received && port::inbox()[1] == protocol::kStart) check_start(uint8_t(byte));
      ++received;
    } else if (received) {
      const uint8_t size = received;
      received = 0;
      if (open(port::inbox(), size, command)) return true;
      ++damaged;
    }
  }
  return false;
}

uint16_t bad_commands() { return damaged; }

bool send_in_place(protocol::Type type, void* payload, uint8_t size) {
  const bool bulk = type >= protocol::kRaw && type < protocol::kPrediction;
  const uint16_t needed = uint16_t(kHead + size + kTail + (bulk ? protocol::kKeptForReplies : 0));
  while (port::queued() + needed >= board::kSendQueue) {
    if (!waits || needed >= board::kSendQueue) return false;
    port::idle();
  }
  uint8_t* frame = static_cast<uint8_t*>(payload) - kHead;
  frame[1] = type;
  port::send(frame, myo::seal_frame(frame, uint8_t(size + 1)));
  return true;
}

void set_patient(bool patient) { waits = patient; }

void set_baud(uint32_t baud) {
  port::set_baud(baud);
  byte_cycles = uint16_t(10 * uint32_t(F_CPU) / baud);
  const uint8_t zero = 0;  // ends whatever the host has heard so far
  port::send(&zero, 1);
}

// Two more bytes may be inside the UART.
uint32_t backlog() { return uint32_t(port::queued() + 2) * byte_cycles; }

}  // namespace wire
