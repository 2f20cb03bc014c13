// A free-running NARX network: each sample of a stimulus gives one of the EMG that it evokes.
// Its one input is the stimulus, and never the EMG. It only predicts.
//
// The stimulus and the network's own past each lie in a delay line of 16-bit values, with 16-bit
// weights. The host scales those so that no sum leaves 32 bits, whatever the input.
//
// Loading a weight costs a Cortex-M3 as much as using it. So once in four samples, each is loaded
// and used for all four, with zeros for the values that are still to come. Those are added as they
// arrive, and no prediction waits.
#ifndef MYOEDGE_NARX_H
#define MYOEDGE_NARX_H

#include "network.h"

#define MYO_NARX_TAPS 20      // a line has a multiple of so many
#define MYO_NARX_SLACK 64     // samples between two moves of a line's values
#define MYO_NARX_AT_REST 255  // in place of the position in the lines, before the first sample
#define MYO_NARX_TOP 4095     // the highest code of the stimulus
#define MYO_NARX_LIMIT 8191   // of the prediction, in steps

// The table of 32-bit settings. A bias and an output weight follow for each unit.
enum {
  MYO_NARX_UNITS,
  MYO_NARX_ZERO,         // the code of no stimulus
  MYO_NARX_HOLDS_FIRST,  // whether the stimulus was at its first value before the start, or zero
  MYO_NARX_SQUASHES,     // whether the units are tanh, or linear
  MYO_NARX_OFFSET,
  MYO_NARX_SHIFT,
  MYO_NARX_STEP,  // what one step is worth in result.value
  MYO_NARX_SETTINGS
};

typedef struct {
  const int16_t* weights;  // in RAM. For each unit: one for each tap, oldest first, then a shift
  int16_t* values;         // taps + MYO_NARX_SLACK, oldest first
  int32_t* ahead;          // four sums for each unit
  uint16_t taps;
} myo_narx_line;

// Each unit's sums over the values from `first`, and over those one, two and three later.
MYO_KERNEL void myo_narx_ahead(const myo_narx_line* line, const int16_t* first, uint16_t units) {
  const int16_t* weight = line->weights;
  int32_t* ahead = line->ahead;
  for (; units; --units, ++weight, ahead += 4) {
    const int16_t *value = first, *end = weight + line->taps;
    int32_t sum0 = 0, sum1 = 0, sum2 = 0, sum3 = 0, a = value[0], b = value[1], c = value[2], d;
    // The four values take turns in four registers.
#define MYO_TAP(k, x0, x1, x2, x3) \
  x3 = value[k + 3];               \
  sum0 += weight[k] * x0;          \
  sum1 += weight[k] * x1;          \
  sum2 += weight[k] * x2;          \
  sum3 += weight[k] * x3;          \
  MYO_KEEP_ORDER(sum0, sum1, sum2, sum3);
#define MYO_FOUR_TAPS(k)     \
  MYO_TAP(k, a, b, c, d)     \
  MYO_TAP(k + 1, b, c, d, a) \
  MYO_TAP(k + 2, c, d, a, b) \
  MYO_TAP(k + 3, d, a, b, c)
#if defined(__GNUC__) && defined(__thumb2__)
    // Left to itself, the compiler gathers the loads, and runs out of registers.
#define MYO_KEEP_ORDER(p, q, r, s) __asm__ __volatile__("" : "+r"(p), "+r"(q), "+r"(r), "+r"(s))
#else
#define MYO_KEEP_ORDER(p, q, r, s) (void)0
#endif
    do {
      MYO_FOUR_TAPS(0)
      MYO_FOUR_TAPS(4)
      MYO_FOUR_TAPS(8)
      MYO_FOUR_TAPS(12)
      MYO_FOUR_TAPS(16)
      value += MYO_NARX_TAPS;
      weight += MYO_NARX_TAPS;
    } while (weight != end);
#undef MYO_KEEP_ORDER
#undef MYO_FOUR_TAPS
#undef MYO_TAP
    ahead[0] = sum0;
    ahead[1] = sum1;
    ahead[2] = sum2;
    ahead[3] = sum3;
  }
}

// Leaves each unit's shifted sum over the values from `at` in the first of its `ahead`.
MYO_KERNEL void myo_narx_sums(const myo_narx_line* line, uint8_t at, uint16_t units) {
  const uint16_t taps = line->taps;
  const uint8_t late = at & 3;  // values that have come since the sums were begun
  int16_t* next = line->values + at + taps;
  if (!late) {
    next[0] = next[1] = next[2] = 0;
    myo_narx_ahead(line, next - taps, units);
  }
  const int32_t a = late > 0 ? next[-1] : 0, b = late > 1 ? next[-2] : 0;
  const int32_t c = late > 2 ? next[-3] : 0;
  const int16_t* shift = line->weights + taps;
  int32_t *ahead = line->ahead, *const end = ahead + 4 * units;
  do {
    *ahead = (ahead[late] + shift[-1] * a + shift[-2] * b + shift[-3] * c) >> *shift;
    shift += taps + 1;
    ahead += 4;
  } while (ahead != end);
}

MYO_INLINE void myo_narx_fill(const myo_narx_line* line, int16_t value) {
  for (uint16_t i = 0; i < line->taps; ++i) line->values[i] = value;
}

MYO_INLINE void myo_narx_move_back(const myo_narx_line* line) {
  for (uint16_t i = 0; i < line->taps; ++i) line->values[i] = line->values[i + MYO_NARX_SLACK];
}

#define MYO_NARX_READ(at) ((int32_t)myo_flash_u32(at))

// `signal` is the stimulus, as four times its code. result.digest is the prediction in steps.
MYO_KERNEL void myo_narx_run(const int32_t* table, const myo_narx_line* stimulus,
                             const myo_narx_line* response, uint8_t* position, int32_t signal,
                             myo_result* result) {
  const uint16_t units = (uint16_t)MYO_NARX_READ(table + MYO_NARX_UNITS);
  const int32_t code = signal >> 2 > MYO_NARX_TOP ? MYO_NARX_TOP : signal >> 2;
  const int16_t value = (int16_t)(code - MYO_NARX_READ(table + MYO_NARX_ZERO));
  uint8_t at = *position;
  if (at == MYO_NARX_AT_REST) {
    myo_narx_fill(stimulus, MYO_NARX_READ(table + MYO_NARX_HOLDS_FIRST) ? value : (int16_t)0);
    myo_narx_fill(response, 0);
    at = 0;
  } else if (at == MYO_NARX_SLACK) {
    myo_narx_move_back(stimulus);
    myo_narx_move_back(response);
    at = 0;
  }
  *position = (uint8_t)(at + 1);
  stimulus->values[at + stimulus->taps - 1] = value;
  myo_narx_sums(stimulus, at, units);
  myo_narx_sums(response, at, units);

  const bool squashes = MYO_NARX_READ(table + MYO_NARX_SQUASHES) != 0;
  const int32_t *driven = stimulus->ahead, *fed_back = response->ahead;
  const int32_t *unit = table + MYO_NARX_SETTINGS, *const end = unit + 2 * units;
  int32_t total = MYO_NARX_READ(table + MYO_NARX_OFFSET);
  do {
    const int32_t sum = *driven + *fed_back + MYO_NARX_READ(unit);
    total += MYO_NARX_READ(unit + 1) * (squashes ? myo_tanh(sum) : sum);
    driven += 4;
    fed_back += 4;
    unit += 2;
  } while (unit != end);
  total >>= MYO_NARX_READ(table + MYO_NARX_SHIFT);
  if (total > MYO_NARX_LIMIT) total = MYO_NARX_LIMIT;
  if (total < -MYO_NARX_LIMIT) total = -MYO_NARX_LIMIT;
  response->values[at + response->taps] = (int16_t)total;
  result->value = total * MYO_NARX_READ(table + MYO_NARX_STEP);
  result->digest = (uint16_t)total;
  result->confidence = 255;
}

#endif
