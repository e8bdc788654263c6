#pragma once

#include <cstdint>

namespace vaiod {

// A write that is not `ordinary` goes out as the next request, before polls and set-ups, and also
// to a slave in back-off. Among such writes the higher goes first: the name says what the output
// is known to be, and `timed` that the write ends a pulse. `due` starts a track's pulse, which
// is of no use later, so it is tried once.
enum class Urgency : uint8_t { ordinary, already_safe, unknown, due, on, timed };

} // namespace vaiod
