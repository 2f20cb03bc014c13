// The button and the LED, in images that can be recalibrated.
#pragma once

namespace panel {

// Pulls the button's pin up, and turns the LED off.
void begin();

// Whether the button joins its pin to ground at this moment.
bool pressed();

void light(bool on);

}  // namespace panel
