// From a button's level at each tick to what the wearer asks for.
//
// A hold acts when it ends, and only if its start was seen. So a button that sticks, or that is
// down at power-on, asks for nothing.
#pragma once

#include <stdint.h>

// `second` is the ticks in one.
class Button {
 public:
  enum Request : uint8_t { kNothing, kPress, kRecalibrate, kRestore };

  // The hold that is under way, if any, will ask for nothing.
  void ignore_hold(uint8_t second) {
    held_ = kStuck * second;
    down_ = true;
    changed_ = 0;
  }

  // What letting go now would ask for.
  Request pending(uint8_t second) const {
    if (!down_ || held_ < second || held_ >= kStuck * second) return kNothing;
    return held_ < kLong * second ? kRecalibrate : kRestore;
  }

  Request tick(bool down, uint8_t second) {
    if (down_ && held_ < kStuck * second) ++held_;
    changed_ = down == down_ ? 0 : uint8_t(changed_ + 1);
    if (changed_ < kSteadyTicks) return kNothing;
    const Request request = down ? kPress : pending(second);
    down_ = down;
    held_ = changed_ = 0;
    return request;
  }

 private:
  static constexpr uint8_t kSteadyTicks = 3;         // longer than contacts bounce
  static constexpr uint16_t kLong = 5, kStuck = 15;  // seconds

  uint16_t held_;
  uint8_t changed_;
  bool down_;
};
