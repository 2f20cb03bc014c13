#include "servos.h"

namespace servos {

void begin() {}
void on_timer() {}

}  // namespace servos
