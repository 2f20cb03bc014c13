// The flashed model's decisions, and the pins that follow them.
#pragma once

#include "protocol.h"

namespace outputs {

// After a reset: every output low.
void begin();

// The bytes that a run of the model needs, a multiple of 4.
uint16_t memory();

// Starts deciding. Pins follow only if `driving`, which injected samples never are.
void start(uint8_t* memory, bool driving);
void stop();

// Takes every scan, and the time in cycles at which it began.
void scan(const uint16_t* counts, const uint32_t& time);
void decide(uint32_t index, const myo_result& result);
void overrun();

// Whether a fault has stopped the decisions, and what myo_watch_fault says. Only with rules.
bool halted();
uint8_t input_fault();

}  // namespace outputs
