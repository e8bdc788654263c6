#pragma once

#include <cstdint>
#include <optional>

#include "hal/device/urgency.h"
#include "server/table/event.h"

namespace vaiod {

// OutputState holds the rules of an output, with no clock, timer or device: events go in, and
// orders come out. It keeps two facts apart: the target, which the output should hold, and what the
// hardware is known to hold. The target is owed while they differ. docs/architecture.md has the
// transitions.
class OutputState {
public:
    struct Rules {
        std::optional<uint32_t> safe;
        std::optional<uint32_t> initial;
        std::optional<uint32_t> rest; // Only an output that pulses has a value to return to.
        bool is_action = false;
        bool halts = false; // It goes on moving after a write, until it is told to halt.
        bool safe_on_return = false;
    };

    // A write is asked for by a client, at once or through the schedule of delayed writes, or by a
    // block. Or it is the output's own: the target that it owes, or a halt.
    enum class Origin : uint8_t { client, schedule, block, target, halt };
    struct Write {
        uint32_t value; // A halt has no value.
        Origin origin;
        Urgency urgency;
        Cause cause;
        bool overtaken = false; // The target has changed since the write began.
        bool recalled = false;  // The device was told to end the write.

        bool is_own() const { return origin == Origin::target || origin == Origin::halt; }
    };
    enum class Outcome { taken, refused, unknown };

    explicit OutputState(const Rules& rules);

    // These are the events.

    void reconfigure(const Rules& rules);
    void connect() { is_ready_ = true; }
    // The device has gone away. This returns true if that makes the output go safe.
    bool disconnect();
    // The hardware was read to hold this value.
    void find(uint32_t value);
    void go_safe(Cause cause);
    void end_pulse();
    void note_delayed_write() { was_written_ = true; }
    // A delayed write fell due and was not taken. This returns true if it is owed, and not dropped.
    bool miss(uint32_t value);
    // A client's value could not be written. This returns true if it is the safe one, and so is
    // owed.
    bool insist(uint32_t value);
    // Ends the write under way. It returns true if that starts a pulse, so end_pulse() must follow.
    bool finish(Outcome outcome);

    // These are the orders. For the first two, the device must be ready, with no write under way.

    const Write& start(uint32_t value, Origin origin);
    const Write& start_owed();
    // If the result is urgent, the device must now be told to hurry.
    Urgency take_hurry();

    // These follow from the two facts.

    const std::optional<Write>& writing() const { return writing_; }
    bool owes() const { return owes_halt_ || owes_target(); }
    bool owes_halt() const { return owes_halt_; }
    bool owes_safety() const { return owes_halt_ || (owes_target() && is_switching_off()); }
    std::optional<uint32_t> target() const { return target_; }
    // Returns what a reader gets, and why the hardware holds that.
    std::optional<uint32_t> value() const;
    Cause cause() const { return last_cause_; }
    // Returns how far the hardware was from safe when it last answered.
    Danger danger() const;
    bool is_safe() const;
    // True if the device answers, but has refused the target.
    bool was_refused() const { return refusals_ > 0; }

private:
    std::optional<uint32_t> held() const { return is_known_ ? last_ : std::nullopt; }
    bool owes_target() const {
        return target_ && !is_pulsing_ && (is_insisting_ || held() != target_);
    }
    // True if the target is the safe value or the end of a pulse.
    bool is_switching_off() const;
    bool is_pulse(const Write& write) const { return rules_.rest && !write.is_own(); }
    Danger distance_from(uint32_t value) const;
    Urgency owed_urgency() const;
    void aim(std::optional<uint32_t> value, Cause cause);
    bool take(const Write& write);
    void fail(const Write& write, Outcome outcome);

    Rules rules_;

    // This is what the output should hold.
    std::optional<uint32_t> target_;
    Cause cause_ = Cause::initial;
    bool is_pulsing_ = false;      // The target must wait for the pulse's end.
    bool has_pulse_ended_ = false; // A pulse has ended since a client's last write began.
    bool is_insisting_ = false;    // The target is to be written even if the hardware holds it.
    bool owes_halt_ = false;

    // This is what the hardware holds.
    std::optional<uint32_t> last_; // It last acknowledged this value, or was found to hold it.
    Cause last_cause_ = Cause::none;
    bool is_known_ = false;    // It is known to hold that value still.
    bool is_in_doubt_ = false; // Another value may have reached it since.
    Danger motion_ = Danger::unknown;

    std::optional<Write> writing_;
    bool is_ready_ = false;
    bool was_hurried_ = false; // The device was hurried since it went away or the target changed.
    bool was_written_ = false;
    uint8_t refusals_ = 0; // The device has refused the target this often in a row.
};

} // namespace vaiod
