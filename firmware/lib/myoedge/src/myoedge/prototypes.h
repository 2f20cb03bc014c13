// A mean for each class, in a space where a class's windows spread equally in all directions. The
// squared distance there is the Mahalanobis distance, by which a window is rejected and, under a
// calibration, classified. The table is in flash, and its numbers are little-endian:
//
//     inputs u8, classes u8, flags u8, channels u8, first level u8, level stride u8
//     limit i32, limit under a calibration i32
//     for each class:  a mean i16[inputs]
//     for each class:  a level u8[channels], which only calibration.h reads
//     for n from inputs down to 1:  weights i8[n], shift u8
//
// Whitened values and means are Q4 standard deviations, clamped to MYO_WHITE_LIMIT. A difference
// is clamped to 255, so a squared distance is Q8 and below 2^24: nothing overflows.
#ifndef MYOEDGE_PROTOTYPES_H
#define MYOEDGE_PROTOTYPES_H

#include "means.h"
#include "network.h"

// Where the table's fields lie.
enum {
  MYO_AT_INPUTS,
  MYO_AT_CLASSES,
  MYO_AT_FLAGS,
  MYO_AT_CHANNELS,
  MYO_AT_FIRST_LEVEL,
  MYO_AT_LEVEL_STRIDE,
  MYO_AT_LIMIT,
  MYO_AT_CALIBRATED_LIMIT = MYO_AT_LIMIT + 4,
  MYO_AT_MEANS = MYO_AT_CALIBRATED_LIMIT + 4
};
// Its flags: the table's own means are a calibration; the features are logarithms already.
enum { MYO_CALIBRATED = 1, MYO_LOGGED = 2 };

#define MYO_WHITE_LIMIT 8191
#define MYO_FARTHEST 0x1000000L  // beyond every squared distance
#define MYO_SURE_LEAD 4096       // in squared distance, from which the confidence is 255
#define MYO_CHUNK 8              // values of a mean that are read at once

MYO_INLINE myo_means myo_flashed_means(const uint8_t* table) {
  const myo_means means = {myo_read_flash, table + MYO_AT_MEANS};
  return means;
}

MYO_INLINE const uint8_t* myo_flashed_levels(const uint8_t* table) {
  const size_t classes = myo_flash_u8(table + MYO_AT_CLASSES);
  return table + MYO_AT_MEANS + 2 * classes * myo_flash_u8(table + MYO_AT_INPUTS);
}

// Whitens `count` values in place. Value n needs the first n, so the last goes first.
MYO_KERNEL void myo_whiten_by(const uint8_t* row, int16_t* values, uint8_t count) {
  int16_t* out = values + count;
  do {
    int32_t sum = myo_dot(&row, values, count);
    sum = myo_shift_right(sum, myo_take_u8(&row));
    *--out = sum > MYO_WHITE_LIMIT    ? MYO_WHITE_LIMIT
             : sum < -MYO_WHITE_LIMIT ? -MYO_WHITE_LIMIT
                                      : (int16_t)sum;
  } while (--count);
}

// Whitens the network's inputs in place.
MYO_KERNEL void myo_whiten(const uint8_t* table, int16_t* values) {
  const size_t classes = myo_flash_u8(table + MYO_AT_CLASSES);
  const uint8_t* rows = myo_flashed_levels(table) + classes * myo_flash_u8(table + MYO_AT_CHANNELS);
  myo_whiten_by(rows, values, myo_flash_u8(table + MYO_AT_INPUTS));
}

#ifdef MYO_AVR_KERNELS
// Adds the squared gaps from `count` values at X to as many that LOAD takes from Z. The sum keeps
// to 24 bits, so its top byte is a zero.
// clang-format off
#define MYO_GAPS(LOAD) \
  __asm__ __volatile__( \
      "1:" LOAD " r22, Z+\n" LOAD " r23, Z+\n" \
      "ld r0, X+\n sub r22, r0\n ld r0, X+\n sbc r23, r0\n" \
      "brpl 2f\n com r23\n neg r22\n sbci r23, 0xFF\n" \
      "2: cpse r23, %D[sum]\n ldi r22, 0xFF\n mul r22, r22\n" \
      "add %A[sum], r0\n adc %B[sum], r1\n adc %C[sum], %D[sum]\n" \
      "dec %[n]\n brne 1b\n clr r1\n" \
      : [sum] "+r"(sum), [n] "+r"(count), "+x"(a), "+z"(b) \
      : \
      : "r22", "r23", "memory")
// clang-format on
#endif

MYO_KERNEL int32_t myo_squared_distance(const int16_t* a, const int16_t* b, uint8_t count) {
  int32_t sum = 0;
#ifdef MYO_AVR_KERNELS
  MYO_GAPS("ld");
#else
  do {
    const int16_t gap = (int16_t)(*a++ - *b++);
    const uint16_t size = (uint16_t)(gap < 0 ? -gap : gap);
    const uint8_t clamped = size > 255 ? 255 : (uint8_t)size;
    sum += (uint16_t)((uint16_t)clamped * clamped);
  } while (--count);
#endif
  return sum;
}

// The squared distance to so many of the means' values, from the one at `first`: MYO_CHUNK at most.
MYO_INLINE int32_t myo_chunk_distance(const myo_means* means, uint16_t first, const int16_t* white,
                                      uint8_t count) {
#ifdef MYO_AVR_KERNELS
  if (means->read == myo_read_flash) {  // which needs no copy
    const int16_t *a = white, *b = (const int16_t*)means->at + first;
    int32_t sum = 0;
    MYO_GAPS("lpm");
    return sum;
  }
#undef MYO_GAPS
#endif
  int16_t mean[MYO_CHUNK];
  myo_means_read(means, first, mean, count);
  return myo_squared_distance(white, mean, count);
}

// The squared distance to the mean that starts at `first`, or part of it once that passes `bound`.
MYO_INLINE int32_t myo_distance_to(const myo_means* means, uint16_t first, const int16_t* white,
                                   uint8_t count, int32_t bound) {
  int32_t sum = 0;
  for (uint8_t done = 0; done < count && sum <= bound;) {
    const uint8_t left = (uint8_t)(count - done), some = left > MYO_CHUNK ? MYO_CHUNK : left;
    sum += myo_chunk_distance(means, (uint16_t)(first + done), white + done, some);
    done = (uint8_t)(done + some);
  }
  return sum;
}

// Sets `distance` to that of the nearest mean. With `classify`, also sets `value` to the first
// class so near, and `confidence`. It tries the class in `value` first, which only saves time.
MYO_KERNEL void myo_nearest(const uint8_t* table, const myo_means* means, const int16_t* white,
                            bool classify, myo_result* result) {
  const uint8_t count = myo_flash_u8(table + MYO_AT_INPUTS);
  const uint8_t classes = myo_flash_u8(table + MYO_AT_CLASSES);
  uint8_t which = (uint8_t)result->value, winner = which;
  int32_t best = MYO_FARTHEST, second = MYO_FARTHEST;
  for (uint8_t left = classes; left; --left) {
    const int32_t bound = classify ? best + MYO_SURE_LEAD : best;
    const int32_t distance =
        myo_distance_to(means, (uint16_t)((uint16_t)which * count), white, count, bound);
    if (distance < best || (distance == best && which < winner)) {
      second = best;
      best = distance;
      winner = which;
    } else if (distance < second) {
      second = distance;
    }
    if (++which == classes) which = 0;
  }
  result->distance = best;
  if (!classify) return;
  result->value = winner;
  // Half the lead in log likelihood, as a network's scores give it, is 4 times this one in Q12.
  result->confidence = myo_confidence(4 * (uint32_t)(second - best));
}

MYO_INLINE bool myo_is_calibrated(const uint8_t* table, const myo_means* calibration) {
  return calibration || (myo_flash_u8(table + MYO_AT_FLAGS) & MYO_CALIBRATED);
}

// Says whether a window is rejected, after the network, whose inputs in `scratch` it whitens. With
// a `calibration`, or a table that holds one, it also classifies, after myo_network_scale.
static inline void myo_prototypes_run(const uint8_t* table, const myo_means* calibration,
                                      int16_t* scratch, myo_result* result) {
  const bool calibrated = myo_is_calibrated(table, calibration);
  myo_whiten(table, scratch);
  const myo_means flashed = myo_flashed_means(table);
  myo_nearest(table, calibration ? calibration : &flashed, scratch, calibrated, result);
  const uint8_t* limit = table + (calibrated ? MYO_AT_CALIBRATED_LIMIT : MYO_AT_LIMIT);
  result->rejected = result->distance > myo_take_i32(&limit);
  result->digest = (uint16_t)(result->digest + (uint16_t)result->distance);
}

// The network and then the prototypes, for a sketch that has a calibration of its own.
static inline void myo_classify(const uint8_t* network, const uint8_t* table,
                                const myo_means* calibration, const int32_t* features,
                                int16_t* scratch, myo_result* result) {
  if (myo_is_calibrated(table, calibration)) {
    myo_network_scale(network, features, scratch, result);
  } else {
    myo_network_run(network, features, scratch, result);
  }
  myo_prototypes_run(table, calibration, scratch, result);
}

#endif
