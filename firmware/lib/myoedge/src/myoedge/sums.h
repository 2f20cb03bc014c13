// The running sums from which every window feature is made.
//
// They are never cleared and wrap modulo 2^32: a window's sum is the difference between two
// snapshots. Samples are within +/-16383, so each term fits 16 bits and 16384 of them fit 31.
#ifndef MYOEDGE_SUMS_H
#define MYOEDGE_SUMS_H

#include "target.h"

// Features, in the order of their values. The low eight bits also name a channel's sums.
#define MYO_MAV 0x001    // |x|
#define MYO_WL 0x002     // |first difference|
#define MYO_WL2 0x004    // |second difference|
#define MYO_CROSS 0x008  // |first difference - that of the channel before|
#define MYO_ZC 0x010     // sign changes of x, in the low half of a sum
#define MYO_SSC 0x020    // sign changes of the first difference, in the high half of the same
#define MYO_MEAN 0x040   // x
#define MYO_RMS 0x080    // x squared, as two sums: of its low and of its high 16 bits
#define MYO_STD 0x100
#define MYO_VAR 0x200

typedef struct {
  int16_t x, slope;
} myo_previous;

MYO_INLINE int16_t myo_limit(int16_t x) { return x > 16383 ? 16383 : x < -16383 ? -16383 : x; }

MYO_INLINE uint16_t myo_distance(int16_t a, int16_t b) {
  return a < b ? (uint16_t)((uint16_t)b - (uint16_t)a) : (uint16_t)((uint16_t)a - (uint16_t)b);
}

// Adds one sample of each channel to the sums that `wanted` names, and returns their end.
MYO_KERNEL uint32_t* myo_sums_add(uint32_t* sum, const int16_t* samples, myo_previous* previous,
                                  uint8_t channels, uint8_t wanted, uint16_t threshold) {
  int16_t beside = (int16_t)(myo_limit(samples[channels - 1]) - previous[channels - 1].x);
  do {
    const int16_t x = myo_limit(*samples++), old_x = previous->x, old_slope = previous->slope;
    const int16_t slope = (int16_t)(x - old_x);
    previous->x = x;
    previous->slope = slope;
    ++previous;
    const uint16_t step = (uint16_t)(slope < 0 ? -slope : slope);
    const uint16_t bend = myo_distance(slope, old_slope);
    if (wanted & MYO_MAV) *sum++ += (uint16_t)(x < 0 ? -x : x);
    if (wanted & MYO_WL) *sum++ += step;
    if (wanted & MYO_WL2) *sum++ += bend;
    if (wanted & MYO_CROSS) *sum++ += myo_distance(slope, beside);
    beside = slope;
    if (wanted & (MYO_ZC | MYO_SSC)) {
      if ((slope ^ old_slope) < 0 && bend >= threshold) *sum += 0x10000UL;
      if ((x ^ old_x) < 0 && step >= threshold) ++*sum;
      ++sum;
    }
    if (wanted & MYO_MEAN) *sum++ += (uint32_t)(int32_t)x;
    if (wanted & MYO_RMS) {
      const uint32_t square = (uint32_t)((int32_t)x * x);
      *sum++ += (uint16_t)square;
      *sum++ += (uint16_t)(square >> 16);
    }
  } while (--channels);
  return sum;
}

#endif
