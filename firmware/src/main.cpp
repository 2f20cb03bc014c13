#include "calibration.h"
#include "commands.h"
#include "outputs.h"
#include "port.h"
#include "run.h"
#include "tuning.h"

#ifdef __AVR__
int main() __attribute__((OS_main));  // saves no registers on the stack
#endif

int main() {
  port::begin();
  outputs::begin();
  calibration::begin();
  tuning::begin();
  commands::begin();
  for (;;) {
    commands::poll();
    run::step();
  }
}
