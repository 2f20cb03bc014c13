// The amplitudes of a window as the electrodes gave them in training, whichever way they are worn
// now. The twin is stages/wearing.py. The table is of 16-bit words in flash:
//
//     amplitudes, channels, features of a channel, log, classes, the class of rest
//     for each amplitude: its channel, its place among that channel's features, its offset
//     for each class but rest: its level on each channel
//
// Amplitudes, offsets, gains and levels are in 256ths of an octave. A calibration adds a move: the
// turn of the band in channels, then each channel's gain plus MYO_UNIT_GAIN.
#ifndef MYOEDGE_WEARING_H
#define MYOEDGE_WEARING_H

#include "maths.h"
#include "means.h"

#define MYO_UNIT_GAIN 8192

enum {
  MYO_WEARING_AMPLITUDES,
  MYO_WEARING_CHANNELS,
  MYO_WEARING_STRIDE,
  MYO_WEARING_LOG,
  MYO_WEARING_CLASSES,
  MYO_WEARING_REST,
  MYO_WEARING_SOURCES
};

// The move in `calibration`, which may be null, starts at its value `first`. `move` has room for
// it.
MYO_KERNEL void myo_wearing_run(const int16_t* table, const myo_means* calibration, uint16_t first,
                                int16_t* move, const int32_t* features, int32_t* amplitudes) {
  const uint8_t channels = (uint8_t)myo_flash_u16(table + MYO_WEARING_CHANNELS);
  const uint8_t stride = (uint8_t)myo_flash_u16(table + MYO_WEARING_STRIDE);
  const bool logged = myo_flash_u16(table + MYO_WEARING_LOG);
  if (calibration) myo_means_read(calibration, first, move, (uint8_t)(channels + 1));
  const int16_t* source = table + MYO_WEARING_SOURCES;
  for (uint8_t left = (uint8_t)myo_flash_u16(table); left; --left, source += 3) {
    uint8_t channel = (uint8_t)myo_flash_u16(source);
    int32_t offset = (int16_t)myo_flash_u16(source + 2);
    if (calibration) {
      channel = (uint8_t)(channel + move[0]);
      while (channel >= channels) channel = (uint8_t)(channel - channels);
      offset += (int32_t)move[1 + channel] - MYO_UNIT_GAIN;
    }
    const int32_t feature = features[(size_t)channel * stride + (uint8_t)myo_flash_u16(source + 1)];
    *amplitudes++ = (logged ? feature : (int32_t)myo_log2((uint32_t)feature)) - offset;
  }
}

// Over the gestures, how far the level on `channel` now lies above that of `turn` channels before
// in the table. Returns the sum of each such rise less `mean`, or with `sizes` the sum of their
// sizes. `levels` are those of calibration.h, in eighths of an octave.
MYO_KERNEL int32_t myo_wearing_rises(const int16_t* table, const uint8_t* levels, uint8_t channel,
                                     uint8_t turn, int16_t mean, bool sizes) {
  const uint8_t channels = (uint8_t)myo_flash_u16(table + MYO_WEARING_CHANNELS);
  const uint8_t classes = (uint8_t)myo_flash_u16(table + MYO_WEARING_CLASSES);
  const uint8_t rest = (uint8_t)myo_flash_u16(table + MYO_WEARING_REST);
  const int16_t* old = table + MYO_WEARING_SOURCES + 3 * (size_t)myo_flash_u16(table);
  old += channel >= turn ? channel - turn : channel + channels - turn;
  int32_t sum = 0;
  for (uint8_t number = 0; number < classes; ++number, levels += channels) {
    if (number == rest) continue;
    const int16_t rise = (int16_t)(levels[channel] * 32 + 16 - (int16_t)myo_flash_u16(old) - mean);
    sum += sizes && rise < 0 ? -rise : rise;
    old += channels;
  }
  return sum;
}

MYO_KERNEL int32_t myo_wearing_total(const int16_t* table, const uint8_t* levels, uint8_t turn,
                                     int16_t mean, bool sizes) {
  int32_t sum = 0;
  for (uint8_t left = (uint8_t)myo_flash_u16(table + MYO_WEARING_CHANNELS); left; --left) {
    sum += myo_wearing_rises(table, levels, (uint8_t)(left - 1), turn, mean, sizes);
  }
  return sum;
}

// Finds the move from a lesson's `levels`. A turn is a quarter of the way round at most, and must
// leave under three quarters of the misfit that no turn leaves.
static inline void myo_wearing_learn(const int16_t* table, const uint8_t* levels, uint16_t* move) {
  const uint8_t channels = (uint8_t)myo_flash_u16(table + MYO_WEARING_CHANNELS);
  const int32_t gestures = (int32_t)myo_flash_u16(table + MYO_WEARING_CLASSES) - 1;
  const int16_t mean =
      (int16_t)(myo_wearing_total(table, levels, 0, 0, false) / (gestures * channels));
  int32_t least = myo_wearing_total(table, levels, 0, mean, true) * 3 / 4;
  uint8_t best = 0;
  for (uint8_t turn = 1; turn < channels; ++turn) {
    if (turn > channels / 4 && channels - turn > channels / 4) continue;
    const int32_t misfit = myo_wearing_total(table, levels, turn, mean, true);
    if (misfit < least) {
      least = misfit;
      best = turn;
    }
  }
  move[0] = best;
  for (uint8_t i = 0; i < channels; ++i) {
    const int32_t own = myo_wearing_rises(table, levels, i, best, mean, false) / (gestures + 1);
    move[1 + i] = (uint16_t)(MYO_UNIT_GAIN + mean + own);
  }
}

#endif
