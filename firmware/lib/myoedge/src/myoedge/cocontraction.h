// Both muscles of a two-way effort at once ask for no effort. host/myoedge/stages/cocontraction.py
// is the twin, and says what the words of the table mean.
#ifndef MYOEDGE_COCONTRACTION_H
#define MYOEDGE_COCONTRACTION_H

#include "effort.h"

#define MYO_SHARES 16
#define MYO_BALANCE 3
#define MYO_MOST_SUM 16383  // so that three times a difference of products fits 32 bits

enum {
  MYO_BOTH_CHANNELS,
  MYO_BOTH_OPENERS,
  MYO_BOTH_SHIFT,
  MYO_BOTH_THRESHOLD,
  MYO_BOTH_WAIT,
  MYO_BOTH_HOLD,
  MYO_BOTH_LEVELS
};

// The sums of the closing channels and of the opening ones.
typedef struct {
  int16_t closers, openers;
} myo_muscles;

// In windows: since the effort left 0, and for which a co-contraction still holds it at 0.
typedef struct {
  uint8_t moving, holding;
  bool waiting;  // the rules are not to get this effort yet
} myo_cocontraction;

MYO_KERNEL myo_muscles myo_muscles_of(const uint16_t* table, const int32_t* features) {
  const uint8_t shift = (uint8_t)myo_flash_u16(table + MYO_BOTH_SHIFT);
  uint16_t openers = myo_flash_u16(table + MYO_BOTH_OPENERS);
  myo_muscles sums = {0, 0};
  for (uint8_t left = (uint8_t)myo_flash_u16(table + MYO_BOTH_CHANNELS); left; --left) {
    int16_t* sum = openers & 1 ? &sums.openers : &sums.closers;
    const int32_t total = *sum + myo_shift_right(*features++, shift);
    *sum = (int16_t)(total < MYO_MOST_SUM ? total : MYO_MOST_SUM);
    openers /= 2;
  }
  return sums;
}

MYO_KERNEL int32_t myo_muscles_cross(myo_muscles first, myo_muscles second) {
  return (int32_t)first.closers * second.openers - (int32_t)first.openers * second.closers;
}

// Follows the effort's range. A `calibration`, if there is one, has new levels after its range.
MYO_KERNEL void myo_cocontraction_run(const uint16_t* table, const myo_means* calibration,
                                      const int32_t* features, myo_cocontraction* state,
                                      myo_result* result) {
  enum { REST, CLOSING, OPENING, NOW };
  myo_muscles at[4];
  if (calibration) {
    myo_means_read(calibration, sizeof(myo_effort_range) / 2, &at->closers, 2 * NOW);
  } else {
    myo_flash_copy(at, table + MYO_BOTH_LEVELS, NOW * sizeof *at);
  }
  at[NOW] = myo_muscles_of(table, features);
  for (uint8_t i = CLOSING; i <= NOW; ++i) {
    at[i].closers = (int16_t)(at[i].closers - at[REST].closers);
    at[i].openers = (int16_t)(at[i].openers - at[REST].openers);
  }
  const int32_t whole = myo_muscles_cross(at[CLOSING], at[OPENING]);
  const int32_t closing = myo_muscles_cross(at[NOW], at[OPENING]);
  const int32_t opening = myo_muscles_cross(at[CLOSING], at[NOW]);
  const int32_t weak = closing < opening ? closing : opening, strong = closing + opening - weak;
  const uint8_t threshold = (uint8_t)myo_flash_u16(table + MYO_BOTH_THRESHOLD);
  const int32_t least =
      whole > 0 ? (int32_t)((uint32_t)whole / MYO_SHARES * threshold) : 0x7FFFFFFFL;
  const bool balanced = MYO_BALANCE * weak > strong;
  if (weak > least && balanced) {
    const uint8_t hold = (uint8_t)myo_flash_u16(table + MYO_BOTH_HOLD);
    state->holding = (uint8_t)(state->holding + 2 < hold ? state->holding + 2 : hold);
  } else if (!result->value && strong <= least) {
    state->holding = 0;
  } else if (state->holding) {
    --state->holding;
  }
  const uint8_t wait = (uint8_t)myo_flash_u16(table + MYO_BOTH_WAIT);
  if (!result->value) {
    state->moving = 0;
  } else if (state->moving <= 3 * wait) {
    ++state->moving;
  }
  const bool stirs = 2 * weak > least;
  result->cocontracting = state->holding && stirs;
  state->waiting = state->moving <= (stirs || balanced ? 3 * wait : wait);
  if (state->holding) result->value = 0;
}

#endif
