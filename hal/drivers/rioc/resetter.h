#pragma once

#include "hal/drivers/rioc/exchange.h"
#include "hal/drivers/rioc/leftovers.h"
#include "hal/drivers/rioc/liveness.h"
#include "hal/drivers/rioc/pin_states.h"
#include "hal/drivers/rioc/reset_history.h"

namespace vaiod::rioc {

// A Resetter clears the way for objects that cannot be set up yet, because another object holds
// their pin or because the pin needs a preset. Either takes a RESET. The steps are:
//
// 1. A search finds what an earlier run has left, so that outputs can be switched off through it.
// 2. The unit is made quiet, and reset. While a UART receives, its reset line is used instead.
// 3. Once RESET is known to work, pins are preset, and another RESET frees them again.
class Resetter : Pinned {
public:
    Resetter(Node& node, Line& line, const ObjectTable& objects, Liveness& liveness,
             Exchange& exchange, PinHolders& holders, PinStates& pins, ResetHistory& resets)
        : node_(node), line_(line), objects_(objects), liveness_(liveness), exchange_(exchange),
          holders_(holders), pins_(pins), resets_(resets) {}

    // True while some object waits for the way to be cleared.
    bool is_clearing() const { return is_clearing_; }
    // Returns an object whose SETUP should wait for a preset, or null.
    const Object* awaiting_preset(Time time) const;
    // Returns the search for an earlier run's objects, or null if none has begun.
    LeftoverSearch* leftovers() { return leftovers_ ? &*leftovers_ : nullptr; }
    // Returns the most rounds that any search has taken, as a measure of progress.
    unsigned search_rounds() const { return search_rounds_; }

    void start_clearing() { is_clearing_ = true; }
    // Keeps the object's SETUP back until the way is clear, or is known to stay blocked.
    void hold_back(Object& object);
    // Abandons the search and the clearing, since all objects are to be set up anew.
    void cancel();
    // Records the states in which the objects that the search has found leave their pins.
    void note_leftovers();
    // Takes the next step, in at most `room` frames. It starts no RESET while an output is being
    // switched off. Returns true if it did something.
    bool advance(Time time, size_t room, bool has_urgent_set_up);

    // Notes a frame from the unit, which puts the RESET off.
    void heard(Time time) { heard_ = time; }
    // Returns when a unit that is quieting will have been silent for long enough.
    Time reset_due() const;
    // Sends RESET to a unit that is quieting, if that is due. Returns true if it did.
    bool send_reset(Time time);

private:
    void ask_for_leftovers(Time time, size_t room);
    void start_quieting(Time time);

    Node& node_;
    Line& line_;
    const ObjectTable& objects_;
    Liveness& liveness_;
    Exchange& exchange_;
    PinHolders& holders_;
    PinStates& pins_;
    ResetHistory& resets_;

    bool is_clearing_ = false;
    std::optional<LeftoverSearch> leftovers_;
    unsigned search_rounds_ = 0;
    Time heard_;
    Time quiet_by_; // The RESET is sent by then, even if the unit is not silent.
};

} // namespace vaiod::rioc
