// From ADC counts to the filtered 16-bit signal, for every channel.
#ifndef MYOEDGE_FILTERS_H
#define MYOEDGE_FILTERS_H

#include "biquad.h"
#include "config.h"

// The caller owns `state`: one for each section of each channel that is not `aux`.
static inline void myo_filters_begin(const myo_config* config, myo_section_state* state) {
  for (uint8_t i = 0; i < config->sections; ++i) {
    for (uint8_t channel = config->aux; channel < config->channels; ++channel) {
      myo_section_rest(&config->section[i], state++);
    }
  }
}

// The low 16 bits of (count * gain >> 8) - zero, for each channel.
MYO_INLINE void myo_scale_each(const myo_config* config, const uint16_t* counts, int16_t* samples) {
  const uint16_t gain = config->gain, zero = config->zero;
  uint8_t left = config->channels;
#ifdef MYO_AVR_KERNELS
  uint16_t scaled;
  uint8_t low, high;
  __asm__ __volatile__(  // T says that the gain is a whole number, as it is with no `span`.
      "clt\n cpse %A[gain], r1\n rjmp 1f\n set\n"
      "1: ld %[low], X+\n mul %[low], %B[gain]\n movw %[scaled], r0\n"
      "ld %[high], X+\n mul %[high], %B[gain]\n add %B[scaled], r0\n brts 2f\n"
      "mul %[high], %A[gain]\n add %A[scaled], r0\n adc %B[scaled], r1\n"
      "mul %[low], %A[gain]\n add %A[scaled], r1\n clr r1\n adc %B[scaled], r1\n"
      "2: sub %A[scaled], %A[zero]\n sbc %B[scaled], %B[zero]\n"
      "st Z+, %A[scaled]\n st Z+, %B[scaled]\n dec %[left]\n brne 1b\n clr r1\n"
      : [scaled] "=&r"(scaled), [low] "=&r"(low), [high] "=&r"(high), [left] "+&r"(left),
        "+&x"(counts), "+&z"(samples)
      : [gain] "r"(gain), [zero] "r"(zero)
      : "memory");
#else
  for (; left; --left) *samples++ = (int16_t)(((uint32_t)*counts++ * gain >> 8) - zero);
#endif
}

MYO_INLINE void myo_filters_run(const myo_config* config, myo_section_state* state,
                                const uint16_t* counts, int16_t* samples) {
  myo_scale_each(config, counts, samples);
  if (!config->sections) return;
  const uint8_t emg = (uint8_t)(config->channels - config->aux);
  myo_biquads_across(samples, emg, config->sections, config->section, state);
}

#endif
