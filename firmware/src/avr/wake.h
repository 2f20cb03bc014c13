// What the files of the AVR port share. An interrupt ends port::idle() by setting bit 0 of GPIOR0.
// Bit 1 says that scans come often enough to do that, so that the clock's tick need not.
#pragma once

#include <avr/io.h>

constexpr uint8_t kScansWake = _BV(1);

void begin_adc();
void begin_uart();
