// The myoedge core: fixed-point filters, window features and a network. No heap, float or register.
#ifndef MYOEDGE_H
#define MYOEDGE_H

#include "myoedge/detectors.h"
#include "myoedge/effort.h"
#include "myoedge/filters.h"
#include "myoedge/movement.h"
#include "myoedge/network.h"
#include "myoedge/prototypes.h"
#include "myoedge/wearing.h"
#include "myoedge/windows.h"

#endif
