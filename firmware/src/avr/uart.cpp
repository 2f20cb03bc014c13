// USART0, with a queue each way.
#include <avr/interrupt.h>
#include <myoedge/target.h>
#include <util/atomic.h>
#include <util/delay.h>

#include "port.h"
#include "wake.h"

#ifndef USART0_RX_vect
#define USART0_RX_vect USART_RX_vect
#define USART0_UDRE_vect USART_UDRE_vect
#endif

namespace {

constexpr uint8_t kQuiet = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);  // UCSR0B with nothing to send

// Long commands come only while no run is sampling, when the main loop keeps up with the line.
constexpr uint8_t kReceiveQueue = 32;
volatile uint8_t incoming[kReceiveQueue], incoming_head, incoming_tail;

// A zero lies behind the ring. Its head and tail may rest there, and wrap with the next byte.
uint8_t outgoing[board::kSendQueue + 1];
uint8_t* const outgoing_end = outgoing + board::kSendQueue;
uint8_t* volatile outgoing_head = outgoing;

// The tail is in GPIOR1 and GPIOR2, spare I/O registers that take half the cycles of memory.
MYO_INLINE uint8_t* volatile& outgoing_tail() {
  return *reinterpret_cast<uint8_t* volatile*>(_SFR_MEM_ADDR(GPIOR1));
}

}  // namespace

// incoming[incoming_head++ % kReceiveQueue] = UDR0, by hand since it holds up the ADC's
// interrupt. A byte that overflows the queue damages its frame, which the CRC then refuses.
// clang-format off
ISR(USART0_RX_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n in r24, __SREG__\n push r24\n push r30\n push r31\n"
    "lds r30, %[head]\n mov r24, r30\n inc r24\n andi r24, %[last]\n sts %[head], r24\n"
    "ldi r31, 0\n subi r30, lo8(-(%[queue]))\n sbci r31, hi8(-(%[queue]))\n"
    "lds r24, %[data]\n st Z, r24\n sbi %[wake], 0\n"
    "pop r31\n pop r30\n pop r24\n out __SREG__, r24\n pop r24\n reti\n"
    :
    : [head] "i"(&incoming_head), [queue] "i"(incoming), [last] "n"(kReceiveQueue - 1),
      [data] "n"(_SFR_MEM_ADDR(UDR0)), [wake] "I"(_SFR_IO_ADDR(GPIOR0)));
}
// clang-format on

// Sends *outgoing_tail()++. Only a zero needs a second look: it is the one behind the ring, or it
// ends a frame and may be the last to send. By hand and with no instruction that changes a flag,
// this takes under half the cycles of the compiler's version.
// clang-format off
ISR(USART0_UDRE_vect, ISR_NAKED) {
  __asm__ __volatile__(
    "push r24\n push r30\n push r31\n in r30, %[tail]\n in r31, %[tail]+1\n"
    "1: ld r24, Z+\n out %[tail], r30\n out %[tail]+1, r31\n"
    "ldi r31, 0\n cpse r24, r31\n rjmp 4f\n in r31, %[tail]+1\n"
    "ldi r24, lo8(%[past])\n cpse r30, r24\n rjmp 2f\n"
    "ldi r24, hi8(%[past])\n cpse r31, r24\n rjmp 2f\n"
    "ldi r30, lo8(%[begin])\n ldi r31, hi8(%[begin])\n rjmp 1b\n"
    "2: lds r24, %[head]\n cpse r30, r24\n rjmp 3f\n"
    "lds r24, %[head]+1\n cpse r31, r24\n rjmp 3f\n"
    "ldi r24, %[quiet]\n sts %[control], r24\n"
    "3: ldi r24, 0\n"
    "4: sts %[data], r24\n pop r31\n pop r30\n pop r24\n reti\n"
    :
    : [tail] "I"(_SFR_IO_ADDR(GPIOR1)), [head] "i"(&outgoing_head), [begin] "i"(outgoing),
      [past] "i"(outgoing + sizeof outgoing), [data] "n"(_SFR_MEM_ADDR(UDR0)),
      [control] "n"(_SFR_MEM_ADDR(UCSR0B)), [quiet] "n"(kQuiet));
}
// clang-format on

void begin_uart() { outgoing_tail() = outgoing; }

namespace port {

bool baud_possible(uint32_t baud) { return baud == 115200 || baud == 250000 || baud == 500000; }

void set_baud(uint32_t baud) {
  while (queued()) idle();
  _delay_us(200);  // the two bytes inside the UART, at the slowest rate
  UCSR0A = _BV(U2X0);
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UBRR0 = uint16_t((F_CPU / 8 + baud / 2) / baud - 1);
  UCSR0B = kQuiet;
}

int16_t receive() {
  const uint8_t tail = incoming_tail;
  if (tail == incoming_head) return -1;
  const uint8_t byte = incoming[tail];
  incoming_tail = (tail + 1) % kReceiveQueue;
  return byte;
}

uint16_t queued() {
  const uint8_t* tail;
  ATOMIC_BLOCK(ATOMIC_FORCEON) { tail = outgoing_tail(); }
  const int16_t count = outgoing_head - tail;
  return uint16_t(count < 0 ? count + int16_t(board::kSendQueue) : count);
}

void send(const uint8_t* bytes, uint8_t size) {
  uint8_t* head = outgoing_head;
  if (size > outgoing_end - head) {
    const uint8_t first = uint8_t(outgoing_end - head);
    memcpy(head, bytes, first);
    head = outgoing;
    bytes += first;
    size = uint8_t(size - first);
  }
  myo_copy(head, bytes, size);
  ATOMIC_BLOCK(ATOMIC_FORCEON) {
    outgoing_head = head + size;
    UCSR0B = kQuiet | _BV(UDRIE0);
  }
}

}  // namespace port
