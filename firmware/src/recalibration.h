// Making a calibration during a run: the button, the cues and the steps. See docs/adapt.md.
#pragma once

#include "protocol.h"

namespace recalibration {

// The bytes that it works in, a multiple of 4.
uint16_t memory();

// A run of the model starts, with these protocol::Option bits. `memory` is null if the run has none
// to spare. The button works only if no host started the run.
void start(uint8_t* memory, uint8_t options, bool hosted);
void stop();

// Begins as the button does, but to a protocol::Schedule.
protocol::Answer command(const uint8_t* payload, uint8_t size);

// Takes every scan, before any window that it closes.
void scan(const uint32_t& index, const uint16_t* counts);
void overrun();

// Takes a window. During a recalibration it returns true, with the result that the outputs are to
// follow in place of the model's.
bool window(const int32_t* features, int16_t* scratch, myo_result& result);

// Whether it has something to show on its LED.
bool showing();

// Where in storage the calibration that this run uses starts; 0 for none.
uint16_t in_force();

}  // namespace recalibration
