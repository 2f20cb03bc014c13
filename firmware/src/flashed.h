// The header of the model that is built into this image. Only features include it.
#pragma once

#include <myoedge.h>

#include "run.h"  // whose memory a tunable image's rules are in

// Last:
#include "myoedge_model.h"  // which has no guard of its own
