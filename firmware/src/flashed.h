// The header of the model that is built into this image. Only features include it.
#pragma once

#include <myoedge.h>

#include "myoedge_model.h"  // which has no guard of its own
