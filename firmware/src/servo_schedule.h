// When servo pulses begin and end. Each servo has a slot of the frame, so only one is ever high.
//
// The frame is 20 ms, or 2.5 ms for each of more than eight servos. A pulse that leaves its slot
// less than the shortest gap makes that frame longer.
#pragma once

#include "wiring.h"

// Time is in steps of `kStep` microseconds.
template <uint8_t kServos, uint8_t kStep>
class ServoSchedule {
 public:
  static constexpr uint16_t kShortestGap = 128 / kStep;  // which an edge's interrupt fits in

  struct Edge {
    uint8_t slot;
    bool high;
    uint16_t until_next;
  };

  static uint16_t steps(uint16_t microseconds) {
    return uint16_t((microseconds + kStep / 2) / kStep);
  }

  volatile uint16_t widths[kServos];  // each is read as its pulse begins

  Edge next() {
    const uint8_t slot = slot_;
    if (!pulse_ && (pulse_ = widths[slot])) return Edge{slot, true, pulse_};
    const uint16_t length = slot ? kSlot : kFirstSlot;
    const uint16_t rest = pulse_ + kShortestGap < length ? uint16_t(length - pulse_) : kShortestGap;
    pulse_ = 0;
    slot_ = slot + 1 < kServos ? uint8_t(slot + 1) : 0;
    return Edge{slot, false, rest};
  }

 private:
  static constexpr uint16_t kFrame =
      (kServos * wiring::kServoSlot > wiring::kServoFrame ? kServos * wiring::kServoSlot
                                                          : wiring::kServoFrame) /
      kStep;
  static constexpr uint16_t kSlot = kFrame / kServos, kFirstSlot = kSlot + kFrame % kServos;

  uint16_t pulse_;  // that is under way, or 0
  uint8_t slot_;
};
