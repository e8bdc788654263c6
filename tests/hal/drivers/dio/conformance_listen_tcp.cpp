#include "tests/support/conformance_dio.h"

using namespace vaiod::test::conformance;

CONFORMANCE(dio_listen_tcp, everything, DioRig, "listen_tcp");
