#include "tests/fuzz/fuzz.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    vaiod::check(vaiod::Fuzz({data, size}));
    return 0;
}
