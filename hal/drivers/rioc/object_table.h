#pragma once

#include "hal/device/node.h"
#include "hal/drivers/rioc/backlog.h"
#include "hal/drivers/rioc/change_audit.h"
#include "hal/drivers/rioc/uart.h"
#include "hal/io/backoff.h"

namespace vaiod::rioc {

// An Object is one of the firmware's objects, such as a digital input, with the points it serves.
struct Object {
    Recipe recipe; // It includes the tuning of all the points.
    Points points; // These are ObjectPoints, or a UART's port. A removed object has none.
    std::unique_ptr<Uart> uart;

    // The steps are set_up, then verify and tune as needed, and then read for as long as it serves.
    Job step = Job::set_up;
    size_t stage = 0;          // This indexes the pin to verify, or the tuning message to send.
    Time due = never;          // The step's next request is to be sent then.
    bool busy = false;         // True while the step's request awaits its reply.
    bool was_free = false;     // True if its pins were known to be free at its last SETUP.
    bool suspect = false;      // True if it stopped answering while its unit still answered.
    bool was_refused = false;  // True if it is being verified because its SETUP answered 0.
    bool is_displaced = false; // True if another object holds one of its pins.
    // True if that other object is used in its place, though its settings may differ.
    bool is_borrowed = false;
    uint32_t other_bits = 0; // A borrowed row of pins keeps these levels beyond our own pins.
    unsigned deferrals = 0;  // Blocking commands may prolong its warm-up this many more times.
    Backoff backoff;
    Urgency urgency; // This says how soon it must be set up.

    Time asked;              // The request for its last reading left then.
    Time stale_at;           // Its sensor must not be asked again before this.
    bool has_failed = false; // True if its sensor's last measurement failed.
    bool guards = false;     // True if it is polled for an interlock or a block.
    unsigned lost_reads =
        0;             // This counts the unanswered tries of a guard's read that is due again.
    ChangeAudit audit; // Only an input that notifies every change uses this.

    bool is_disabled = false; // True if a servo was stopped through its field `enable`.
    bool has_angle = false;   // True if a servo has been sent an angle since its set-up.
    std::optional<Raw> goal;  // A stepper is known to be bound for this position.

    bool in_service() const { return step == Job::read; }
    // True if its SETUP waits for a search for leftovers, or for a RESET.
    bool is_held_back() const { return step == Job::set_up && due == never && !busy; }
    bool is_output() const;
    bool is_polled() const { return recipe.type->read != 0; }
    // Returns how often it is read for its watched inputs, or nothing if it is not.
    std::optional<Duration> poll_interval() const;
    bool is_due_guard(Time time) const { return guards && in_service() && !busy && due <= time; }
    // Makes its SETUP due. Outputs go first, since their pins keep old levels until written.
    void schedule_set_up(Time time) { due = is_output() ? Time{} : time; }
};

using ObjectPtr = std::shared_ptr<Object>;

// An ObjectTable holds the objects that the file wants in one unit, by their first places.
class ObjectTable {
public:
    // Groups the node's points into objects. An object whose recipe is unchanged keeps its state.
    // Returns true if any object is new.
    bool update(const Node& node);

    const ObjectPtr& of(const ObjectPoint& point) const {
        return objects_.at(point.recipe.place());
    }
    // Returns the object whose first place this is, or null.
    Object* find(Place place) const;
    // Returns the idle object whose step has been due for longest, or null. The reads of guards are
    // left to the GuardList.
    ObjectPtr most_overdue(Time time) const;

    auto begin() const { return objects_.begin(); }
    auto end() const { return objects_.end(); }
    auto upper_bound(Place place) const { return objects_.upper_bound(place); }
    size_t size() const { return objects_.size(); }
    bool empty() const { return objects_.empty(); }

private:
    void add_point(const std::shared_ptr<Point>& point);

    std::map<Place, ObjectPtr> objects_;
};

} // namespace vaiod::rioc
