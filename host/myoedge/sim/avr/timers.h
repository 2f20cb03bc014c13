// Timers in their normal, CTC and fast PWM modes, and the watchdog, modelled from the datasheet.
//
// simavr 1.6 does not buffer compare values, misplaces a match whose value changes while the timer
// runs, forgets an interrupt that is masked when it comes, and never resets a chip that ignores its
// watchdog's interrupt.
#pragma once

#include <avr_timer.h>
#include <avr_watchdog.h>

#include <algorithm>

#include "peripherals.h"

// Provided by the runner.
void pins_changed(uint64_t cycle);

class Timer {
 public:
  Timer(avr_t* chip, avr_timer_t* simavr)
      : avr(chip), own(simavr), base(own->wgm[0].reg), wide(own->r_tcnth) {
    const auto take = [this](avr_io_addr_t at) {
      if (!at) return;
      avr->io[AVR_DATA_TO_IO(at)].w = {this, [](avr_t*, avr_io_addr_t a, uint8_t v, void* p) {
                                         static_cast<Timer*>(p)->write(a, v);
                                       }};
    };
    for (int at : {int(base), base + 1, int(own->r_tcnt), int(own->r_icr)}) take(at);
    for (const auto& unit : own->comp) take(unit.r_ocr);
    take(own->overflow.enable.reg);
    avr->io[AVR_DATA_TO_IO(own->r_tcnt)].r = {
        this, [](avr_t*, avr_io_addr_t, void* p) { return static_cast<Timer*>(p)->read_count(); }};
  }

  void reset() {
    count = divider = 0;
    for (int i = 0; i < 3; ++i) compare[i] = buffered[i] = high[i] = 0;
  }

  // Replaces a port's bits by those of the compare units that are connected to it.
  uint8_t drive(avr_io_addr_t port, uint8_t levels) const {
    for (int i = 0; i < 3; ++i) {
      const avr_regbit_t pin = own->comp[i].com_pin;
      if (own->comp[i].r_ocr && pin.reg == port && action(i)) {
        levels = uint8_t((levels & ~(1 << pin.bit)) | high[i] << pin.bit);
      }
    }
    return levels;
  }

 private:
  enum : uint8_t { kToggle = 1, kClear, kSet };
  avr_t* avr;
  avr_timer_t* own;
  uint16_t base;
  bool wide, high[3] = {};
  uint32_t count = 0, divider = 0, compare[3] = {}, buffered[3] = {};
  uint64_t counted = 0;  // the cycle at which it reached `count`

  uint32_t word(uint16_t at) const { return avr->data[at] | (wide ? avr->data[at + 1] << 8 : 0); }
  uint8_t mode() const { return (avr->data[base] & 3) | (avr->data[base + 1] >> 1 & 12); }
  uint8_t action(int unit) const { return avr->data[base] >> (6 - 2 * unit) & 3; }
  bool fast() const { return wide ? mode() == 14 : mode() == 3 || mode() == 7; }
  bool clears() const { return !wide && mode() == 2; }  // CTC
  uint32_t most() const { return wide ? 0xFFFF : 0xFF; }

  uint32_t top() const {
    if (wide) return fast() ? word(own->r_icr) : most();
    return clears() || mode() == 7 ? compare[0] : most();
  }

  void match(int unit) {
    if (action(unit)) high[unit] = action(unit) == kToggle ? !high[unit] : action(unit) == kSet;
  }

  // A match or an overflow takes effect as the count leaves its value.
  uint32_t next_value() const {
    uint32_t next = count > top() ? most() : top();
    for (uint32_t value : compare) next = value >= count ? std::min(next, value) : next;
    return next;
  }

  uint64_t next_event() const { return counted + uint64_t(next_value() - count + 1) * divider; }

  void catch_up(uint64_t now) {
    while (divider && next_event() <= now) {
      const uint32_t left = next_value();
      const bool wraps = left == top() || left == most();
      counted = next_event();
      count = wraps ? 0 : left + 1;
      for (int i = 0; i < 3 && own->comp[i].r_ocr; ++i) {
        if (left == compare[i]) {
          avr_raise_interrupt(avr, &own->comp[i].interrupt);
          match(i);
        }
        if (wraps && fast() && action(i)) high[i] = action(i) == kClear;
        if (wraps) compare[i] = buffered[i];
      }
      if (wraps && (!clears() || left == most())) avr_raise_interrupt(avr, &own->overflow);
      pins_changed(counted);
    }
    const uint64_t steps = divider ? (now - counted) / divider : 0;
    count += uint32_t(steps);
    counted = divider ? counted + steps * divider : now;
  }

  uint64_t fire(uint64_t) {
    catch_up(avr->cycle);
    return divider ? next_event() : 0;
  }

  uint8_t read_count() {
    catch_up(avr->cycle);
    if (wide) avr->data[own->r_tcnth] = uint8_t(count >> 8);
    return uint8_t(count);
  }

  void raise_waiting() {
    for (avr_int_vector_t* vector :
         {&own->comp[0].interrupt, &own->comp[1].interrupt, &own->overflow}) {
      if (avr_regbit_get(avr, vector->raised)) avr_raise_interrupt(avr, vector);
    }
  }

  // The two FOC bits are strobes, which work outside the PWM modes.
  void force_matches() {
    for (int i = 0; i < 2; ++i) {
      if ((avr->data[base + 1] & 0x80 >> i) && !fast()) match(i);
    }
    avr->data[base + 1] &= 0x3F;
  }

  void write(uint16_t at, uint8_t value) {
    static const uint32_t dividers[8] = {0, 1, 8, 64, 256, 1024};
    static const uint32_t timer_2_dividers[8] = {0, 1, 8, 32, 64, 128, 256, 1024};
    catch_up(avr->cycle);
    avr->data[at] = value;
    if (at == own->overflow.enable.reg) return raise_waiting();
    if (at == own->r_tcnt) count = word(at);
    if (at == base + 1 && !wide) force_matches();
    for (int i = 0; i < 3; ++i) {
      if (at == own->comp[i].r_ocr) buffered[i] = word(at);
      if (!mode() || clears()) compare[i] = buffered[i];
    }
    const bool modelled = !mode() || clears() || fast();
    divider =
        modelled ? (own->name == '2' ? timer_2_dividers : dividers)[avr->data[base + 1] & 7] : 0;
    if (!modelled && (avr->data[base + 1] & 7) && avr->data[base] > 3) {
      fail("a timer drives a pin in a mode that is not modelled");
    }
    avr_cycle_timer_cancel(avr, on_timer<Timer, &Timer::fire>, this);
    if (divider) {
      avr_cycle_timer_register(avr, next_event() - avr->cycle, on_timer<Timer, &Timer::fire>, this);
    }
    pins_changed(avr->cycle);
  }
};

class Watchdog {
 public:
  static constexpr uint16_t kCauses = 0x54;  // MCUSR
  static constexpr uint8_t kWasCause = 0x08;
  bool bitten = false;

  explicit Watchdog(avr_t* chip)
      : avr(chip), vector(&first_module<avr_watchdog_t>(chip, "watchdog")->watchdog) {
    ON_WRITE(Watchdog, kControl, write);
  }

  // After a reset of its own making, it stays on with its shortest time.
  void reset() {
    avr->data[kControl] = bitten ? kResets : 0;
    bitten = ignored = false;
    feed();
  }

  void feed() {
    avr_cycle_timer_cancel(avr, on_timer<Watchdog, &Watchdog::expire>, this);
    if (avr->data[kControl] & (kInterrupts | kResets)) {
      avr_cycle_timer_register(avr, period(), on_timer<Watchdog, &Watchdog::expire>, this);
    }
  }

 private:
  static constexpr uint16_t kControl = 0x60;
  static constexpr uint8_t kInterrupts = 0x40, kUnlock = 0x10, kResets = 0x08, kTime = 0x27;
  avr_t* avr;
  avr_int_vector_t* vector;
  uint64_t open_until = 0;
  bool ignored = false;

  uint64_t period() const {
    const uint8_t bits = avr->data[kControl];
    return uint64_t(avr->frequency) * (2048U << ((bits & 7) | (bits >> 2 & 8))) / 128000;
  }

  void write(uint8_t value) {
    const bool open = avr->cycle <= open_until;
    const uint8_t old = avr->data[kControl], kept = open ? 0 : old & (kTime | kResets);
    open_until = (value & kUnlock) && (value & kResets) ? avr->cycle + 4 : 0;
    const uint8_t forced = (avr->data[kCauses] & kWasCause) ? kResets : 0;
    avr->data[kControl] = (value & (kInterrupts | kResets | (open ? kTime : 0))) | kept | forced;
    ignored = false;
    feed();
  }

  // With both modes on, it interrupts once and resets the next time.
  uint64_t expire(uint64_t when) {
    const uint8_t bits = avr->data[kControl];
    bitten = (bits & kResets) && (ignored || !(bits & kInterrupts));
    if (!bitten) avr_raise_interrupt(avr, vector);
    ignored = true;
    return bitten ? 0 : when + period();
  }
};
