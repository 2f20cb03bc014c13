// Answers the host.
#pragma once

namespace commands {

// What follows a reset: greet at the first baud rate, and start the flashed model.
void begin();

// Carries out a command, if a whole one has arrived.
void poll();

}  // namespace commands
