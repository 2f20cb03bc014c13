// A run: scans from the ADC or the host go through the pipeline and out to the streams.
#pragma once

#include "board.h"
#include "protocol.h"

namespace run {

// Each run shares it out afresh. What tuning needs comes first.
extern uint8_t memory[board::kMemory];

// Stops any run, and starts one from the bytes of a protocol::Start.
protocol::Answer start(const uint8_t* settings);

// Starts the flashed model, if there is one, with nothing streamed.
void start_alone();

// Sends what is left, then a last status.
void stop();

bool running();

// Whether the last run that was asked for is of the model, with the numbers of the host's draft.
bool is_trial();

// Takes scans from the host: their first index, then 16-bit counts. They must stay where they are
// until the next step().
protocol::Answer inject(const uint8_t* payload, uint8_t size);

// Processes one scan from the ADC or all that were injected, or else waits a little for work.
void step();

}  // namespace run
