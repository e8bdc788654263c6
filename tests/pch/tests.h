#include <random>

#include <boost/test/unit_test.hpp>

#include "hal/pch/standard.h"
