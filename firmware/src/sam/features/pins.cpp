// Outputs. Pins 6 to 9 are the low sides of PWM channels 7 to 4, which are high for CDTY counts.
#include "pins.h"

#include "flashed.h"
#include "sam/chip.h"

using namespace sam;

namespace pins {
namespace {

constexpr uint8_t kPatience = 64;  // ticks
volatile uint8_t ticks_left;       // 0 while the guard is off
bool guarding;

// The same register of another channel.
MYO_INLINE Register of_channel(Register fourth, Wire wire) {
  return Register{fourth.address + (PWM_CMR5.address - PWM_CMR4.address) * (wire.timer - 4)};
}

// A servo's channel counts at 84 / 32 MHz, and one for PWM at 42.
constexpr uint32_t counts(Kind kind, uint32_t level) {
  return kind == kServo ? (level * 21 + 4) / 8 : level * 168;
}

MYO_INLINE void set(Wire wire, uint16_t level) {
  if (wire.kind == kPin)
    return of_port(level ? PIOA_SODR : PIOA_CODR, wire.port).write(1U << wire.bit);
  of_channel(PWM_CDTYUPD4, wire).write(counts(wire.kind, level));
}

MYO_INLINE void connect(Wire wire) {
  const uint32_t bit = 1U << wire.bit;
  of_port(PIOA_CODR, wire.port).write(bit);
  of_port(PIOA_OER, wire.port).write(bit);
  of_port(PIOA_PER, wire.port).write(bit);
  of_port(PIOA_PUDR, wire.port).write(bit);
  if (wire.kind == kPin) return;
  const bool servo = wire.kind == kServo;
  clock_on(ID_PWM);
  of_channel(PWM_CMR4, wire).write(servo ? PWM_CMR4_CPRE_MCK_DIV_32 : PWM_CMR4_CPRE_MCK_DIV_2);
  of_channel(PWM_CPRD4, wire).write(counts(wire.kind, servo ? 20000 : 256));
  of_channel(PWM_CDTY4, wire).write(uint32_t{0});
  PWM_ENA.write(1U << wire.timer);
  of_port(PIOA_ABSR, wire.port).write(of_port(PIOA_ABSR, wire.port).read() | bit);
  of_port(PIOA_PDR, wire.port).write(bit);
}

}  // namespace

void begin() {
#define CONNECT(number, ...) connect(Wire{__VA_ARGS__});
  FLASHED_WIRING(CONNECT)
}

void write(const uint16_t* levels) {
#define SET(number, ...) set(Wire{__VA_ARGS__}, levels[number]);
  FLASHED_WIRING(SET)
}

void guard(bool on) {
  guarding = on;
  feed();
}

void feed() { ticks_left = guarding ? kPatience : 0; }

// With the tick held off, the watchdog resets the chip instead.
void tick() {
  const uint16_t off[FLASHED_OUTPUTS] = {};
  if (ticks_left && !--ticks_left) write(off);
}

}  // namespace pins
