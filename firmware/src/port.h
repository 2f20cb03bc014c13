// What the application needs of a chip. Each folder beside this file implements it once.
#pragma once

#include "board.h"
#include "protocol.h"

namespace port {

void begin();

// A free-running count of CPU cycles, modulo 2^32. It may advance in steps.
uint32_t cycles();

// Waits until a scan or a byte arrives, or a millisecond at most. Returns the cycles spent waiting,
// less those taken by interrupts.
uint32_t idle();

// The most stack that has been in use since reset, and how much has never been, in bytes.
void stack(uint16_t& used, uint16_t& spare);

// Whether both the UART and the board's USB bridge can make this rate.
bool baud_possible(uint32_t baud);

// Lets the queue drain, then changes the rate.
void set_baud(uint32_t baud);

// Returns the next byte received, or -1.
int16_t receive();

// Where a command is put together, and how many bytes that holds at present: kLongestCommand, or
// while sampling at least kShortCommand.
constexpr uint8_t kLongestCommand = protocol::kMaxCommand + 7, kShortCommand = 32;
uint8_t* inbox();
uint8_t inbox_size();

// The bytes waiting to be sent: at most board::kSendQueue - 1.
uint16_t queued();

// Queues bytes for which there is room, and of which the last is a zero. Never waits.
void send(const uint8_t* bytes, uint8_t size);

// Whether the timer can make this period, and the ADC keeps full accuracy at it.
bool sampling_possible(uint32_t period, uint8_t channels);

// Converts the analog pins (0 is A0; all different) once every `period` cycles, timed by hardware
// alone. Returns the cycles() at which the first scan starts.
uint32_t start_sampling(uint32_t period, const uint8_t* pins, uint8_t channels);

void stop_sampling();

// Returns the oldest scan not yet seen, or null. It stays valid until the next call. It holds a
// count for each pin and then its own number, from 0 and modulo 2^16. Scans that found the queue
// full, or missed a trigger, show as missing numbers.
const uint16_t* next_scan();

}  // namespace port
