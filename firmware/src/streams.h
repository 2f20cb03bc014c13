// Gathers a run's samples, features and predictions into frames.
#pragma once

#include "protocol.h"

namespace streams {

// Returns the bytes that the frames of these settings take at `memory`; with null, it only counts.
// The settings must outlive the run.
uint16_t begin(const protocol::Start& settings, uint8_t* memory);

// Whether every frame of these settings fits the protocol and the send queue.
bool possible(const protocol::Start& settings);

void scan(const uint32_t& index, const uint16_t* counts, const int16_t* filtered);
void features(uint32_t index, const int32_t* values, uint16_t count);
void prediction(uint32_t index, const myo_result& result);

// Overwrites the payload and the room around it, as wire::send_in_place does.
void decision(uint8_t* payload, uint8_t size);

// Sends the frames that are part full.
void flush();

uint32_t dropped_frames();

}  // namespace streams
