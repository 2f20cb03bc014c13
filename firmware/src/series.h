// For a model that follows a stimulus: its input, and its predictions, which come with every scan
// and so share their frames. Nothing here can change the stimulus.
#pragma once

#include <myoedge/network.h>

#include "protocol.h"

namespace series {

// What the filters are to take for scan `index`: the code that played with it, or else `counts`.
const uint16_t* input(const protocol::Start& settings, uint32_t index, const uint16_t* counts);

// Gathers a result. Returns false if this model's results have a frame each.
bool gather(uint32_t index, const myo_result& result);

// Sends what is gathered. Returns false if the link had no room for it.
bool send();

// Whether it is time to send.
bool full(const protocol::Start& settings);

}  // namespace series
