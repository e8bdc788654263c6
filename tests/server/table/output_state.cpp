// A seeded walk of an output's rules, against a model of the hardware.

#include "server/table/output_state.h"

#include <random>

#include <fmt/core.h>

#include "tests/support/test.h"

using namespace vaiod;
using Origin = OutputState::Origin;
using Outcome = OutputState::Outcome;

namespace {

constexpr uint32_t rest = 0;
constexpr uint32_t after_power_up = 9;

class Walk {
public:
    explicit Walk(unsigned seed) : seed_(seed), random_(seed) {
        rules_.is_action = one_in(4);
        rules_.halts = rules_.is_action && one_in(2);
        choose_rules();
        rules_.initial = rules_.rest || one_in(2) ? rules_.safe : maybe_value();
        state_.emplace(rules_);
    }

    void run() {
        for (int step = 0; step < 200; ++step) {
            take_step();
            check();
        }
        const bool stops = one_in(2);
        if (stops)
            go_safe();
        heal();
        if (must_be_safe_ && rules_.safe)
            require(hardware_ == rules_.safe || (rules_.is_action && !stops), "it ends safe");
        if (stops && (rules_.safe || rules_.halts))
            require(state_->is_safe() && !moving_, "a stop ends safe and halted");
        if (acknowledged_ && !rules_.is_action && !rules_.rest)
            require(hardware_ == acknowledged_, "the last acknowledged value is restored");
        if (rules_.rest && was_pulsed_)
            require(hardware_ == rest || hardware_ == state_->target(), "a pulse ends");
    }

private:
    bool one_in(unsigned count) { return random_() % count == 0; }
    uint32_t value() { return random_() % 3; }
    std::optional<uint32_t> maybe_value() {
        return one_in(4) ? std::nullopt : std::optional(value());
    }
    void require(bool holds, const char* rule) const {
        if (!holds)
            BOOST_FAIL("seed " << seed_ << " breaks the rule: " << rule << ", after" << steps_);
    }

    void note(std::string_view step) { steps_.append(" ").append(step); }

    void choose_rules() {
        rules_.safe = maybe_value();
        rules_.rest = !rules_.is_action && one_in(3) ? std::optional(rest) : std::nullopt;
        rules_.safe_on_return = one_in(3);
        note(fmt::format("rules(safe {}, pulse {}, action {}, halts {})",
                         rules_.safe ? std::to_string(*rules_.safe) : "keep",
                         rules_.rest.has_value(), rules_.is_action, rules_.halts));
    }

    void take_step() {
        switch (random_() % 10) {
        case 0:
            return one_in(2) ? disconnect() : go_safe();
        case 1:
            ready_ = true;
            return state_->connect();
        case 2:
        case 3:
            return write(value());
        case 4:
            return one_in(4) ? reload() : state_->end_pulse();
        case 5:
        case 6:
            return start_owed();
        default:
            if (state_->writing())
                finish(one_in(4)   ? Outcome::unknown
                       : one_in(4) ? Outcome::refused
                                   : Outcome::taken);
        }
    }

    void expect_safe() {
        must_be_safe_ = true;
        overtaken_ = true;
        acknowledged_.reset();
    }

    void go_safe() {
        note("safe");
        state_->go_safe(Cause::stop);
        if (rules_.safe)
            expect_safe();
        if (rules_.safe && !ready_ && !state_->writing())
            require(state_->take_hurry().is_urgent(), "a device that is away is hurried");
    }

    void disconnect() {
        note("away");
        ready_ = false;
        if (one_in(2) && !state_->writing()) {
            hardware_ = after_power_up;
            moving_ = false;
        }
        if (state_->disconnect())
            expect_safe();
    }

    void reload() {
        const OutputState::Rules old = rules_;
        choose_rules();
        state_->reconfigure(rules_);
        must_be_safe_ = must_be_safe_ && old.safe && rules_.safe && !rules_.is_action;
        if (old.rest != rules_.rest)
            expect_safe();
    }

    void write(uint32_t value) {
        if (state_->writing() || state_->owes_halt() || value == rules_.rest)
            return;
        note("write" + std::to_string(value));
        if (!ready_)
            return refuse(value);
        state_->start(value, Origin::client);
        overtaken_ = false;
    }

    void refuse(uint32_t value) {
        const bool is_owed = state_->insist(value);
        require(is_owed == (value == rules_.safe && !rules_.rest), "only switching off is owed");
        if (is_owed)
            expect_safe();
    }

    void start_owed() {
        if (!ready_ || state_->writing() || !state_->owes())
            return;
        const bool may_be_on = state_->danger() == Danger::on;
        const OutputState::Write write = state_->start_owed();
        note(write.origin == Origin::halt ? "halt" : "owed" + std::to_string(write.value));
        if (write.origin == Origin::halt)
            return;
        if (must_be_safe_ && rules_.safe)
            require(write.value == rules_.safe, "nothing else follows a safe value");
        if (acknowledged_ && !rules_.rest)
            require(write.value == acknowledged_ && !rules_.is_action,
                    "a failed write is never sent later, and an action is never replayed");
        if (write.value == rules_.safe && may_be_on && refusals_ == 0)
            require(write.urgency >= Urgency::switch_off(Danger::on), "switching off is urgent");
    }

    void finish(Outcome outcome) {
        const OutputState::Write write = *state_->writing();
        note(outcome == Outcome::taken     ? "taken"
             : outcome == Outcome::refused ? "refused"
                                           : "lost");
        if (outcome == Outcome::taken || (outcome == Outcome::unknown && one_in(2))) {
            moving_ = rules_.halts && write.origin == Origin::client;
            if (write.origin != Origin::halt)
                hardware_ = write.value;
        }
        refusals_ = outcome == Outcome::taken ? 0 : refusals_ + (outcome == Outcome::refused);
        was_pulsed_ = state_->finish(outcome) || was_pulsed_;
        if (write.is_own())
            return;
        if (outcome != Outcome::taken)
            return refuse(write.value);
        if (overtaken_)
            return;
        must_be_safe_ = false;
        acknowledged_ = write.value;
    }

    void check() const {
        if (state_->writing())
            return;
        if (state_->value() && !rules_.is_action)
            require(state_->value() == hardware_, "a reader gets what the hardware holds");
        if (state_->is_safe())
            require(!moving_ && hardware_ == rules_.safe.value_or(hardware_), "safe means safe");
    }

    // From here on the device answers, so every wait must end.
    void heal() {
        ready_ = true;
        state_->connect();
        for (int step = 0; step < 4; ++step) {
            if (state_->writing())
                finish(Outcome::taken);
            state_->end_pulse();
            start_owed();
        }
        require(!state_->owes() && !state_->writing(), "it comes to rest");
    }

    unsigned seed_;
    std::mt19937 random_;
    std::string steps_;
    OutputState::Rules rules_;
    std::optional<OutputState> state_;

    bool ready_ = false;
    uint32_t hardware_ = after_power_up;
    bool moving_ = false;
    bool must_be_safe_ = false;
    bool overtaken_ = false; // the client's write under way
    bool was_pulsed_ = false;
    unsigned refusals_ = 0;
    std::optional<uint32_t> acknowledged_;
};

} // namespace

BOOST_AUTO_TEST_CASE(every_walk_keeps_the_rules) {
    for (unsigned seed = 0; seed < 20'000; ++seed)
        Walk(seed).run();
    BOOST_TEST(test::has_passed());
}

BOOST_AUTO_TEST_CASE(outputs_that_are_on_go_before_unknown_ones_and_those_before_safe_ones) {
    const auto urgency_after = [](std::optional<uint32_t> found) {
        OutputState state({.safe = 0});
        state.connect();
        if (found)
            state.find(*found);
        state.go_safe(Cause::stop);
        return state.start_owed().urgency;
    };
    BOOST_TEST((urgency_after(1) == Urgency::switch_off(Danger::on)));
    BOOST_TEST((urgency_after(std::nullopt) == Urgency::switch_off(Danger::unknown)));
    BOOST_TEST((urgency_after(0) == Urgency::switch_off(Danger::safe)));
}

BOOST_AUTO_TEST_CASE(going_safe_recalls_the_write_under_way_once) {
    OutputState state({.safe = 0});
    state.connect();
    state.start(1, Origin::client);
    state.go_safe(Cause::stop);
    BOOST_TEST((state.take_hurry() == Urgency::switch_off(Danger::on)));
    BOOST_TEST((state.take_hurry() == Urgency{}));
}

BOOST_AUTO_TEST_CASE(a_value_has_the_cause_of_the_write_that_the_hardware_took) {
    OutputState state({.safe = 0, .initial = 0, .rest = 0});
    const auto cause_after = [&](const OutputState::Write& /*started*/) {
        state.finish(Outcome::taken);
        return state.cause();
    };
    state.connect();
    BOOST_TEST((cause_after(state.start_owed()) == Cause::initial));
    BOOST_TEST((cause_after(state.start(1, Origin::block)) == Cause::block));
    state.end_pulse();
    BOOST_TEST((cause_after(state.start_owed()) == Cause::pulse_end));
    BOOST_TEST((cause_after(state.start(1, Origin::client)) == Cause::client));
    state.go_safe(Cause::interlock);
    BOOST_TEST((state.cause() == Cause::client));
    BOOST_TEST((cause_after(state.start_owed()) == Cause::interlock));
}
