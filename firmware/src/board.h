// The sizes of the board that this image is built for. host/myoedge/boards/facts.py repeats those
// that budgets need, and a test holds the two together through the board's own description.
#pragma once

#include <stdint.h>

namespace board {

#if defined(__AVR_ATmega2560__)
constexpr uint8_t kId = 1, kAdcBits = 10, kChannels = 8;
constexpr uint16_t kMemory = 5120;     // bytes for a run's filters, windows, network and frames
constexpr uint16_t kSendQueue = 1024;  // bytes
constexpr uint16_t kScanQueue = 432;   // 16-bit words
#elif defined(__AVR_ATmega328P__)
constexpr uint8_t kId = 3, kAdcBits = 10, kChannels = 8;
constexpr uint16_t kMemory = 1000, kSendQueue = 224, kScanQueue = 54;
#else  // the Due, and native test builds
constexpr uint8_t kId = 2, kAdcBits = 12, kChannels = 12;
constexpr uint16_t kMemory = 49152, kSendQueue = 4096, kScanQueue = 3328;
#endif

}  // namespace board
