#include "tests/support/conformance_dio.h"

using namespace vaiod::test::conformance;

CONFORMANCE(dio_tcp, everything, DioRig, "tcp");
