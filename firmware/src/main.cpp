#include "commands.h"
#include "outputs.h"
#include "port.h"
#include "run.h"

int main() {
  port::begin();
  outputs::begin();
  commands::begin();
  for (;;) {
    commands::poll();
    run::step();
  }
}
