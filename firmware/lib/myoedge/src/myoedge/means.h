// Numbers of 16 bits that may lie in flash, RAM or storage: the classes' means, or a calibration.
#ifndef MYOEDGE_MEANS_H
#define MYOEDGE_MEANS_H

#include "target.h"

// `read` copies as memcpy does: myo_read_flash, myo_read_ram or avr-libc's eeprom_read_block.
typedef struct {
  void (*read)(void* to, const void* from, size_t bytes);
  const void* at;
} myo_means;

MYO_KERNEL void myo_read_flash(void* to, const void* from, size_t bytes) {
  myo_flash_copy(to, from, bytes);
}

MYO_KERNEL void myo_read_ram(void* to, const void* from, size_t bytes) { memcpy(to, from, bytes); }

// Reads `count` values, from the one at `first`. Class c's mean starts at c * inputs.
MYO_INLINE void myo_means_read(const myo_means* means, uint16_t first, int16_t* out,
                               uint8_t count) {
  means->read(out, (const uint8_t*)means->at + 2 * (size_t)first, 2 * (size_t)count);
}

#endif
