// A cascade of filter sections on 16-bit samples.
//
// Inside a section y has 8 fraction bits, s1 has 16 and s2 has 24. y saturates at the 16-bit range,
// and the excess is taken out of both states. That makes the section equal to a saturating direct
// form I, whose states are bounded and which cannot oscillate on overflow. The output is y rounded
// to nearest. Right shifts are arithmetic.
#ifndef MYOEDGE_BIQUAD_H
#define MYOEDGE_BIQUAD_H

#include "biquad_avr.h"
#include "section.h"

#ifndef MYO_AVR_KERNELS
static inline void myo_section_rest(const myo_section* section, myo_section_state* state) {
  (void)section;
  state->s1 = state->s2 = 0;
}

// Runs x through `count` sections, at least one.
MYO_KERNEL int16_t myo_biquads(int16_t x, uint8_t count, const myo_section* section,
                               myo_section_state* state) {
  for (; count; --count, ++section, ++state) {
    const uint8_t flags = section->flags;
    if ((flags & MYO_RECTIFY) && x < 0) x = x == -32767 - 1 ? 32767 : (int16_t)-x;
    const int32_t k =
        (int32_t)(flags & MYO_K_WHOLE) << 24 | (int32_t)section->k_high << 8 | section->k_low;
    const int32_t wanted = (int32_t)((state->s1 + (int32_t)section->c * x) >> 8);
    const int32_t y = wanted > 0x7FFF7FL ? 0x7FFF7FL : wanted < -0x800080L ? -0x800080L : wanted;
    const int64_t excess = wanted - y;
    int64_t step = ((int64_t)k * (((flags & MYO_BLOCKS_DC) ? 0 : (int32_t)x * 256) - y)) >> 8;
    if (!(flags & MYO_FIRST_ORDER)) {
      state->s2 += step - excess * 65536;
      step = state->s2 - (int64_t)section->d * y;
    }
    state->s1 += (step >> 8) - excess * 256;
    x = (int16_t)((y + 128) >> 8);
  }
  return x;
}

// The same in place, for a sample of each of `channels`, from 1 to 127. The states of the first
// section come first, one for each channel.
MYO_KERNEL void myo_biquads_across(int16_t* samples, uint8_t channels, uint8_t count,
                                   const myo_section* section, myo_section_state* state) {
  for (; count; --count, ++section) {
    for (uint8_t i = 0; i < channels; ++i) {
      samples[i] = myo_biquads(samples[i], 1, section, state++);
    }
  }
}
#endif

// As myo_biquads_across, with the `count` states of the first channel first. It is slower.
MYO_KERNEL void myo_biquads_each(int16_t* samples, uint8_t channels, uint8_t count,
                                 const myo_section* section, myo_section_state* state) {
  for (; channels; --channels, ++samples, state += count) {
    *samples = myo_biquads(*samples, count, section, state);
  }
}

#endif
