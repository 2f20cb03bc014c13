// Sliding windows: filtered samples in, a vector of features out every hop.
//
// Values go channel by channel, feature by feature, each followed by its slower copies. MYO_MAV,
// MYO_WL, MYO_WL2, MYO_CROSS and MYO_MEAN are sums over the window, not divided by its length.
#ifndef MYOEDGE_WINDOWS_H
#define MYOEDGE_WINDOWS_H

#include "config.h"
#include "maths.h"
#include "sums_avr.h"

// Features whose value is simply their sum: those that come before MYO_ZC, and after MYO_VAR.
#define MYO_FIRST_SUMS (MYO_ZC - 1)
#define MYO_LAST_SUMS (MYO_ONE_WORD_SUMS & ~(2 * MYO_VAR - 1))

typedef struct {
  const myo_config* config;
  myo_previous* previous;
  uint32_t* sums;             // `slots` of them, then a ring of snapshots, one per open window
  uint32_t *oldest, *newest;  // the next snapshot to read, and to write
  uint32_t* ring_end;
  int32_t* values;   // `count` of them
  int32_t* history;  // the slower copies, before any logarithm
  uint16_t slots, count;
  uint16_t until_open, until_close;
  uint16_t wanted;  // the features, and those whose sums they need
  bool first;
} myo_windows;

static inline uint8_t myo_bits_set(uint16_t mask) {
  uint8_t count = 0;
  for (; mask; mask &= (uint16_t)(mask - 1)) ++count;
  return count;
}

// Lays the windows out in `memory`, and returns how many 32-bit words they take. With a null
// `memory` it only counts.
static inline uint32_t myo_windows_begin(myo_windows* w, const myo_config* config,
                                         uint32_t* memory) {
  const uint8_t emg = (uint8_t)(config->channels - config->aux);
  const uint16_t wanted = myo_with_needs(config->features);
  const uint8_t sum_words = (uint8_t)(myo_bits_set(wanted & MYO_ONE_WORD_SUMS) +
                                      2 * myo_bits_set(wanted & MYO_TWO_WORD_SUMS));
  const uint16_t slots = (uint16_t)(emg * sum_words + config->aux);
  const uint16_t plain = (uint16_t)(emg * myo_bits_set(config->features) + config->aux);
  const uint16_t copies = (uint16_t)(plain * config->histories);
  const uint32_t ring = (uint32_t)slots * ((config->window + config->hop - 1U) / config->hop);
  const uint32_t words = emg + slots + ring + plain + 2U * copies;
  if (memory) {
    memset(memory, 0, (size_t)words * 4);
    w->config = config;
    w->previous = (myo_previous*)memory;
    w->sums = memory + emg;
    w->oldest = w->sums + slots;
    w->ring_end = w->oldest + ring;
    w->newest = ring > slots ? w->oldest + slots : w->oldest;
    w->values = (int32_t*)w->ring_end;
    w->history = w->values + plain + copies;
    w->slots = slots;
    w->count = (uint16_t)(plain + copies);
    w->until_open = config->hop;
    w->until_close = config->window;
    w->wanted = wanted;
    w->first = true;
  }
  return words;
}

MYO_INLINE uint32_t* myo_windows_after(const myo_windows* w, uint32_t* snapshot) {
  snapshot += w->slots;
  return snapshot == w->ring_end ? w->sums + w->slots : snapshot;
}

// Writes MYO_RMS, MYO_STD and MYO_VAR, as far as they are asked for, and returns their end.
MYO_KERNEL int32_t* myo_powers(int32_t* out, const myo_config* config, int32_t total,
                               const uint32_t* halves) {
  const uint64_t squares = halves[0] + ((uint64_t)halves[1] << 16);
  const uint32_t n = config->window;
  if (config->features & MYO_RMS) *out++ = myo_sqrt((uint32_t)(squares / n));
  if (config->features & (MYO_STD | MYO_VAR)) {
    const uint32_t variance =
        (uint32_t)((squares * n - (uint64_t)((int64_t)total * total)) / (n * n));
    if (config->features & MYO_STD) *out++ = myo_sqrt(variance);
    if (config->features & MYO_VAR) *out++ = (int32_t)variance;
  }
  return out;
}

// Follows each of the `plain` values with its slower copies, spreading them out in place.
MYO_KERNEL void myo_windows_remember(myo_windows* w, uint16_t plain) {
  const uint8_t histories = w->config->histories;
  while (plain--) {
    int32_t *out = w->values + plain * (histories + 1U), *copy = w->history + plain * histories;
    int32_t value = w->values[plain];
    *out++ = value;
    for (uint8_t i = 0; i < histories; ++i, ++copy) {
      if (!w->first) value = *copy + myo_shift_right(value - *copy, w->config->history[i]);
      *out++ = *copy = value;
    }
  }
  w->first = false;
}

// Replaces `count` values, `stride` apart, by their logarithms.
MYO_KERNEL void myo_log_every(int32_t* value, uint8_t stride, uint8_t count) {
  for (;; value += stride) {
    *value = myo_log2((uint32_t)*value);
    if (!--count) return;
  }
}

// Replaces every amplitude by its logarithm. Counts and the mean stay as they are.
MYO_KERNEL void myo_windows_log(const myo_windows* w) {
  const myo_config* config = w->config;
  const uint8_t emg = (uint8_t)(config->channels - config->aux);
  const uint8_t copies = (uint8_t)(config->histories + 1);
  const uint8_t stride = (uint8_t)(copies * myo_bits_set(config->features));
  int32_t* first = w->values;  // of the first channel
  uint16_t features = config->features;
  for (uint16_t logged = features & MYO_AMPLITUDES; logged; logged >>= 1, features >>= 1) {
    if (logged & 1) {
      for (uint8_t i = copies; i; --i) myo_log_every(first++, stride, emg);
    } else if (features & 1) {
      first += copies;
    }
  }
}

MYO_KERNEL void myo_windows_close(myo_windows* w) {
  const myo_config* config = w->config;
  const uint8_t features = (uint8_t)config->features, wanted = (uint8_t)w->wanted;
  const uint32_t *now = w->sums, *then = w->oldest;
  int32_t* out = w->values;
  const uint8_t first_sums = myo_bits_set(wanted & MYO_FIRST_SUMS);
  const uint8_t last_sums = MYO_LAST_SUMS ? myo_bits_set(w->wanted & MYO_LAST_SUMS) : 0;
  for (uint8_t channel = config->aux; channel < config->channels; ++channel) {
    for (uint8_t i = first_sums; i; --i) *out++ = (int32_t)(*now++ - *then++);
    if (wanted & MYO_ZC) {
      const uint32_t both = *now++ - *then++;
      if (features & MYO_ZC) *out++ = (uint16_t)both;
      if (features & MYO_SSC) *out++ = (uint16_t)(both >> 16);
    }
    const int32_t total = (wanted & MYO_MEAN) ? (int32_t)(*now++ - *then++) : 0;
    if (features & MYO_MEAN) *out++ = total;
    if (wanted & MYO_RMS) {
      const uint32_t halves[2] = {now[0] - then[0], now[1] - then[1]};
      out = myo_powers(out, config, total, halves);
      now += 2;
      then += 2;
    }
    for (uint8_t i = last_sums; i; --i) *out++ = (int32_t)(*now++ - *then++);
  }
  for (uint8_t i = config->aux; i; --i) *out++ = (int32_t)(*now++ - *then++);
  w->oldest = myo_windows_after(w, w->oldest);
  if (config->histories) myo_windows_remember(w, (uint16_t)(out - w->values));
  if (config->log) myo_windows_log(w);
}

// At least one word. An AVR's memcpy is slower, since it loops for each byte.
MYO_KERNEL void myo_copy_words(uint32_t* to, const uint32_t* from, uint16_t count) {
  do {
    *to++ = *from++;
  } while (--count);
}

// Takes one sample of every channel. Returns true when a window has closed and `values` is new.
MYO_INLINE bool myo_windows_feed(myo_windows* w, const int16_t* samples) {
  const myo_config* config = w->config;
  const uint8_t emg = (uint8_t)(config->channels - config->aux);
  uint32_t* sum = myo_sums_run(w->sums, samples, w->previous, emg, w->wanted, config->threshold);
  for (uint8_t i = emg; i != config->channels; ++i)
    *sum++ += (uint32_t)(int32_t)myo_limit(samples[i]);
  const bool closes = --w->until_close == 0;
  if (closes) {
    w->until_close = config->hop;
    myo_windows_close(w);
  }
  if (--w->until_open == 0) {
    w->until_open = config->hop;
    myo_copy_words(w->newest, w->sums, w->slots);
    w->newest = myo_windows_after(w, w->newest);
  }
  return closes;
}

#endif
