// The UART behind the programming port, with DMA and a ring each way.
#include "chip.h"
#include "port.h"

using namespace sam;

namespace {

constexpr uint32_t kPins = 1U << 8 | 1U << 9;  // PA8 and PA9, as peripheral A

// DMA goes round and round. Bytes that it overwrites damage a frame, which the CRC then refuses.
volatile uint8_t incoming[2048];
volatile uint16_t incoming_head;
uint16_t incoming_tail;
uint8_t command[port::kLongestCommand];

// These count bytes since reset: queued, given to DMA, and known to have reached the UART.
volatile uint8_t outgoing[board::kSendQueue];
volatile uint32_t written, given, taken;
static_assert((board::kSendQueue & (board::kSendQueue - 1)) == 0, "must divide 2^32");

// Rounds down: 115200 becomes 116,667, beside the USB bridge's 117,647.
uint32_t divisor(uint32_t baud) { return F_CPU / 16 / baud; }

// A transfer is never changed while it runs; the next one takes all that has gathered meanwhile.
void transmit() {
  if (taken == written) return;
  taken = given - UART_TCR.read();
  if (taken != given || given == written) return;
  const uint32_t at = given % sizeof outgoing, waiting = written - given;
  const uint32_t size = waiting < sizeof outgoing - at ? waiting : sizeof outgoing - at;
  UART_TPR.write(outgoing + at);
  UART_TCR.write(size);
  given += size;
}

}  // namespace

namespace sam {

void begin_uart() {
  clock_on(ID_UART);
  PIOA_ABSR.write(PIOA_ABSR.read() & ~kPins);
  PIOA_PDR.write(kPins);
  UART_CR.write(UART_CR_RSTRX() | UART_CR_RSTTX());
  UART_MR.write(UART_MR_PAR_NO);
  UART_BRGR.write(divisor(115200));
  UART_RPR.write(incoming);
  UART_RCR.write(sizeof incoming);
  UART_PTCR.write(UART_PTCR_RXTEN() | UART_PTCR_TXTEN());
  UART_CR.write(UART_CR_RXEN() | UART_CR_TXEN());
  UART_RNPR.write(incoming);
  UART_RNCR.write(sizeof incoming);
}

void tend_uart() {
  const uint16_t head = (UART_RPR.read() - uintptr_t(incoming)) % sizeof incoming;
  if (head != incoming_head && !UART_RNCR.read()) {
    UART_RNPR.write(incoming);
    UART_RNCR.write(sizeof incoming);
  }
  incoming_head = head;
  transmit();
}

}  // namespace sam

namespace port {

bool baud_possible(uint32_t baud) { return baud == 115200 || baud == 250000; }

void set_baud(uint32_t baud) {
  while (queued() || !(UART_SR.read() & UART_SR_TXEMPTY())) idle();
  UART_BRGR.write(divisor(baud));
}

int16_t receive() {
  if (incoming_tail == incoming_head) return -1;
  const uint8_t byte = incoming[incoming_tail];
  incoming_tail = (incoming_tail + 1) % sizeof incoming;
  return byte;
}

uint8_t* inbox() { return command; }
uint8_t inbox_size() { return sizeof command; }

uint16_t queued() { return uint16_t(written - taken); }

void send(const uint8_t* bytes, uint8_t size) {
  const uint32_t at = written;
  for (uint32_t i = 0; i < size; ++i) outgoing[(at + i) % sizeof outgoing] = bytes[i];
  const Uninterrupted guard;
  written = at + size;
  transmit();
}

}  // namespace port
