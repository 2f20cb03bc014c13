// What a recalibration keeps, whatever the model. The host's budget takes its size from here.
#pragma once

#include "button.h"
#include "protocol.h"
#include "store.h"

namespace recalibration {

struct State {
  protocol::Schedule schedule;
  Button button;
  uint16_t left;  // ticks of this phase, or windows while measuring
  uint8_t until_tick, ticks, signal_left, step, outcome;
  protocol::Phase phase, reported;
  bool tail_begun;
  store::Draft draft;
};

}  // namespace recalibration
