#include "commands.h"

#include "calibration.h"
#include "model.h"
#include "port.h"
#include "recalibration.h"
#include "run.h"
#include "stimulus.h"
#include "tuning.h"
#include "wire.h"

namespace commands {
namespace {

using namespace protocol;

// The last answer. A command that repeats its type and sequence number is a retry, and only gets
// the answer again.
struct {
  uint8_t type, sequence;
  Answer answer;
} last;
bool answer_due;  // to an Inject, whose scans' frames go first

// A new baud rate that carries no command within a second is given up.
bool baud_on_trial;
uint32_t baud_time;

__attribute__((noinline)) void describe() {
  wire::Frame<Hello> frame;
  Hello& hello = frame.payload;
  hello.version = kVersion;
  hello.board = board::kId;
  hello.adc_bits = board::kAdcBits;
  hello.channels = board::kChannels;
  hello.build = MYO_BUILD;
  hello.model = model::hash();
  hello.clock = F_CPU;
  hello.memory = board::kMemory;
  hello.send_queue = board::kSendQueue;
  hello.scan_queue = board::kScanQueue;
  port::stack(hello.stack_used, hello.stack_spare);
  hello.running = run::running();
  hello.steps = calibration::steps();
  hello.calibration = calibration::identity();
  hello.rules = tuning::rules_hash(model::rules_hash());
  frame.send(kHello);
}

Answer execute(const wire::Command& command, uint32_t& baud) {
  if (command.type != kJog) tuning::end_jog();
  switch (command.type) {
    case kSetBaud:
      if (command.size != sizeof baud) return kMalformed;
      if (run::running()) return kNotNow;
      memcpy(&baud, command.payload, sizeof baud);
      return port::baud_possible(baud) ? kDone : kTooFast;
    case kStart:
      return command.size == sizeof(Start) ? run::start(command.payload) : kMalformed;
    case kInject:
      return run::inject(command.payload, command.size);
    case kArm:
      return run::running() ? kNotNow : stimulus::arm(command.payload, command.size);
    case kRecalibrate:
      return recalibration::command(command.payload, command.size);
    case kRestore:
      return run::running() ? kNotNow : calibration::restore();
    case kReadCalibration:
      return run::running() ? kNotNow : calibration::read(command.payload, command.size);
    case kDraft:
    case kApply:
    case kJog:
      return tuning::command(command);
    case kStop:
    case kRelease:
      stimulus::stop();
      run::stop();
      return kDone;
    default:
      return kUnknown;
  }
}

}  // namespace

void begin() {
  last.type = 0;
  baud_on_trial = false;
  wire::set_baud(kFirstBaud);
  describe();
  run::start_alone();
}

void poll() {
  if (answer_due) {
    answer_due = false;
    wire::send(kAnswer, last);
  }
  stimulus::report();
  tuning::poll();
  wire::Command command;
  if (!wire::receive(command)) {
    if (baud_on_trial && port::cycles() - baud_time > F_CPU) begin();
    return;
  }
  baud_on_trial = false;
  if (command.type == kWaveform) return stimulus::feed(command.payload, command.size);
  if (command.type == kDescribe) {
    last.type = 0;  // a new host starts here, and numbers its commands afresh
    return describe();
  }
  uint32_t baud = 0;
  const bool fresh = command.type != last.type || command.sequence != last.sequence;
  if (fresh && !command.payload) return run::stop();  // which makes room for the host's retry
  if (fresh) last = {command.type, command.sequence, execute(command, baud)};
  answer_due = command.type == kInject;
  if (!answer_due) wire::send(kAnswer, last);
  if (!fresh || last.answer != kDone) return;
  if (command.type == kRelease) begin();
  if (command.type == kSetBaud) {
    wire::set_baud(baud);
    baud_on_trial = true;
    baud_time = port::cycles();
  }
}

}  // namespace commands
