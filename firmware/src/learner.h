// What a recalibration learns. It goes in FLASHED_STEPS steps, each of which turns some windows
// into FLASHED_STEP_BYTES bytes. A calibration is those of all the steps, in order, in storage,
// and then FLASHED_TAIL_BYTES that concern effort.
//
// The model's header names one file in learners/, whose namespace has a struct `Memory` and:
//
//     void begin(Memory&);
//     // The result that makes the outputs show a step.
//     void cue(uint8_t step, myo_result&);
//     // `fault` is what myo_watch_fault says at the window's end.
//     void add(Memory&, const int32_t* features, int16_t* scratch, uint8_t fault);
//     // Returns the verdict so far. The step's bytes then start the Memory, until add().
//     Verdict end_step(Memory&);
//     // The tail's bytes, once the last step has ended.
//     const void* tail(const Memory&);
//     // Does about a window's worth of judging the calibration at `stored`. True once it is done.
//     bool judge(Memory&, uint16_t stored, Verdict&);
//
// A Verdict is 0 for a good calibration, or else its fault, from 1 to 15.
#pragma once

#include "flashed.h"
#include FLASHED_LEARNER_FILE

namespace learner = learners::FLASHED_LEARNER;
