#include <random>

#include "hal/pch/standard.h"
#include "tests/support/daemon.h"
