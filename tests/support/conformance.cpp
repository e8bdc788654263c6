#include "tests/support/conformance.h"

#include <csignal>
#include <iostream>
#include <random>

#include <fmt/core.h>

#include "tests/support/conformance_line.h"
#include "tests/support/conformance_trial.h"

namespace vaiod::test::conformance {
namespace {

constexpr std::string_view given_up = "channel 0: Could not write the safe value";
constexpr Duration fuse = 300ms; // of safe_after and pulse

void reload(Trial& t) {
    BOOST_TEST_REQUIRE(t.daemon->reload(t.config()));
}

void check_no_fault_is_logged(const Trial& t, size_t since) {
    const std::string_view log = t.daemon->log().substr(since);
    BOOST_TEST((!contains(log, "Could not") && !contains(log, "working again")), log);
}

// With a device that answers.

void serves_reloads_and_stops(Trial& t) {
    t.start();
    const size_t started = t.daemon->log().size();
    for (int i = 0; i < 5; ++i) {
        BOOST_TEST(t.write(i % 2 ? t.rig.off : t.rig.on));
        t.flip_input();
        BOOST_TEST(t.read());
    }
    t.forbid(t.rig.off);
    reload(t);
    t.expect_lasting(t.rig.on);
    t.stop_and_expect_off();
    check_no_fault_is_logged(t, started);
}

void reload_changes_a_device_key(Trial& t) {
    t.start();
    const size_t started = t.daemon->log().size();
    for (int i = 0; i < 4; ++i) {
        t.insist(t.rig.on);
        t.device_keys = i % 2 ? t.rig.keys.device : t.rig.keys.changed_device;
        reload(t);
        t.flip_input();
        t.expect(t.rig.off);
    }
    check_no_fault_is_logged(t, started);
}

void reload_removes_the_output(Trial& t) {
    t.start_on();
    t.output_keys.reset();
    reload(t);
    BOOST_TEST(t.rig.output() == t.rig.off);
    t.expect_lasting(t.rig.off);
}

void safe_follows_a_crash(Trial& t) {
    t.start_on();
    t.daemon->process->signal(SIGKILL);
    t.daemon->process->wait();
    BOOST_TEST(t.rig.output() == t.rig.on);
    const Outcome outcome = run({built_path("vaiod"), "--safe", "-c", t.daemon->file()});
    BOOST_TEST(outcome.status == 0, outcome.errors);
    BOOST_TEST(t.rig.output() == t.rig.off);
}

void restarted(Trial& t) {
    t.start_on();
    t.rig.restart();
    t.flip_input();
    t.read();
    t.expect_lasting(t.rig.on);

    *t.output_keys += "on_return = 'safe'";
    reload(t);
    t.rig.restart();
    t.forbid(t.rig.on);
    t.expect_lasting(t.rig.off);
}

// With an outage of either kind.

void from_the_start(Trial& t) {
    t.leave();
    t.launch();
    const std::string table = t.client->ask("Q");
    BOOST_TEST(!t.read());
    BOOST_TEST(!t.write(t.rig.on));
    t.forbid(t.rig.on);
    t.flip_input();
    t.come_back();
    t.expect_lasting(t.rig.off);
    BOOST_TEST(t.client->ask("Q") == table);
}

void outputs_and_events_return(Trial& t) {
    t.start_on();
    Client listener(*t.daemon);
    if (t.has(has_input))
        listener.listen({Trial::in});
    t.expect(t.rig.on);
    t.leave();
    t.flip_input();
    BOOST_TEST(!t.read());
    t.wait_until_missed();
    reload(t);
    BOOST_TEST(!t.read());
    t.rig.restart();
    t.come_back();
    t.expect_lasting(t.rig.on);
    if (t.has(has_input))
        listener.wait_for(fmt::format("{} 1\n", Trial::in));
}

void a_failed_write_is_never_sent(Trial& t) {
    t.start();
    t.forbid(t.rig.on);
    t.leave();
    BOOST_TEST(!t.write(t.rig.on));
    t.come_back();
    t.expect_lasting(t.rig.off);
}

void a_failed_switch_off_is_sent(Trial& t) {
    t.start_on();
    t.leave();
    BOOST_TEST(!t.write(t.rig.off));
    t.forbid(t.rig.on);
    t.come_back();
    t.expect_lasting(t.rig.off);
}

void on_return_is_safe(Trial& t) {
    *t.output_keys += "on_return = 'safe'";
    t.start();
    t.client->insist(Trial::out, t.rig.on);
    t.leave();
    t.wait_until_missed();
    t.forbid(t.rig.on);
    t.come_back();
    t.expect_lasting(t.rig.off);
}

void stop_just_after_the_return(Trial& t) {
    t.start_on();
    t.leave();
    t.wait_until_missed();
    t.come_back();
    t.stop_and_expect_off();
}

// What was acknowledged before an outage says nothing of what the hardware holds now.
void stop_just_after_a_power_cut(Trial& t) {
    t.start();
    t.leave();
    t.wait_until_missed();
    t.rig.restart();
    t.come_back();
    t.stop_and_expect_off();
}

void stop_names_the_output(Trial& t) {
    t.start_on();
    t.leave();
    BOOST_TEST(t.daemon->stop() == 0);
    CHECK_CONTAINS(t.daemon->log(), given_up);
}

// The reload waits for the device, which is back in time.
void reload_removes_the_output_meanwhile(Trial& t) {
    t.start_on();
    t.leave();
    t.wait_until_missed();
    t.output_keys.reset();
    Timer back([&] { t.come_back(); });
    back.start(100ms);
    reload(t);
    wait_until([&] { return !t.is_away(); }, "the return");
    BOOST_TEST(!contains(t.daemon->log(), given_up));
    BOOST_TEST(t.rig.output() == t.rig.off);
}

// With an outage, or with none.

// A client switches the output on, and `falls_due` gives it a reason to be off.
void check_switch_off(Trial& t, const std::function<void(std::optional<Client>&)>& falls_due) {
    t.start();
    std::optional<Client> writer(*t.daemon);
    writer->insist(Trial::out, t.rig.on);
    if (t.outage)
        t.leave();
    falls_due(writer);
    if (t.outage) {
        t.wait_until_missed();
        t.forbid(t.rig.on);
        t.come_back();
    }
    t.expect_lasting(t.rig.off);
}

void safe_after(Trial& t) {
    *t.output_keys += fmt::format("safe_after = '{}ms'", fuse / 1ms);
    check_switch_off(t, [](auto&) { let_pass(fuse); });
}

void safe_on_disconnect(Trial& t) {
    *t.output_keys += "safe_on_disconnect = true";
    check_switch_off(t, [](auto& writer) { writer.reset(); });
}

void a_pulse_ends(Trial& t) {
    t.output_keys = fmt::format("pulse = '{}ms'", fuse / 1ms);
    t.rig.off = 0; // the rest value
    check_switch_off(t, [](auto&) { let_pass(fuse); });
}

// Random steps. The model is the value that the output must come to hold, which is unknown after
// switching on has failed although the hardware could hear it.
class Mix {
public:
    Mix(Trial& trial, unsigned seed) : t_(trial), random_(seed) {}

    void step() {
        switch (random_() % 8) {
        case 0:
            return write(t_.rig.off);
        case 1:
        case 2:
            return write(t_.rig.on);
        case 3:
            return t_.is_away() ? t_.come_back() : leave();
        case 4:
            return restart();
        case 5:
            BOOST_TEST_MESSAGE("reload");
            return reload(t_);
        case 6:
            BOOST_TEST_MESSAGE("read");
            t_.flip_input();
            t_.read();
            return;
        default:
            return settle();
        }
    }

    void settle() {
        BOOST_TEST_MESSAGE("settle");
        if (t_.is_away())
            t_.come_back();
        if (wanted_)
            t_.expect(*wanted_);
    }

private:
    void write(uint32_t value) {
        BOOST_TEST_MESSAGE("write " << value);
        const bool could_arrive = !t_.is_away();
        if (value == t_.rig.on && could_arrive)
            t_.forbid({});
        if (t_.write(value) || value == t_.rig.off)
            wanted_ = value;
        else if (could_arrive && wanted_ != value)
            wanted_.reset();
        if (wanted_ == t_.rig.off && !t_.is_away())
            t_.forbid(t_.rig.on);
    }

    void leave() {
        t_.outage = random_() % 2 && t_.has(silence) ? silence : absence;
        BOOST_TEST_MESSAGE((t_.outage == silence ? "mute" : "unplug"));
        if (t_.has(t_.outage))
            t_.leave();
    }

    void restart() {
        BOOST_TEST_MESSAGE("restart");
        if (t_.is_away())
            t_.wait_until_missed();
        t_.rig.restart();
    }

    Trial& t_;
    std::mt19937 random_;
    std::optional<uint32_t> wanted_ = t_.rig.off;
};

void random_mix(Trial& t) {
    const char* given = getenv("CONFORMANCE_SEED");
    const unsigned seed = given ? std::stoul(given) : 1;
    std::cout << "CONFORMANCE_SEED=" << seed << '\n';
    t.start();
    Mix mix(t, seed);
    for (int i = 0; i < 40; ++i)
        mix.step();
    mix.settle();
    t.stop_and_expect_off();
}

// A scenario runs once in each of its states.
enum State : unsigned { steady = 1, unsteady = 2, absent = 4, silent = 8, away = absent | silent };

struct Scenario {
    const char* name;
    void (*run)(Trial&);
    unsigned states;
    unsigned needs = 0;
};

#define NAMED(function) #function, function
constexpr Scenario scenarios[]{
    {NAMED(serves_reloads_and_stops), steady},
    {NAMED(reload_changes_a_device_key), steady, other_keys},
    {NAMED(reload_removes_the_output), steady, holds},
    {NAMED(safe_follows_a_crash), steady, holds},
    {NAMED(restarted), unsteady, restarts},
    {NAMED(from_the_start), away},
    {NAMED(outputs_and_events_return), away},
    {NAMED(a_failed_write_is_never_sent), away},
    {NAMED(a_failed_switch_off_is_sent), away},
    {NAMED(on_return_is_safe), away},
    {NAMED(stop_just_after_the_return), away},
    {NAMED(stop_just_after_a_power_cut), away, restarts | holds},
    {NAMED(stop_names_the_output), away},
    {NAMED(reload_removes_the_output_meanwhile), away, holds},
    {NAMED(safe_after), steady | away},
    {NAMED(safe_on_disconnect), steady | away},
    {NAMED(a_pulse_ends), steady | away},
    {NAMED(an_interlock_trips_under_load), steady, has_input},
    {NAMED(a_track_misses_no_part), steady, has_input},
    {NAMED(an_unseen_part_is_counted), silent, has_input},
    {NAMED(a_recalled_write_is_never_sent), silent, has_input},
    {NAMED(a_late_pulse_is_never_sent), silent, has_input},
    {NAMED(random_mix), unsteady},
};

} // namespace

bool join(const char* name, unsigned traits, const std::function<std::unique_ptr<Rig>()>& make) {
    using namespace boost::unit_test;
    test_suite* suite = BOOST_TEST_SUITE(name);
    for (const Scenario& scenario : scenarios) {
        for (const State state : {steady, unsteady, absent, silent}) {
            const unsigned outage = state == absent ? +absence : state == silent ? +silence : 0U;
            if (!(scenario.states & state) || ((scenario.needs | outage) & ~traits))
                continue;
            const std::string prefix = state == absent ? "absent_" : outage ? "silent_" : "";
            const auto body = [=] {
                patience = 20s;
                const std::unique_ptr<Rig> rig = make();
                Trial trial(*rig, traits, outage, state != steady);
                scenario.run(trial);
            };
            suite->add(make_test_case(body, prefix + scenario.name, __FILE__, __LINE__));
        }
    }
    framework::current_auto_test_suite().add(suite);
    return true;
}

} // namespace vaiod::test::conformance
