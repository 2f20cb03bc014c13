// Learns effort again for a new wearing. host/myoedge/stages/calibration.py is the twin.
//
// A classifier tallies each class's activity, and the means take the place of those in its table.
// The recipe `effort` tallies its drive at rest, closing and perhaps opening, and gets a new range.
#ifndef MYOEDGE_EFFORT_LESSON_H
#define MYOEDGE_EFFORT_LESSON_H

#include "effort.h"

// A range so many times narrower than the flashed one was learnt from no squeeze at all.
#define MYO_MOST_NARROWING 8

// Of up to 65535 numbers. It starts as zeros.
typedef struct {
  uint32_t sum;
  uint16_t count, least, most;
} myo_tally;

static inline void myo_tally_add(myo_tally* tally, uint16_t number) {
  if (!tally->count || number < tally->least) tally->least = number;
  if (!tally->count || number > tally->most) tally->most = number;
  tally->sum += number;
  ++tally->count;
}

// Returns the mean, rounded down, and starts again. `least` and `most` last until the next number.
static inline uint16_t myo_tally_end(myo_tally* tally) {
  const uint16_t mean = tally->count ? (uint16_t)(tally->sum / tally->count) : 0;
  tally->sum = tally->count = 0;
  return mean;
}

// A tally takes no sign, so a drive is lifted by 2^15.
MYO_INLINE uint16_t myo_lifted(int32_t drive) { return (uint16_t)(drive + 32768L); }
MYO_INLINE int16_t myo_lowered(uint16_t lifted) { return (int16_t)((int32_t)lifted - 32768L); }

enum { MYO_LEAST_AT_REST, MYO_MOST_AT_REST, MYO_AT_REST, MYO_CLOSING, MYO_OPENING, MYO_DRIVES };

// Replaces `range` by the one for these lifted drives, unless a contraction was too weak.
static inline bool myo_effort_range_learn(myo_effort_range* range, const uint16_t* drives) {
  myo_effort_range fresh;
  if (!myo_effort_range_of(&fresh, myo_lowered(drives[MYO_LEAST_AT_REST]),
                           myo_lowered(drives[MYO_AT_REST]), myo_lowered(drives[MYO_MOST_AT_REST]),
                           myo_lowered(drives[MYO_CLOSING]), myo_lowered(drives[MYO_OPENING]),
                           range->open < range->low)) {
    return false;
  }
  const int32_t up = (int32_t)fresh.close - fresh.high, down = (int32_t)fresh.low - fresh.open;
  if (up * MYO_MOST_NARROWING < (int32_t)range->close - range->high) return false;
  if (down * MYO_MOST_NARROWING < (int32_t)range->low - range->open) return false;
  *range = fresh;
  return true;
}

#endif
