// What the files of the AVR port share. An interrupt ends port::idle() by setting bit 0 of GPIOR0.
#pragma once

#include <avr/io.h>

void begin_adc();
void begin_uart();
