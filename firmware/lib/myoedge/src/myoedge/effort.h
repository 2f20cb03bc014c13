// How hard a person is trying, in thousandths. The twins are stages/effort*.py.
//
// A classifier's table is of 16-bit words in flash:
//
//     the first amplitude feature, the stride to the next channel's, channels, log, shift
//     the class of rest, or MYO_NO_REST
//     for each class: its usual effort, and the activity at which it has that
#ifndef MYOEDGE_EFFORT_H
#define MYOEDGE_EFFORT_H

#include "means.h"
#include "network.h"

#define MYO_FULL_EFFORT 1000
#define MYO_MOST_EFFORT 2000
#define MYO_NO_REST 255
#define MYO_NOISE_MARGIN 3
#define MYO_NARROWEST_BAND 6
#define MYO_SPARE_SQUEEZE 4

enum {
  MYO_EFFORT_FIRST,
  MYO_EFFORT_STRIDE,
  MYO_EFFORT_CHANNELS,
  MYO_EFFORT_LOG,
  MYO_EFFORT_SHIFT,
  MYO_EFFORT_REST,
  MYO_EFFORT_CLASSES
};

// 2^(log / 256), rounded down and held to 16 bits, from a parabola that is within 0.7% of it.
MYO_INLINE uint16_t myo_exp2(int16_t log) {
  if (log < 0) return 0;
  const uint8_t fraction = (uint8_t)log, exponent = (uint8_t)(log >> 8);
  if (exponent > 15) return 0xFFFF;
  const uint8_t bow = (uint8_t)((uint16_t)fraction * (uint8_t)-fraction >> 8);
  const uint16_t mantissa = (uint16_t)(256 + fraction - (bow * 88U >> 8));
  return (uint16_t)(exponent < 8 ? mantissa >> (8 - exponent) : mantissa << (exponent - 8));
}

// The sum of the channels' amplitudes, held to 16 bits.
MYO_KERNEL uint16_t myo_effort_activity(const uint16_t* table, const int32_t* features) {
  const uint8_t stride = (uint8_t)myo_flash_u16(table + MYO_EFFORT_STRIDE);
  const uint8_t shift = (uint8_t)myo_flash_u16(table + MYO_EFFORT_SHIFT);
  const bool log = myo_flash_u16(table + MYO_EFFORT_LOG);
  uint8_t left = (uint8_t)myo_flash_u16(table + MYO_EFFORT_CHANNELS);
  uint16_t total = 0;
  for (features += myo_flash_u16(table + MYO_EFFORT_FIRST);; features += stride) {
    uint16_t term;
    if (log) {
      term = myo_exp2((int16_t)((int16_t)*features - (shift << 8)));
    } else {
      const int32_t wide = myo_shift_right(*features, shift);
      term = wide > 0xFFFF ? 0xFFFF : (uint16_t)wide;
    }
    total = (uint16_t)(total + term);
    if (total < term) return 0xFFFF;
    if (!--left) return total;
  }
}

// A line through 0 at the activity `rest`, and through `usual` at the activity `typical`.
MYO_KERNEL uint16_t myo_effort_line(uint16_t activity, uint16_t rest, uint16_t typical,
                                    uint16_t usual) {
  if (activity <= rest || typical <= rest) return 0;
  const uint32_t effort =
      (uint32_t)(uint16_t)(activity - rest) * usual / (uint16_t)(typical - rest);
  return effort > MYO_MOST_EFFORT ? MYO_MOST_EFFORT : (uint16_t)effort;
}

// Sets the effort of the class in `result`.
static inline void myo_effort_run(const uint16_t* table, const int32_t* features,
                                  myo_result* result) {
  const uint16_t* classes = table + MYO_EFFORT_CLASSES;
  const uint16_t* own = classes + 2 * (uint8_t)result->value;
  const uint8_t rest = (uint8_t)myo_flash_u16(table + MYO_EFFORT_REST);
  result->effort = myo_effort_line(myo_effort_activity(table, features),
                                   rest == MYO_NO_REST ? 0 : myo_flash_u16(classes + 2 * rest + 1),
                                   myo_flash_u16(own + 1), myo_flash_u16(own));
}

// The same, by the classes' activities in a calibration, which start at its value `first`.
static inline void myo_effort_calibrated(const uint16_t* table, const myo_means* calibration,
                                         uint16_t first, const int32_t* features,
                                         myo_result* result) {
  const uint8_t number = (uint8_t)result->value;
  const uint8_t rest = (uint8_t)myo_flash_u16(table + MYO_EFFORT_REST);
  int16_t resting = 0, typical;
  if (rest != MYO_NO_REST) myo_means_read(calibration, (uint16_t)(first + rest), &resting, 1);
  myo_means_read(calibration, (uint16_t)(first + number), &typical, 1);
  result->effort =
      myo_effort_line(myo_effort_activity(table, features), (uint16_t)resting, (uint16_t)typical,
                      myo_flash_u16(table + MYO_EFFORT_CLASSES + 2 * number));
}

// Effort is 0 from `low` to `high`, full from `close` up, and minus that from `open` down. With one
// direction, `open` equals `low`.
typedef struct {
  int16_t open, low, high, close;
} myo_effort_range;

// The effort for a network's value, which is called its drive.
MYO_KERNEL int16_t myo_effort_within(const myo_effort_range* range, int32_t drive) {
  if (drive >= range->close) return MYO_FULL_EFFORT;
  if (drive > range->high) {
    return (int16_t)((drive - range->high) * MYO_FULL_EFFORT /
                     ((int32_t)range->close - range->high));
  }
  if (drive >= range->low || range->open == range->low) return 0;
  if (drive <= range->open) return -MYO_FULL_EFFORT;
  return (int16_t)-((range->low - drive) * MYO_FULL_EFFORT / ((int32_t)range->low - range->open));
}

// Turns the drive in `result` into an effort, by a range that lies in flash.
static inline void myo_effort_range_run(const myo_effort_range* stored, myo_result* result) {
  myo_effort_range range;
  myo_flash_copy(&range, stored, sizeof range);
  result->value = myo_effort_within(&range, result->value);
}

// The same, by the range that a calibration is.
static inline void myo_effort_range_calibrated(const myo_means* calibration, myo_result* result) {
  myo_effort_range range;
  calibration->read(&range, calibration->at, sizeof range);
  result->value = myo_effort_within(&range, result->value);
}

// How far from rest the dead band ends, for a resting noise and a contraction that reach so far.
// 0 if the contraction does not stand clear of the noise.
static inline int32_t myo_effort_band(int32_t noise, int32_t contraction) {
  const int32_t wanted = MYO_NOISE_MARGIN * noise, least = contraction / MYO_NARROWEST_BAND;
  if (least < 1 || contraction < wanted) return 0;
  return wanted < least ? least : wanted > contraction / 2 ? contraction / 2 : wanted;
}

// Sets a range from the least, mean and most drive at rest, and the mean drive of each contraction.
// `opening` counts only if `two_way`. Returns false if a contraction is too weak.
static inline bool myo_effort_range_of(myo_effort_range* range, int16_t least, int16_t rest,
                                       int16_t most, int16_t closing, int16_t opening,
                                       bool two_way) {
  const int32_t up = (int32_t)closing - rest, down = two_way ? (int32_t)rest - opening : 0;
  const int32_t above = myo_effort_band((int32_t)most - rest, up);
  const int32_t below = myo_effort_band((int32_t)rest - least, down);
  if (!above || (two_way && !below)) return false;
  range->open = (int16_t)(rest - (down - down / MYO_SPARE_SQUEEZE));
  range->low = (int16_t)(rest - below);
  range->high = (int16_t)(rest + above);
  range->close = (int16_t)(rest + (up - up / MYO_SPARE_SQUEEZE));
  return true;
}

#endif
