// libFuzzer target: the whole application, on a port whose UART and ADC are fed by the fuzzer.
//
// The input is a list of pieces, each a control byte, a size and that many bytes. A piece goes in
// as it is, or sealed as a frame, since no fuzzer would guess a CRC. Scans arrive between pieces.
// An empty piece moves the button. The Due's own stimulus is included, with a tick at every step.
//
// For a model with outputs, no level may leave its LIMITS. Nor would a fuzzer guess a draft's CRC,
// so that is put right before each Apply with an odd sequence number.
#include <myoedge/frame.h>
#include <sys/mman.h>

#include <algorithm>
#include <cassert>
#include <deque>
#include <vector>

#include "calibration.h"
#include "commands.h"
#include "due_stimulus.cpp"
#include "flashed.h"
#include "panel.h"
#include "pins.h"
#include "port.h"
#include "run.h"
#include "servos.h"
#include "storage.h"
#include "store.h"
#include "tuning.h"

namespace {

std::deque<uint8_t> incoming;
uint16_t waiting, scan[board::kChannels + 1], number;
uint8_t command[port::kLongestCommand];
uint8_t sampled, scans_due;
uint32_t now, period, noise;
std::vector<uint8_t> cells(board::kStorage);
uint8_t polls_busy;
bool button_down;
uint16_t jogged;  // a bit for each servo that a Jog has given pulses
uint32_t jogged_at;

void mend_draft() {
#ifdef FLASHED_STRUCTURE
  uint8_t* seal = run::memory + tuning::memory(false);
  const uint32_t crc = store::crc(FLASHED_STRUCTURE, seal + 4, 4 + sizeof(flashed_rules_table));
  if (!run::running() || run::is_trial()) memcpy(seal, &crc, sizeof crc);
#endif
}

void pass_time(int steps) {
  while (!incoming.empty() || steps-- > 0) {
    commands::poll();
    assert(!jogged || (!run::running() && now - jogged_at < F_CPU / 10 * 6));
    run::step();
    sam::tend_stimulus(number);
    if (state != kPlaying) continue;
    assert(sampled && received <= armed.length);
    assert(ring[played % kRing] <= armed.cap);
  }
}

}  // namespace

namespace port {

uint32_t cycles() { return now; }

uint32_t idle() {
  now += F_CPU / 100;
  waiting = 0;
  return F_CPU / 100;
}

void stack(uint16_t& used, uint16_t& spare) { used = spare = 0; }
bool baud_possible(uint32_t baud) { return baud >= 115200 && baud <= 500000; }
void set_baud(uint32_t) { waiting = 0; }

int16_t receive() {
  if (incoming.empty()) return -1;
  const uint8_t byte = incoming.front();
  incoming.pop_front();
  return byte;
}

uint8_t* inbox() { return command; }
uint8_t inbox_size() { return sizeof command; }
uint16_t queued() { return waiting; }

// Whatever it was sent, the board must send only sound frames, and only into free room.
void send(const uint8_t* bytes, uint8_t size) {
  waiting = uint16_t(waiting + size);
  assert(waiting < board::kSendQueue);
  std::vector<uint8_t> frame(bytes, bytes + size);
  assert(std::count(frame.begin(), frame.end(), 0) == 1 && frame.back() == 0);
  assert(size == 1 || myo::open_frame(frame.data(), uint8_t(size - 1)));
}

bool sampling_possible(uint32_t period, uint8_t) { return period >= 4000; }

uint32_t start_sampling(uint32_t cycles, const uint8_t* pins, uint8_t channels) {
  assert(channels && channels <= board::kChannels);
  assert(*std::max_element(pins, pins + channels) < board::kChannels);
  sampled = channels;
  period = cycles;
  number = 0;
  return now;
}

void stop_sampling() { sampled = 0; }

const uint16_t* next_scan() {
  assert(sampled);
  if (!scans_due) return nullptr;
  --scans_due;
  now += period;
  for (uint8_t i = 0; i < sampled; ++i) {
    noise = noise * 69069 + 1;
    scan[i] = uint16_t(noise >> (32 - board::kAdcBits));
  }
  scan[sampled] = number++;
  return scan;
}

}  // namespace port

namespace pins {

// At 0, any output is off.
void write(const uint16_t* levels) {
  const std::vector<std::pair<int, int>> limits = {LIMITS};
  for (const auto& limit : limits) {
    const int level = int16_t(*levels++);
    assert(!level || (level >= limit.first && level <= limit.second));
  }
}

void begin() {}
void light(bool) {}
void off() { jogged = 0; }
uint8_t switches() { return button_down; }
void guard(bool) {}
void feed() {}

}  // namespace pins

void servos::set(uint8_t slot, uint16_t microseconds) {
  assert(slot < SERVOS && (!microseconds || (microseconds >= 500 && microseconds <= 2500)));
  jogged = uint16_t(microseconds ? jogged | 1 << slot : jogged & ~(1 << slot));
  jogged_at = now;
}

namespace panel {

void begin() {}
bool pressed() { return button_down; }
void light(bool) {}

}  // namespace panel

namespace storage {

bool busy() { return polls_busy && polls_busy--; }

void read(uint16_t at, void* bytes, uint16_t size) {
  assert(!polls_busy);
  memcpy(bytes, cells.data() + at, size);
}

uint16_t write(uint16_t at, const uint8_t* bytes, uint16_t size) {
  assert(!polls_busy);
  memcpy(cells.data() + at, bytes, size);
  polls_busy = 3;
  return size;
}

}  // namespace storage

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  void* const peripherals = reinterpret_cast<void*>(0x40000000);
  const int kind = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  if (mmap(peripherals, 0x100000, PROT_READ | PROT_WRITE, kind, -1, 0) != peripherals) abort();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  run::stop();
  stimulus::stop();
  tuning::end_jog();
  now = noise = milliseconds = 0;
  button_down = false;
  std::fill(cells.begin(), cells.end(), 0xFF);
  incoming.assign(1, 0);
  calibration::begin();
  tuning::begin();
  commands::begin();
  for (const uint8_t* end = data + size; end - data >= 2;) {
    const uint8_t control = data[0];
    const uint8_t length = uint8_t(std::min<long>({data[1], end - data - 2, myo::kMaxBody}));
    uint8_t frame[256];
    std::copy(data + 2, data + 2 + length, frame + 1);
    data += 2 + length;
    if (length > 1 && frame[1] == protocol::kApply && frame[2] % 2) mend_draft();
    if (control & 1) {
      incoming.insert(incoming.end(), frame, frame + myo::seal_frame(frame, length));
    } else {
      incoming.insert(incoming.end(), frame + 1, frame + 1 + length);
    }
    if (!length) button_down = !button_down;
    if (control & 2) number = uint16_t(number + length);  // an overrun
    scans_due = control >> 2;
    pass_time(scans_due + 1);
  }
  return 0;
}
