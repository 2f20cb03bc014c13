// PWM with a period of FLASHED_PWM_PERIOD cycles, counted at half the CPU's clock.
//
// With unit 0, a channel's timer is one of the PWM controller's, whose low side is high for CDTY
// counts. With unit 1 it is a channel of TC2, whose TIOA rises at RA and falls at RC.
#pragma once

#include "flashed.h"
#include "gpio.h"

namespace pwm {

using namespace sam;
using wiring::Channel;

constexpr uint16_t kSteps = FLASHED_PWM_PERIOD / 2;

// The same register of a channel's own timer.
MYO_INLINE Register of(Channel channel, Register first) {
  const uint32_t offset = channel.unit
                              ? (TC2_CCR1.address - TC2_CCR0.address) * channel.timer
                              : (PWM_CMR5.address - PWM_CMR4.address) * (channel.timer - 4);
  return Register{first.address + offset};
}

MYO_INLINE void set(Channel channel, uint16_t steps) {
  if (!channel.unit) return of(channel, PWM_CDTYUPD4).write(steps);
  of(channel, TC2_RA0).write(steps ? kSteps - steps : kSteps + 1U);  // which is never reached
}

// After a duty of 0, which takes effect when a period ends.
MYO_INLINE void await_last_pulse() { pause(FLASHED_PWM_PERIOD / (F_CPU / 1000000) + 5); }

MYO_INLINE void connect(Channel channel) {
  gpio::output(channel.pin);
  if (channel.unit) {
    clock_on(ID_TC6 + channel.timer);
    of(channel, TC2_CMR0)
        .write(TC0_CMR0_TCCLKS_TIMER_CLOCK1 | TC0_CMR0_WAVE() | TC0_CMR0_WAVSEL_UP_RC |
               TC0_CMR0_ACPA_SET | TC0_CMR0_ACPC_CLEAR | TC0_CMR0_ASWTRG_CLEAR);
    of(channel, TC2_RC0).write(kSteps);
    set(channel, 0);
    of(channel, TC2_CCR0).write(TC0_CCR0_CLKEN() | TC0_CCR0_SWTRG());
  } else {
    clock_on(ID_PWM);
    of(channel, PWM_CMR4).write(PWM_CMR4_CPRE_MCK_DIV_2);
    of(channel, PWM_CPRD4).write(kSteps);
    of(channel, PWM_CDTY4).write(uint32_t{0});
    PWM_ENA.write(1U << channel.timer);
  }
  const Register choice = of_port(PIOA_ABSR, channel.pin.port);
  choice.write(choice.read() | 1U << channel.pin.bit);  // peripheral B
  gpio::set(PIOA_PDR, channel.pin);
}

}  // namespace pwm
