// A calibration in storage, as the core reads it.
#pragma once

#include <myoedge/means.h>

#include "storage.h"

inline void read_stored(void* to, const void* from, size_t size) {
  storage::read(uint16_t(uintptr_t(from)), to, uint16_t(size));
}

inline myo_means stored_means(uint16_t at) {
  return {read_stored, reinterpret_cast<const void*>(at)};
}
