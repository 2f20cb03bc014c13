// Storage in the EEPROM. A byte takes 3.3 ms to write, during which the processor runs on.
#include "storage.h"

#include <avr/io.h>
#include <util/atomic.h>

namespace storage {
namespace {

static_assert(board::kStorage == E2END + 1, "the whole EEPROM");

inline __attribute__((always_inline)) uint8_t read_byte(uint16_t at) {
  EEAR = at;
  EECR |= _BV(EERE);
  return EEDR;
}

}  // namespace

bool busy() { return EECR & _BV(EEPE); }

void read(uint16_t at, void* bytes, uint16_t size) {
  if (!size) return;
  uint8_t* to = static_cast<uint8_t*>(bytes);
  const uint16_t end = at + size;
  do {
    *to++ = read_byte(at);
  } while (++at != end);
}

uint16_t write(uint16_t at, const uint8_t* bytes, uint16_t) {
  if (read_byte(at) == *bytes) return 1;  // which spares the cell
  EEDR = *bytes;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {  // the second bit must follow within four cycles
    __asm__ __volatile__("sbi %0, %1\n sbi %0, %2"
                         :
                         : "I"(_SFR_IO_ADDR(EECR)), "I"(EEMPE), "I"(EEPE));
  }
  return 1;
}

}  // namespace storage
