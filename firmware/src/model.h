// The model that was built into this image, if any.
#pragma once

#include "protocol.h"

namespace model {

// Each is 0 if there is none.
uint32_t hash();
uint32_t rules_hash();

// Replaces the period, pins and pipeline in `settings` with the model's own.
void configure(protocol::Start& settings);

// The bytes that a run of the model needs, a multiple of 4.
uint16_t memory();

// Runs in `memory`, or with null is left out of the run.
void start(uint8_t* memory);

// Forgets all that its stages keep between windows.
void rest();

// Takes a filtered sample of every channel.
void scan(const int16_t* samples);

// Returns true if the window gives a `result`. `calibration` is where in storage the one to obey
// starts, or 0.
bool predict(const int32_t* features, myo_result& result, uint16_t calibration);

// Turns what predict() left in `result` into what the outputs should get.
void vote(myo_result& result);

// The network's, which a learner may use between predictions.
int16_t* scratch();

// Whether predict() sets the result's effort.
bool gives_effort();

// Whether predict() sets the result's distance, and may reject.
bool gives_distance();

}  // namespace model
