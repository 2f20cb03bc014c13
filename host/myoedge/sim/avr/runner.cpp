// Runs an AVR image in simavr, in step with the program that started it.
//
//     runner MCU SKETCH_PERIOD FIRMWARE.hex [BOOTLOADER.hex]
//
// Numbers are 32-bit, in this machine's order. A request on stdin is flags, cycles, the host's baud
// rate, a size, each port's grounded pins as a byte, and so many bytes for the UART. A message on
// stdout is a kind, a size and a payload. It is a process of its own, so that a crash of the
// emulated chip cannot take the host down.
#include <sim_hex.h>
#include <unistd.h>

#include <cstdio>

#include "eeprom.h"
#include "pins.h"

namespace {

enum : uint32_t {
  kReset = 1,
  kTracing = 2,
  kHang = 4,
  kDeaf = 8,
  kGoOn = 16,
  kFreeze = 32,
  kPowerCut = 64,
  kTimingPins = 128
};  // flags
enum : uint32_t { kSent, kNeedInput, kTrace, kHighCycles };  // kinds; kSent ends a request
constexpr uint32_t kScans = 32, kPins = 8;                   // in one answer to kNeedInput

FILE* out;
bool tracing;
std::vector<uint64_t> events;  // cycle << 16 | kind << 8 | value
Usart* usart;
Converter* converter;
Pins* pins;
Watchdog* watchdog;
Eeprom* eeprom;
uint32_t hung_at;

void tell(uint32_t kind, const void* payload, size_t size) {
  const uint32_t head[2] = {kind, uint32_t(size)};
  fwrite(head, sizeof head, 1, out);
  if (size) fwrite(payload, size, 1, out);
  fflush(out);
}

void hear(void* into, size_t size) {
  if (size && fread(into, size, 1, stdin) != 1) exit(0);
}

// Returns the lowest address in the file.
uint32_t load(avr_t* avr, const char* path) {
  ihex_chunk_p chunks;
  const int count = read_ihex_chunks(path, &chunks);
  if (count <= 0) fail("an image cannot be read");
  for (int i = 0; i < count; ++i) {
    if (chunks[i].baseaddr + chunks[i].size > avr->flashend + 1) fail("the image is too large");
    memcpy(avr->flash + chunks[i].baseaddr, chunks[i].data, chunks[i].size);
  }
  return chunks[0].baseaddr;
}

// Four bytes of unused flash, just below any bootloader.
uint32_t spare(avr_t* avr) { return (avr->reset_pc ? avr->reset_pc : avr->flashend + 1) - 4; }

void reset(avr_t* avr) {
  if (hung_at) memset(avr->flash + spare(avr), 0xFF, 4);
  hung_at = 0;
  const uint64_t now = avr->cycle;
  const uint8_t cause = watchdog->bitten ? Watchdog::kWasCause : 2;  // else the reset pin
  avr_reset(avr);
  avr->cycle = now;
  avr->data[Watchdog::kCauses] = cause;
  pins->reset();
  watchdog->reset();
}

// Only flash and the EEPROM keep what they hold.
void cut_power(avr_t* avr) {
  eeprom->cut_power();
  reset(avr);
  memset(avr->data + avr->ioend + 1, 0xA7, avr->ramend - avr->ioend);
  avr->data[Watchdog::kCauses] = 1;  // power-on
}

void finish_interrupts(avr_t* avr) {
  for (int left = 10000; left && (avr->interrupts.running_ptr || !avr->sreg[S_I]); --left) {
    avr_run(avr);
  }
}

// Sends the main program to a jump to itself in unused flash.
void hang(avr_t* avr, bool deaf) {
  finish_interrupts(avr);
  hung_at = avr->pc;
  avr->pc = spare(avr);
  const uint8_t code[4] = {uint8_t(deaf ? 0xF8 : 0), uint8_t(deaf ? 0x94 : 0), 0xFF, 0xCF};  // cli
  memcpy(avr->flash + avr->pc, code, sizeof code);
}

void run_until(avr_t* avr, uint64_t end) {
  while (avr->cycle < end) {
    const uint8_t depth = avr->interrupts.running_ptr;
    const int state = avr_run(avr);
    if (watchdog->bitten) reset(avr);
    if (!avr->pc) avr->interrupts.running_ptr = 0;  // a restart from inside an interrupt
    if (state == cpu_Done || state == cpu_Crashed) fail("the firmware crashed");
    // simavr enters an interrupt in no time; the chip takes 4 cycles, or 5 with a 3-byte address.
    if (avr->interrupts.running_ptr > depth) avr->cycle += 2 + avr->address_size;
  }
}

// Peripherals go on while no instruction runs, as when some code keeps interrupts off.
void freeze_until(avr_t* avr, uint64_t end) {
  while (avr->cycle < end) {
    ++avr->cycle;
    avr_cycle_timer_process(avr);
  }
}

}  // namespace

void fail(const char* why) {
  fprintf(stderr, "%s\n", why);
  exit(1);
}

void trace(uint64_t cycle, uint8_t kind, uint8_t value) {
  if (tracing) events.push_back(cycle << 16 | uint64_t(kind) << 8 | value);
}

void pins_changed(uint64_t cycle) { pins->update(cycle); }

uint16_t analog_input(uint64_t started, uint64_t now, uint32_t period, uint8_t pin) {
  static uint16_t counts[kScans][kPins];
  static uint64_t run, first;
  const uint64_t scan = (now - started) / period;
  while (run != started || scan >= first + kScans) {
    const uint32_t request[2] = {period, run != started};
    tell(kNeedInput, request, sizeof request);
    hear(counts, sizeof counts);
    first = run != started ? 0 : first + kScans;
    run = started;
  }
  return counts[scan - first][pin];
}

int main(int argc, char** argv) {
  out = fdopen(dup(STDOUT_FILENO), "wb");
  dup2(STDERR_FILENO, STDOUT_FILENO);  // simavr prints
  avr_t* avr = argc >= 4 ? avr_make_mcu_by_name(argv[1]) : nullptr;
  if (!avr) fail("usage: runner MCU SKETCH_PERIOD FIRMWARE.hex [BOOTLOADER.hex]");
  avr_init(avr);
  avr->frequency = 16000000;
  avr->codeend = avr->flashend;
  avr->sleep = [](avr_t*, avr_cycle_count_t) {};
  if (*argv[3]) load(avr, argv[3]);
  if (argc > 4) avr->reset_pc = load(avr, argv[4]);

  usart = new Usart(avr);
  converter = new Converter(avr);
  converter->sketch_period = uint32_t(atol(argv[2]));
  pins = new Pins(avr, converter->sketch_period ? "012345" : "02345");
  watchdog = new Watchdog(avr);
  eeprom = new Eeprom(avr);
  first_module<avr_io_t>(avr, "watchdog")->ioctl = [](avr_io_t*, uint32_t request, void*) {
    if (request == AVR_IOCTL_WATCHDOG_RESET) watchdog->feed();
    return request == AVR_IOCTL_WATCHDOG_RESET ? 0 : -1;
  };
  first_module<avr_io_t>(avr, "watchdog")->reset = nullptr;
  static avr_io_t hook;  // last in the list, so that it resets after simavr's peripherals
  hook.kind = "myoedge";
  hook.reset = [](avr_io_t*) {
    usart->reset();
    converter->reset();
  };
  avr_io_t* last = avr->io_port;
  while (last->next) last = last->next;
  last->next = &hook;

  for (uint64_t end = 0;;) {
    uint32_t request[4];
    hear(request, sizeof request);
    hear(pins->grounded, sizeof pins->grounded);
    std::vector<uint8_t> bytes(request[3]);
    hear(bytes.data(), bytes.size());
    tracing = request[0] & kTracing;
    if (request[0] & kPowerCut) cut_power(avr);
    if (request[0] & kReset) reset(avr);
    if (request[0] & kHang) hang(avr, request[0] & kDeaf);
    if (request[0] & kGoOn) {
      finish_interrupts(avr);
      avr->pc = hung_at;
    }
    usart->host_baud = request[2];
    usart->from_host(bytes);
    end += request[1];
    if (request[0] & kFreeze) freeze_until(avr, end);
    run_until(avr, end);
    if (!events.empty()) tell(kTrace, events.data(), events.size() * sizeof events[0]);
    if (request[0] & kTimingPins) {
      const Pins::Cycles high = pins->high_cycles(avr->cycle);
      tell(kHighCycles, high.data(), sizeof high);
    }
    tell(kSent, usart->to_host.data(), usart->to_host.size());
    events.clear();
    usart->to_host.clear();
  }
}
