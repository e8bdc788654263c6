#include "tests/support/conformance_dio.h"

using namespace vaiod::test::conformance;

CONFORMANCE(dio_udp, everything, DioRig, "udp");
