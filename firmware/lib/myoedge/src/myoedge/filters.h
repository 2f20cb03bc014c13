// From ADC counts to the filtered 16-bit signal, for every channel.
#ifndef MYOEDGE_FILTERS_H
#define MYOEDGE_FILTERS_H

#include "biquad.h"
#include "config.h"

// The caller owns `state`: one for each section of each channel that is not `aux`.
static inline void myo_filters_begin(const myo_config* config, myo_section_state* state) {
  for (uint8_t channel = config->aux; channel < config->channels; ++channel) {
    for (uint8_t i = 0; i < config->sections; ++i) myo_section_rest(&config->section[i], state++);
  }
}

// The low 16 bits of count * gain >> 8.
MYO_INLINE uint16_t myo_scale(uint16_t count, uint16_t gain) {
#ifdef MYO_AVR_KERNELS
  uint16_t scaled;
  __asm__(
      "mul %A1, %A2\n mov %A0, r1\n mul %B1, %B2\n mov %B0, r0\n"
      "mul %A1, %B2\n add %A0, r0\n adc %B0, r1\n"
      "mul %B1, %A2\n add %A0, r0\n adc %B0, r1\n clr r1\n"
      : "=&r"(scaled)
      : "r"(count), "r"(gain));
  return scaled;
#else
  return (uint16_t)((uint32_t)count * gain >> 8);
#endif
}

MYO_KERNEL void myo_filters_run(const myo_config* config, myo_section_state* state,
                                const uint16_t* counts, int16_t* samples) {
  const uint16_t gain = config->gain, zero = config->zero;
  const uint8_t sections = config->sections, aux = config->aux;
  for (uint8_t left = config->channels; left; --left) {
    int16_t x = (int16_t)(myo_scale(*counts++, gain) - zero);
    if (sections && left > aux) {
      x = myo_biquads(x, sections, config->section, state);
      state += sections;
    }
    *samples++ = x;
  }
}

#endif
