// What differs between processors. The core is the common subset of C99 and C++11, so that an
// exported model can carry it inside one header.
#ifndef MYOEDGE_TARGET_H
#define MYOEDGE_TARGET_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#ifdef __AVR__
#include <avr/pgmspace.h>
// Tables stay in flash, which the AVR reads with instructions of its own.
#define MYO_FLASH PROGMEM
#define myo_flash_copy memcpy_P
#define myo_flash_u8(at) pgm_read_byte(at)
#define myo_flash_u16(at) pgm_read_word(at)
#define myo_flash_u32(at) pgm_read_dword(at)
#else
#define MYO_FLASH
#define myo_flash_copy memcpy
#define myo_flash_u8(at) (*(at))
#define myo_flash_u16(at) (*(at))
#define myo_flash_u32(at) (*(at))
#endif

// Define MYO_PORTABLE to run the plain C kernels on an AVR too.
#if defined(__AVR_HAVE_MUL__) && !defined(MYO_PORTABLE)
#define MYO_AVR_KERNELS
#endif

// On an 8-bit processor, a small function that is inlined into a large one loses its registers.
#ifdef __GNUC__
#define MYO_KERNEL static __attribute__((noinline, unused))
#define MYO_INLINE static inline __attribute__((always_inline))
#else
#define MYO_KERNEL static inline
#define MYO_INLINE static inline
#endif

// These read a number from a table in flash, and move past it.
MYO_INLINE uint8_t myo_take_u8(const uint8_t** table) {
#ifdef MYO_AVR_KERNELS
  uint8_t value;
  __asm__("lpm %0, Z+" : "=r"(value), "+z"(*table));
  return value;
#else
  return myo_flash_u8((*table)++);
#endif
}

MYO_INLINE int32_t myo_take_i32(const uint8_t** table) {
  uint32_t value = 0;
#ifdef MYO_AVR_KERNELS
  __asm__("lpm %A0, Z+\n lpm %B0, Z+\n lpm %C0, Z+\n lpm %D0, Z+" : "=r"(value), "+z"(*table));
#else
  for (uint8_t bit = 0; bit < 32; bit += 8) value |= (uint32_t)myo_take_u8(table) << bit;
#endif
  return (int32_t)value;
}

#endif
