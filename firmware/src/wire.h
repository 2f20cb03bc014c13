// Frames to and from the host.
#pragma once

#include "protocol.h"

namespace wire {

constexpr uint8_t kHead = 2;  // bytes before a payload: the COBS code and the type
constexpr uint8_t kTail = 5;  // and after it

struct Command {
  uint8_t type, sequence, size;
  const uint8_t* payload;  // null for a Start that the port had no room for
};

// Takes what has arrived. Returns true with a whole command, which is valid until the next call.
bool receive(Command& command);

// How many frames have arrived damaged.
uint16_t bad_commands();

// Sends a payload that has kHead bytes free before it and kTail after, and overwrites all of them.
// If the queue is full, it drops the whole frame and returns false.
bool send_in_place(protocol::Type type, void* payload, uint8_t size);

// A payload with that room around it.
template <typename Payload>
struct Frame {
  uint8_t head[alignof(Payload) > kHead ? alignof(Payload) : kHead];
  Payload payload;
  uint8_t tail[kTail];

  bool send(protocol::Type type, uint8_t size = sizeof(Payload)) {
    return send_in_place(type, reinterpret_cast<uint8_t*>(this) + sizeof head, size);
  }
};

// Sends a copy. Out of line, so that the copy is not always on the stack.
template <typename Payload>
__attribute__((noinline)) bool send(protocol::Type type, const Payload& payload) {
  Frame<Payload> frame;
  frame.payload = payload;
  return frame.send(type);
}

// While set, sending waits for room and drops nothing. Only for runs that are not sampling.
void set_patient(bool patient);

void set_baud(uint32_t baud);

// The cycles that it will take to send what is queued.
uint32_t backlog();

}  // namespace wire
