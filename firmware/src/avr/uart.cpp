// USART0, with a queue each way.
#include <avr/interrupt.h>
#include <string.h>
#include <util/atomic.h>
#include <util/delay.h>

#include "port.h"
#include "wake.h"

#ifndef USART0_RX_vect
#define USART0_RX_vect USART_RX_vect
#define USART0_UDRE_vect USART_UDRE_vect
#endif

namespace {

// Long commands come only while no run is sampling, when the main loop keeps up with the line.
constexpr uint8_t kReceiveQueue = 32;
volatile uint8_t incoming[kReceiveQueue], incoming_head, incoming_tail;

uint8_t outgoing[board::kSendQueue];
uint8_t* const outgoing_end = outgoing + sizeof outgoing;
uint8_t* volatile outgoing_head = outgoing, * volatile outgoing_tail = outgoing;

}  // namespace

// A byte that overflows the queue damages its frame, which the CRC then refuses.
ISR(USART0_RX_vect) {
  const uint8_t head = incoming_head;
  incoming[head] = UDR0;
  incoming_head = (head + 1) % kReceiveQueue;
  wake();
}

ISR(USART0_UDRE_vect) {
  uint8_t* tail = outgoing_tail;
  UDR0 = *tail++;
  if (tail == outgoing_end) tail = outgoing;
  outgoing_tail = tail;
  if (tail == outgoing_head) UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
}

namespace port {

bool baud_possible(uint32_t baud) { return baud == 115200 || baud == 250000 || baud == 500000; }

void set_baud(uint32_t baud) {
  while (queued()) idle();
  _delay_us(200);  // the two bytes inside the UART, at the slowest rate
  UCSR0A = _BV(U2X0);
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UBRR0 = uint16_t((F_CPU / 8 + baud / 2) / baud - 1);
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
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
  ATOMIC_BLOCK(ATOMIC_FORCEON) { tail = outgoing_tail; }
  const int16_t count = outgoing_head - tail;
  return uint16_t(count < 0 ? count + int16_t(sizeof outgoing) : count);
}

void send(const uint8_t* bytes, uint8_t size) {
  uint8_t* head = outgoing_head;
  if (size >= outgoing_end - head) {
    const uint8_t first = uint8_t(outgoing_end - head);
    memcpy(head, bytes, first);
    head = outgoing;
    bytes += first;
    size = uint8_t(size - first);
  }
  memcpy(head, bytes, size);
  ATOMIC_BLOCK(ATOMIC_FORCEON) {
    outgoing_head = head + size;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0) | _BV(UDRIE0);
  }
}

}  // namespace port
