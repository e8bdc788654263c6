#pragma once

#include <cstdint>

namespace vaiod {

// A write that is not `ordinary` goes out as the next request, before polls and set-ups, and also
// to a slave in back-off. Among such writes the higher goes first: the name says what the output
// is known to be, and `timed` that the write is an edge of a pulse.
enum class Urgency : uint8_t { ordinary, already_safe, unknown, on, timed };

} // namespace vaiod
