// The level on every port's pins. One counts as high only while driven high, as with a pull-down.
// An input reads high only while it is pulled up and no button joins it to ground.
#pragma once

#include <avr_ioport.h>

#include <array>

#include "timers.h"

class Pins {
 public:
  static constexpr int kPorts = 12;                 // from A
  using Cycles = std::array<uint64_t, 8 * kPorts>;  // by port * 8 + bit
  uint8_t grounded[kPorts] = {};

  // `numbers` are those of the timers whose compare units are modelled.
  Pins(avr_t* chip, const char* numbers) : avr(chip) {
    for (avr_io_t* io = avr->io_port; io; io = io->next) {
      auto* timer = reinterpret_cast<avr_timer_t*>(io);
      if (!strcmp(io->kind, "timer") && strchr(numbers, timer->name))
        timers.emplace_back(avr, timer);
      if (strcmp(io->kind, "port")) continue;
      ports.push_back({reinterpret_cast<avr_ioport_t*>(io), 0});
      if (const avr_io_addr_t at = ports.back().own->r_pin) {
        avr->io[AVR_DATA_TO_IO(at)].r = {this, [](avr_t*, avr_io_addr_t from, void* self) {
                                           return static_cast<Pins*>(self)->read(from);
                                         }};
      }
      for (avr_io_addr_t at : {ports.back().own->r_port, ports.back().own->r_ddr}) {
        if (!at) continue;
        avr->io[AVR_DATA_TO_IO(at)].w = {nullptr, [](avr_t* a, avr_io_addr_t to, uint8_t v, void*) {
                                           a->data[to] = v;
                                           pins_changed(a->cycle);
                                         }};
      }
    }
  }

  void reset() {
    for (Timer& timer : timers) timer.reset();
    for (Port& port : ports) avr->data[port.own->r_port] = avr->data[port.own->r_ddr] = 0;
    update(avr->cycle);
  }

  // Traces each change as port * 16 + bit * 2 + level, where port A is 0.
  void update(uint64_t cycle) {
    for (Port& port : ports) {
      uint8_t levels = avr->data[port.own->r_port];
      const uint8_t driven = avr->data[port.own->r_ddr];
      if (!(driven | port.levels)) continue;
      for (const Timer& timer : timers) levels = timer.drive(port.own->r_port, levels);
      levels &= driven;
      for (int bit = 0; bit < 8; ++bit) {
        if (!((levels ^ port.levels) >> bit & 1)) continue;
        const int pin = (port.own->name - 'A') * 8 + bit, level = levels >> bit & 1;
        trace(cycle, kTracePin, uint8_t(2 * pin + level));
        falls_less_rises[pin] += level ? -cycle : cycle;
      }
      port.levels = levels;
    }
  }

  // How long each pin has been high in all.
  Cycles high_cycles(uint64_t now) const {
    Cycles high = falls_less_rises;
    for (const Port& port : ports) {
      for (int bit = 0; bit < 8; ++bit) {
        if (port.levels >> bit & 1) high[(port.own->name - 'A') * 8 + bit] += now;
      }
    }
    return high;
  }

 private:
  struct Port {
    avr_ioport_t* own;
    uint8_t levels;
  };
  avr_t* avr;
  std::vector<Port> ports;
  std::deque<Timer> timers;
  Cycles falls_less_rises = {};

  uint8_t read(avr_io_addr_t address) const {
    for (const Port& port : ports) {
      if (port.own->r_pin != address) continue;
      const uint8_t pulled_up = avr->data[port.own->r_port] & ~avr->data[port.own->r_ddr];
      return uint8_t((pulled_up & ~grounded[port.own->name - 'A']) | port.levels);
    }
    return 0;
  }
};
