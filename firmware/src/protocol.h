// The messages, laid out as on the wire: little-endian, with no padding. See docs/protocol.md.
#pragma once

#include <myoedge.h>

namespace protocol {

constexpr uint8_t kVersion = 1;
constexpr uint32_t kFirstBaud = 115200;

enum Type : uint8_t {
  // To the host.
  kHello = 0x01,
  kAnswer = 0x02,
  kStatus = 0x03,
  kStimulus = 0x04,
  kRaw = 0x10,
  kRawDifferences = 0x11,
  kFiltered = 0x12,
  kFeatures = 0x13,
  kPrediction = 0x14,
  kDecision = 0x15,
  // To the board.
  kDescribe = 0x81,
  kSetBaud = 0x82,
  kStart = 0x83,
  kStop = 0x84,
  kInject = 0x85,
  kRelease = 0x86,
  kArm = 0x87,
  kWaveform = 0x88,
};

enum Answer : uint8_t { kDone, kUnknown, kMalformed, kTooFast, kTooLarge, kNoModel, kNotNow };

enum Stream : uint8_t {
  kSendRaw = 1,
  kSendFiltered = 2,
  kSendFeatures = 4,
  kSendPredictions = 8,
  kSendDecisions = 16
};

enum Option : uint8_t { kInjected = 1, kUseModel = 2, kLossless = 4, kStimulate = 8 };

struct Hello {
  uint8_t version;  // first in every version of the protocol
  uint8_t board, adc_bits, channels;
  uint32_t build, model, clock;
  uint16_t memory, send_queue, scan_queue, stack_used, stack_spare;
  uint8_t running, reserved;
};

struct Start {
  uint32_t period;  // CPU cycles from one scan to the next
  uint32_t first_index;
  uint8_t streams, options;
  uint8_t raw_scans, filtered_scans;  // in a frame
  uint8_t pins[12];
  myo_config config;
};

struct Status {
  uint32_t index;  // of the next scan
  uint32_t dropped_frames, overruns;
  uint32_t latency;  // the longest so far, in cycles
  uint16_t load;     // since the last status, in thousandths
  uint16_t bad_commands;
};

// The Due's stimulus.
constexpr uint16_t kStimulusQueue = 4096;  // codes that may be sent ahead of the one playing

enum StimulusState : uint8_t {
  kUnarmed,
  kArmed,
  kPlaying,
  kFinished,
  kStoppedByHost,
  kLinkLost,
  kUnderrun,
  kOverCap,
};

struct Arm {
  uint32_t length;  // codes
  uint16_t cap, reserved;
};

struct Waveform {
  uint32_t heard;  // the time of the last Stimulus that the host has seen
  uint32_t index;  // of the first of the 16-bit codes that follow
};

struct Stimulus {
  uint32_t time;  // milliseconds
  uint32_t received, played;
  uint8_t state, reserved[3];
};

static_assert(sizeof(Hello) == 28 && sizeof(Start) == 112 && sizeof(Status) == 20, "no padding");

}  // namespace protocol
