#include "commands.h"
#include "port.h"
#include "run.h"

int main() {
  port::begin();
  commands::begin();
  for (;;) {
    commands::poll();
    run::step();
  }
}
