// From evidence to a decision that starts late and ends late: smoothing, then a threshold with
// hysteresis. The twin is stages/gate.py. The rules are 16-bit words in flash.
//
// The caller owns `memory`, MYO_GATE_LEVELS words and one more for each kind of evidence, and
// zeroes it to begin. Evidence is clamped to 14 bits, so no product overflows.
#ifndef MYOEDGE_GATE_H
#define MYOEDGE_GATE_H

#include "network.h"

#define MYO_SHUT 0xFF  // in place of a kind of evidence
#define MYO_MOST_EVIDENCE 0x3FFF

enum { MYO_GATE_RATE, MYO_GATE_START, MYO_GATE_RELEASE, MYO_GATE_PAUSE, MYO_GATE_REPEATS };
// In `memory`: whether it is open, for which kind it last was, and the windows of pause left.
enum { MYO_GATE_OPEN, MYO_GATE_KIND, MYO_GATE_LEFT, MYO_GATE_LEVELS };

MYO_INLINE uint8_t myo_gate_kind(const uint16_t* memory) {
  return memory[MYO_GATE_OPEN] ? (uint8_t)memory[MYO_GATE_KIND] : MYO_SHUT;
}

// Takes a window's evidence of `count` kinds, of which only `candidate` may open the gate. Adds the
// smoothed levels to the digest. Returns whether it has just opened.
MYO_KERNEL bool myo_gate_run(const uint16_t* rules, uint16_t* memory, const int32_t* evidence,
                             uint8_t count, uint8_t candidate, myo_result* result) {
  const uint16_t rate = myo_flash_u16(rules + MYO_GATE_RATE);
  uint16_t* levels = memory + MYO_GATE_LEVELS;
  for (uint8_t i = 0; i < count; ++i) {
    const int32_t wide = evidence[i];
    const uint16_t now = wide < 0                   ? 0
                         : wide > MYO_MOST_EVIDENCE ? MYO_MOST_EVIDENCE
                                                    : (uint16_t)wide;
    levels[i] =
        (uint16_t)(((uint32_t)levels[i] * (uint16_t)(256 - rate) + (uint32_t)now * rate) >> 8);
    result->digest = (uint16_t)(result->digest + levels[i]);
  }
  if (memory[MYO_GATE_OPEN]) {
    if (levels[memory[MYO_GATE_KIND]] >= myo_flash_u16(rules + MYO_GATE_RELEASE)) return false;
    memory[MYO_GATE_OPEN] = 0;
    memory[MYO_GATE_LEFT] = myo_flash_u16(rules + MYO_GATE_PAUSE);
  } else if (memory[MYO_GATE_LEFT]) {
    --memory[MYO_GATE_LEFT];
  }
  if (candidate == MYO_SHUT || levels[candidate] < myo_flash_u16(rules + MYO_GATE_START)) {
    return false;
  }
  const bool repeats =
      candidate == memory[MYO_GATE_KIND] && myo_flash_u16(rules + MYO_GATE_REPEATS);
  if (memory[MYO_GATE_LEFT] && !repeats) return false;
  memory[MYO_GATE_OPEN] = 1;
  memory[MYO_GATE_KIND] = candidate;
  return true;
}

// The gate of an effort, whose kinds are closing and opening.
#define MYO_EFFORT_EVIDENCE 4  // steps in a thousandth of full effort

MYO_INLINE uint8_t myo_effort_kind(int32_t effort) {
  return effort > 0 ? 0 : effort < 0 ? 1 : MYO_SHUT;
}

static inline void myo_effort_gate_run(const uint16_t* rules, uint16_t* memory,
                                       myo_result* result) {
  const int32_t closing = result->value * MYO_EFFORT_EVIDENCE, evidence[2] = {closing, -closing};
  myo_gate_run(rules, memory, evidence, 2, myo_effort_kind(result->value), result);
}

// What it withholds goes into `effort`, for triggers that count pulses.
static inline void myo_effort_gate_vote(const uint16_t* memory, myo_result* vote) {
  if (myo_gate_kind(memory) == myo_effort_kind(vote->value)) return;
  vote->effort = (uint16_t)vote->value;
  vote->value = 0;
}

#endif
