// One filter section, in transposed delta form:
//
//     y = c x + s1;    s2 += k ([x] - y);    s1 += s2 - d y
//
// c and d are unsigned Q0.16, and k is unsigned Q2.24.
#ifndef MYOEDGE_SECTION_H
#define MYOEDGE_SECTION_H

#include "target.h"

#define MYO_K_WHOLE 3      // these two flag bits hold the whole part of k
#define MYO_BLOCKS_DC 4    // leave out [x]
#define MYO_FIRST_ORDER 8  // keep no s2
#define MYO_RECTIFY 16     // take |x| first

typedef struct {
  uint16_t c;
  uint8_t flags;
  uint8_t k_low;
  uint16_t k_high;
  uint16_t d;
} myo_section;

typedef struct {
#ifdef MYO_AVR_KERNELS  // 48 and 40 bits, in the order that biquad_avr.h stores them
  uint32_t s2;
  uint16_t s2_top;
  uint32_t s1;
  uint8_t s1_top;
#else
  int64_t s1, s2;
#endif
} myo_section_state;

#endif
