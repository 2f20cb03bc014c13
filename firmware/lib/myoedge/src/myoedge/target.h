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

// With 32 kB of flash or less, size comes before speed.
#if defined(__AVR__) && FLASHEND < 0x8000
#define MYO_SMALL_FLASH
#endif

// A C++ program may define this as `inline`, so that its files share one copy of each kernel.
#ifndef MYO_LINKAGE
#define MYO_LINKAGE static
#endif

// On an 8-bit processor, a small function that is inlined into a large one loses its registers.
#ifdef __GNUC__
#define MYO_KERNEL MYO_LINKAGE __attribute__((noinline, unused))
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

// sum + myo_take_i32(table), with no registers for the number.
MYO_INLINE int32_t myo_add_taken(int32_t sum, const uint8_t** table) {
#ifdef MYO_AVR_KERNELS
  __asm__(
      "lpm r0, Z+\n add %A0, r0\n lpm r0, Z+\n adc %B0, r0\n"
      "lpm r0, Z+\n adc %C0, r0\n lpm r0, Z+\n adc %D0, r0"
      : "+r"(sum), "+z"(*table));
  return sum;
#else
  return sum + myo_take_i32(table);
#endif
}

// memcpy. An AVR's own loops for each byte, and this for every four.
MYO_INLINE void myo_copy(void* to, const void* from, uint8_t size) {
#ifdef MYO_AVR_KERNELS
  // clang-format off
#define MYO_BYTE "ld r0, Z+\n st X+, r0\n"
  __asm__ __volatile__(
    "rjmp 2f\n 1:" MYO_BYTE MYO_BYTE MYO_BYTE MYO_BYTE "2: subi %[size], 4\n brcc 1b\n"
    "andi %[size], 3\n breq 4f\n 3:" MYO_BYTE "dec %[size]\n brne 3b\n 4:\n"
    : [size] "+d"(size), "+x"(to), "+z"(from)
    :
    : "memory");
#undef MYO_BYTE
  // clang-format on
#else
  memcpy(to, from, size);
#endif
}

#endif
