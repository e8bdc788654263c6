#pragma once

#include "hal/drivers/rioc/resetter.h"

namespace vaiod::rioc {

// A SetUp brings one unit's objects into service.
//
// A SETUP that answers 0 was either refused, or its pin has an object already. That may be ours,
// or one of any class from an earlier run. An object takes any command for its own, so reading an
// input can switch an output. A pin is therefore used only once its object is known to be ours, and
// a unit that holds another is handed to the Resetter.
class SetUp : Pinned {
public:
    // A Finding says whether a step has shown that the unit restarted unheard.
    enum class [[nodiscard]] Finding{nothing, unit_restarted};

    SetUp(Node& node, const ObjectTable& objects, Exchange& exchange, PinHolders& holders,
          PinStates& pins, ResetHistory& resets, Resetter& resetter)
        : node_(node), objects_(objects), exchange_(exchange), holders_(holders), pins_(pins),
          resets_(resets), resetter_(resetter) {}

    // Sends every object back to its SETUP.
    void start_over(Time time);
    // Sends the next request for an object that is not in service, or else holds the object back.
    void send_step(const ObjectPtr& object, Time time);
    // Puts one held-back object into service through an earlier run's. Returns false if none can
    // be.
    bool take_over_any(Time time);
    // Makes the object's outputs ready, and has its inputs read.
    void enter_service(Object& object, Time time);
    // Prolongs the warm-up of filters, which take no samples while a command blocks the unit.
    void defer_filters(Duration blocked);

    // These take the outcome of a step, and choose the object's next one.
    Finding set_up_answered(const Request& request, bool made, Time time);
    void verify_answered(Object& object, Time time);
    Finding verify_unanswered(Object& object, Time time);
    void tune_answered(Object& object, Time time) { tune(object, object.stage + 1, time); }

    // Makes the object's set-up urgent, since an urgent write waits for it.
    void hurry(const ObjectPtr& object, Urgency urgency);
    bool has_hurried() const { return !hurried_.empty(); }
    // True if an urgent set-up can go on without a RESET.
    bool has_urgent_step() const;
    // Returns an object whose step is due and at least that urgent, or null.
    ObjectPtr next_urgent(Time time, Urgency least);

private:
    bool prepare(Object& object, Time time);
    void warn_of_pins(const Object& object) const;
    Finding found_gone(Object& object);
    void verify_next(Object& object, Time time);
    bool take_over(Object& object, Time time);
    void adopt(Object& object, Time time);
    void tune(Object& object, size_t stage, Time time);
    void refuse(Object& object, std::string_view reason, std::string_view advice, Time time);

    Node& node_;
    const ObjectTable& objects_;
    Exchange& exchange_;
    PinHolders& holders_;
    PinStates& pins_;
    ResetHistory& resets_;
    Resetter& resetter_;
    std::vector<ObjectPtr> hurried_;
};

} // namespace vaiod::rioc
