// Servo pulses from a compare on the timer channel that counts cycles. The tick gives way to it.
#include "servos.h"

#include "flashed.h"
#include "gpio.h"
#include "servo_schedule.h"

using namespace sam;

namespace servos {
namespace {

using wiring::Pin;

constexpr uint32_t kCountsAMicrosecond = F_CPU / 2 / 1000000;
constexpr uint32_t kLowestPriority = 0xF0;

#define PLACE(...) __VA_ARGS__,
constexpr Pin kPins[] = {FLASHED_SERVOS(PLACE)};

ServoSchedule<sizeof kPins / sizeof *kPins, 1> schedule;
uint32_t due;

// A compare value that has passed would come round again only after 102 s.
void plan(uint16_t microseconds) {
  const uint32_t soonest = TC0_CV1.read() + 10 * kCountsAMicrosecond;
  due += microseconds * kCountsAMicrosecond;
  if (int32_t(due - soonest) < 0) due = soonest;
  TC0_RC1.write(due);
}

}  // namespace

void begin() {
  SCB_SHPR3.write(SCB_SHPR3_SYSTICK(kLowestPriority));
  due = TC0_CV1.read();
  plan(1000);
  TC0_IER1.write(TC0_IER1_CPCS());
  NVIC_ISER0.write(1U << ID_TC1);
}

void set(uint8_t slot, uint16_t microseconds) { schedule.widths[slot] = microseconds; }

void on_timer() {
  TC0_SR1.read();  // which ends the request
  const auto edge = schedule.next();
  gpio::write(kPins[edge.slot], edge.high);
  plan(edge.until_next);
}

}  // namespace servos
