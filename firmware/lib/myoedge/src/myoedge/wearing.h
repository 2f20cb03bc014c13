// The amplitudes of a window as the electrodes gave them in training, whichever way they are worn
// now. The twin is stages/wearing.py. The table is of 16-bit words in flash:
//
//     amplitudes, channels, features of a channel, the place of `cross` or 255, log, classes, the
//     class of rest for each amplitude: its channel, its place among that channel's features, its
//     offset for each class but rest: its level on each channel
//
// Amplitudes, offsets, gains and levels are in 256ths of an octave. A calibration adds a move: the
// turn of the band in channels, plus their number if it is also the other way up; then each
// channel's gain plus MYO_UNIT_GAIN.
#ifndef MYOEDGE_WEARING_H
#define MYOEDGE_WEARING_H

#include "maths.h"
#include "means.h"

#define MYO_UNIT_GAIN 8192

enum {
  MYO_WEARING_AMPLITUDES,
  MYO_WEARING_CHANNELS,
  MYO_WEARING_STRIDE,
  MYO_WEARING_CROSS,
  MYO_WEARING_LOG,
  MYO_WEARING_CLASSES,
  MYO_WEARING_REST,
  MYO_WEARING_SOURCES
};

MYO_INLINE uint8_t myo_wearing_field(const int16_t* table, uint8_t at) {
  return (uint8_t)myo_flash_u16(table + at);
}

// Where `channel` has gone after a `turn`.
MYO_INLINE uint8_t myo_turned(uint8_t channel, uint8_t turn, uint8_t channels) {
  channel = (uint8_t)(turn < channels ? turn + channel : turn - channel);
  while (channel >= channels) channel = (uint8_t)(channel - channels);
  return channel;
}

// The move in `calibration`, which may be null, starts at its value `first`. `move` has room for
// it.
MYO_KERNEL void myo_wearing_run(const int16_t* table, const myo_means* calibration, uint16_t first,
                                int16_t* move, const int32_t* features, int32_t* amplitudes) {
  const uint8_t channels = myo_wearing_field(table, MYO_WEARING_CHANNELS);
  const uint8_t stride = myo_wearing_field(table, MYO_WEARING_STRIDE);
  const uint8_t cross = myo_wearing_field(table, MYO_WEARING_CROSS);
  const bool logged = myo_wearing_field(table, MYO_WEARING_LOG);
  if (calibration) myo_means_read(calibration, first, move, (uint8_t)(channels + 1));
  const int16_t* source = table + MYO_WEARING_SOURCES;
  for (uint8_t left = myo_wearing_field(table, MYO_WEARING_AMPLITUDES); left; --left, source += 3) {
    uint8_t channel = myo_wearing_field(source, 0);
    const uint8_t place = myo_wearing_field(source, 1);
    int32_t offset = (int16_t)myo_flash_u16(source + 2);
    if (calibration) {
      const uint8_t turn = (uint8_t)move[0];  // `cross` compares with the channel before.
      channel =
          myo_turned(channel, (uint8_t)(turn + (turn >= channels && place == cross)), channels);
      offset += (int32_t)move[1 + channel] - MYO_UNIT_GAIN;
    }
    const int32_t feature = features[(size_t)channel * stride + place];
    *amplitudes++ = (logged ? feature : (int32_t)myo_log2((uint32_t)feature)) - offset;
  }
}

// Each gesture's level on the table's `channel` has risen by some amount where `turn` took it.
// Returns the sum of those rises less `mean`, or with `sizes` the sum of their sizes. `levels` are
// those of calibration.h, in eighths of an octave.
MYO_KERNEL int32_t myo_wearing_rises(const int16_t* table, const uint8_t* levels, uint8_t channel,
                                     uint8_t turn, int16_t mean, bool sizes) {
  const uint8_t channels = myo_wearing_field(table, MYO_WEARING_CHANNELS);
  const uint8_t classes = myo_wearing_field(table, MYO_WEARING_CLASSES);
  const uint8_t rest = myo_wearing_field(table, MYO_WEARING_REST);
  const int16_t* old = table + MYO_WEARING_SOURCES + channel;
  old += 3 * (size_t)myo_wearing_field(table, MYO_WEARING_AMPLITUDES);
  levels += myo_turned(channel, turn, channels);
  int32_t sum = 0;
  for (uint8_t number = 0; number < classes; ++number, levels += channels) {
    if (number == rest) continue;
    const int16_t rise = (int16_t)(*levels * 32 + 16 - (int16_t)myo_flash_u16(old) - mean);
    sum += sizes && rise < 0 ? -rise : rise;
    old += channels;
  }
  return sum;
}

// The same over every channel, or part of it once that reaches `bound`.
MYO_KERNEL int32_t myo_wearing_total(const int16_t* table, const uint8_t* levels, uint8_t turn,
                                     int16_t mean, bool sizes, int32_t bound) {
  int32_t sum = 0;
  for (uint8_t left = myo_wearing_field(table, MYO_WEARING_CHANNELS); left && sum < bound; --left) {
    sum += myo_wearing_rises(table, levels, (uint8_t)(left - 1), turn, mean, sizes);
  }
  return sum;
}

// Finds the move from a lesson's `levels`, as Wearing.move_to does.
static inline void myo_wearing_learn(const int16_t* table, const uint8_t* levels, uint16_t* move) {
  const uint8_t channels = myo_wearing_field(table, MYO_WEARING_CHANNELS);
  const int32_t gestures = myo_wearing_field(table, MYO_WEARING_CLASSES) - 1, all = 0x7FFFFFFFL;
  const int16_t mean =
      (int16_t)(myo_wearing_total(table, levels, 0, 0, false, all) / (gestures * channels));
  int32_t least = myo_wearing_total(table, levels, 0, mean, true, all) * 3 / 4;
  uint8_t best = 0;
  for (uint8_t turn = 1; channels >= 4 && turn < 2 * channels; ++turn) {
    const bool is_near =
        turn < channels && (turn <= channels / 4 || channels - turn <= channels / 4);
    if (!is_near && gestures < 2) continue;
    const int32_t misfit = myo_wearing_total(table, levels, turn, mean, true, least);
    if (misfit < least) {
      least = misfit;
      best = turn;
    }
  }
  move[0] = best;
  for (uint8_t i = 0; i < channels; ++i) {
    const int32_t own = myo_wearing_rises(table, levels, i, best, mean, false) / (gestures + 1);
    move[1 + myo_turned(i, best, channels)] = (uint16_t)(MYO_UNIT_GAIN + mean + own);
  }
}

#endif
