// A waveform from the host, played on the Due's DAC in step with sampling: docs/stimulation.md.
// It is only a command signal for a certified, isolated stimulator. Other boards refuse to arm.
#pragma once

#include "protocol.h"

namespace stimulus {

#ifdef __SAM3X8E__

// Takes a protocol::Arm, between runs. It holds for two seconds, and for one run.
protocol::Answer arm(const uint8_t* payload, uint8_t size);

// Takes a protocol::Waveform and the codes that follow it.
void feed(const uint8_t* payload, uint8_t size);

// Call just before sampling starts. Raises the enable pin, unless it returns false.
bool play();

// The code that went to the DAC with a run's scan: 0 once the stimulus has ended. The ring keeps it
// while the host sends no more than half of kStimulusQueue ahead.
uint16_t code(uint32_t scan);

// Drops the enable pin, and disarms.
void stop();

// Tells the host how far it is, every 10 ms from arm() to stop().
void report();

#else

inline protocol::Answer arm(const uint8_t*, uint8_t) { return protocol::kUnknown; }
inline void feed(const uint8_t*, uint8_t) {}
inline bool play() { return false; }
inline uint16_t code(uint32_t) { return 0; }
inline void stop() {}
inline void report() {}

#endif

}  // namespace stimulus
