// What a chip offers that survives power-off: board::kStorage bytes. Each port implements it.
#pragma once

#include "board.h"

namespace storage {

// Whether a write is under way. Nothing else here may be called until it is over.
bool busy();

void read(uint16_t at, void* bytes, uint16_t size);

// Starts to write as many of the bytes as the chip takes at once, and returns how many. Never
// waits. A power cut may ruin any of their page: one byte of an EEPROM, or 256 of flash.
uint16_t write(uint16_t at, const uint8_t* bytes, uint16_t size);

}  // namespace storage
