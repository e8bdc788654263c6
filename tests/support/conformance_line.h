#pragma once

#include "tests/support/conformance_trial.h"

// These are the scenarios for interlocks and tracks. Each needs a rig with an input.

namespace vaiod::test::conformance {

void an_interlock_trips_under_load(Trial& t);
void a_track_misses_no_part(Trial& t);

// These also need a rig that can be muted.
void an_unseen_part_is_counted(Trial& t);
void a_recalled_write_is_never_sent(Trial& t);
void a_late_pulse_is_never_sent(Trial& t);

} // namespace vaiod::test::conformance
