#pragma once

#include <cstdint>
#include <optional>

#include "hal/device/urgency.h"

namespace vaiod {

// The rules of an output, with no clock, timer or device: events in, orders out. It keeps two
// facts apart, what the output should hold and what the hardware is known to hold.
// docs/architecture.md has the transitions.
class OutputState {
public:
    struct Rules {
        std::optional<uint32_t> safe;
        std::optional<uint32_t> initial;
        std::optional<uint32_t> rest; // of an output that pulses
        bool is_action = false;
        bool halts = false; // it goes on moving after a write, until it is told to halt
        bool safe_on_return = false;
    };

    enum class Origin : uint8_t { client, schedule, track, target, halt };
    struct Write {
        uint32_t value; // has no meaning for a halt
        Origin origin;
        Urgency urgency;
        bool overtaken = false; // the target has changed since it began
        bool recalled = false;  // the device was told to hurry

        bool is_own() const { return origin == Origin::target || origin == Origin::halt; }
    };
    enum class Outcome { taken, refused, unknown };

    explicit OutputState(const Rules& rules);

    // Events

    void reconfigure(const Rules& rules);
    void connect() { ready_ = true; }
    bool disconnect(); // true if that makes it go safe
    void find(uint32_t value);
    void go_safe();
    void end_pulse();
    void note_delayed_write() { was_written_ = true; }
    // A delayed write fell due and was not taken. False if it is dropped, and true if it is owed.
    bool miss(uint32_t value);
    // A client's value could not be written. True if it is owed all the same, being the safe one.
    bool insist(uint32_t value);
    // Ends the write under way. True if that starts a pulse, so that end_pulse() must follow.
    bool finish(Outcome outcome);

    // Orders. The device must be ready, with no write under way, for the first two.

    const Write& start(uint32_t value, Origin origin);
    const Write& start_owed(); // there must be one
    // Unless it is `ordinary`, the device must now be told to hurry.
    Urgency take_hurry();

    // What follows from the two facts

    const std::optional<Write>& writing() const { return writing_; }
    [[gnu::always_inline]] bool owes() const { return halt_owed_ || owes_target(); }
    bool owes_halt() const { return halt_owed_; }
    bool owes_safety() const { return halt_owed_ || (owes_target() && is_calming()); }
    std::optional<uint32_t> target() const { return target_; }
    std::optional<uint32_t> value() const; // for a reader
    // How far the hardware is from safe: `already_safe` if it was so when it last answered.
    Danger danger() const;
    bool is_safe() const;
    bool was_refused() const { return refusals_ > 0; } // the target, by a device that answers

private:
    // On whose word the output should hold its target.
    enum class Word : uint8_t { initial, client, pulse_end, safety };

    std::optional<uint32_t> held() const { return is_known_ ? last_ : std::nullopt; }
    [[gnu::always_inline]] bool owes_target() const {
        return target_ && !pulsing_ && (insisting_ || held() != target_);
    }
    bool is_calming() const;
    bool is_pulse(const Write& write) const { return rules_.rest && !write.is_own(); }
    Danger distance_from(uint32_t value) const;
    Urgency owed_urgency() const;
    void aim(std::optional<uint32_t> value, Word word);
    bool take(const Write& write);
    void fail(const Write& write, Outcome outcome);

    Rules rules_;

    // What it should hold
    std::optional<uint32_t> target_;
    Word word_ = Word::initial;
    bool pulsing_ = false;     // the target must wait for the pulse's end
    bool has_run_out_ = false; // a pulse has, since a client's last write began
    bool insisting_ = false; // the target is to be written even if the hardware is known to hold it
    bool halt_owed_ = false;

    // What the hardware holds
    std::optional<uint32_t> last_; // that it acknowledged, or was found to hold
    bool is_known_ = false;        // to hold that still
    bool in_doubt_ = false;        // another value may have reached it since
    Danger motion_ = Danger::unknown;

    std::optional<Write> writing_;
    bool ready_ = false;
    bool hurried_ = false; // since it was last ready, or the target changed
    bool was_written_ = false;
    uint8_t refusals_ = 0; // of the target, in a row
};

} // namespace vaiod
