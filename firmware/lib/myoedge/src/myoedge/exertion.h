// The effort by which a motor's drive is scaled. host/myoedge/stages/exertion.py is the twin.
#ifndef MYOEDGE_EXERTION_H
#define MYOEDGE_EXERTION_H

#include "effort.h"

// How hard a muscle works, from a feature of its EMG: not at all up to levels[0], and fully from
// levels[1].
MYO_INLINE uint16_t myo_exertion(const uint16_t* levels, int32_t feature) {
  const uint16_t relaxed = myo_flash_u16(levels), strong = myo_flash_u16(levels + 1);
  if (feature <= relaxed) return 0;
  if (feature >= strong) return MYO_FULL_EFFORT;
  return (uint16_t)((uint32_t)(feature - relaxed) * MYO_FULL_EFFORT / (uint16_t)(strong - relaxed));
}

#endif
