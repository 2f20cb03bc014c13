// Frames on the wire: COBS(body, CRC-32 of the body), then a zero byte. C++ only.
#ifndef MYOEDGE_FRAME_H
#define MYOEDGE_FRAME_H

#include "target.h"

namespace myo {

constexpr uint8_t kFrameTail = 5;  // the CRC and the closing zero
constexpr uint8_t kMaxBody = 248;  // so that one COBS code byte serves, and a frame's size is 8-bit

constexpr uint32_t crc_entry(uint32_t value, int bits = 8) {
  return bits ? crc_entry((value >> 1) ^ ((value & 1) ? 0xEDB88320UL : 0), bits - 1) : value;
}

#define MYO_CRC4(i) crc_entry(i), crc_entry(i + 1), crc_entry(i + 2), crc_entry(i + 3)
#define MYO_CRC16(i) MYO_CRC4(i), MYO_CRC4(i + 4), MYO_CRC4(i + 8), MYO_CRC4(i + 12)
#define MYO_CRC64(i) MYO_CRC16(i), MYO_CRC16(i + 16), MYO_CRC16(i + 32), MYO_CRC16(i + 48)

// The CRC-32 of zlib and Ethernet.
MYO_KERNEL uint32_t crc32(const uint8_t* bytes, uint8_t size) {
  static const uint32_t table[256] MYO_FLASH = {MYO_CRC64(0), MYO_CRC64(64), MYO_CRC64(128),
                                                MYO_CRC64(192)};
  uint32_t crc = 0xFFFFFFFFUL;
  for (; size; --size) crc = myo_flash_u32(&table[uint8_t(uint8_t(crc) ^ *bytes++)]) ^ (crc >> 8);
  return ~crc;
}

// Encodes in place the body of `size` bytes that starts at frame[1], and returns the frame's size.
// kFrameTail bytes must be free after the body.
MYO_KERNEL uint8_t seal_frame(uint8_t* frame, uint8_t size) {
  const uint32_t crc = crc32(frame + 1, size);
  memcpy(frame + 1 + size, &crc, 4);
  uint8_t* at = frame + size + kFrameTail;
  *at = 0;
  uint8_t distance = 1;
  for (uint8_t left = uint8_t(size + 4); left; --left, ++distance) {
    if (*--at == 0) {
      *at = distance;
      distance = 0;
    }
  }
  *frame = distance;
  return uint8_t(size + 1 + kFrameTail);
}

// Decodes in place the `size` bytes before a closing zero. Returns the size of the body, which then
// starts at frame[1], or 0 if the frame is damaged.
inline uint8_t open_frame(uint8_t* frame, uint8_t size) {
  if (size <= kFrameTail) return 0;
  uint16_t at = frame[0];
  while (at && at < size) {
    const uint8_t distance = frame[at];
    frame[at] = 0;
    at = distance ? uint16_t(at + distance) : 0;
  }
  const uint8_t body = uint8_t(size - kFrameTail);
  uint32_t crc;
  memcpy(&crc, frame + 1 + body, 4);
  return at == size && crc == crc32(frame + 1, body) ? body : 0;
}

}  // namespace myo

#endif
