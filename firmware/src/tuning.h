// Changing the numbers of the rules without flashing. See docs/protocol.md.
//
// A tunable image runs its rules from a table at the start of the run's memory. The host writes a
// draft behind that, which is neither run nor stored until it is whole and within its bounds.
#pragma once

#include "wire.h"

namespace tuning {

// After a reset.
void begin();

// That of the rules with the stored numbers, or else `flashed`. A trial does not change it.
uint32_t rules_hash(uint32_t flashed);

// The bytes that a run of the model needs, a multiple of 4. A `trial` keeps the draft too.
uint16_t memory(bool trial);

// Gives a run the stored numbers, or else the flashed ones. A `trial` takes the draft, and returns
// false if that is not sound.
bool start(bool trial);

// Carries out a Draft, Apply or Jog.
protocol::Answer command(const wire::Command& command);

// Ends a jog that the host has not kept up. Call it at least every few milliseconds.
void poll();

// Leaves any jogged servo without pulses.
void end_jog();

}  // namespace tuning
