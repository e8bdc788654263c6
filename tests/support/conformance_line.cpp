#include "tests/support/conformance_line.h"

#include <list>

#include <fmt/core.h>

namespace vaiod::test::conformance {
namespace {

enum : unsigned { spare_output = 10, spare_input, permit, button, beam, parts, missed };

// A Load is a crowd of clients, each of which always has a few commands under way.
class Load {
public:
    void add(const Daemon& daemon, const std::string& command) {
        for (int i = 0; i < 3; ++i) {
            Member& member = members_.emplace_back(daemon, command + '\n');
            member.client.send(member.command + member.command);
        }
    }

    // Sends a new command for each reply that has come.
    void feed() {
        for (Member& member : members_) {
            for (size_t lines = count(member.client.pending(), "\n"); lines > 0; --lines) {
                const std::string line = member.client.line();
                if (!line.empty() && !line.starts_with("E "))
                    continue;
                ++replies_;
                member.client.send(member.command);
            }
        }
    }

    size_t replies() const { return replies_; }

private:
    struct Member {
        Member(const Daemon& daemon, std::string line) : client(daemon), command(std::move(line)) {}

        Client client;
        std::string command;
    };

    std::list<Member> members_;
    size_t replies_ = 0;
};

// Makes the rig's input a digital one with the name "sensor".
void name_input(Trial& t) {
    t.input_keys = "name = 'sensor'\nrange = [0, 1]";
}

// Adds channels that work whatever the rig's device does. "permit" is an output for interlocks, and
// "beam" is a trigger that follows the output "button".
void add_panel(Trial& t) {
    t.more_tables += fmt::format(
        "[device.panel]\ndriver = 'sim'\n"
        "[channel.{}]\ndevice = 'panel'\nname = 'permit'\ndirection = 'output'\n"
        "[channel.{}]\ndevice = 'panel'\nname = 'button'\ndirection = 'output'\n"
        "[channel.{}]\ndevice = 'panel'\nname = 'beam'\ndirection = 'input'\nfollows = 'button'\n",
        +permit, +button, +beam);
}

// Adds a track, and makes the rig's output its gate. A pulse lasts until "permit" ends it, so none
// is too short to be seen.
void add_track(Trial& t, std::string_view trigger, Duration tolerance) {
    add_panel(t);
    t.more_tables += fmt::format("[device.belt]\ndriver = 'track'\ntrigger = '{}'\n"
                                 "[channel.{}]\ndevice = 'belt'\nfield = 'parts'\n"
                                 "[channel.{}]\ndevice = 'belt'\nfield = 'missed'\n",
                                 trigger, +parts, +missed);
    t.output_keys = fmt::format("pulse = '3600s'\ninterlock = {{ permit = 1 }}\ntrack = 'belt'\n"
                                "at = '1ms'\nwhen = 'always'\ntolerance = '{}'\nrange = [0, {}]",
                                to_string(tolerance), t.rig.on);
    t.rig.off = 0; // This is the rest value.
}

// Mutes the device and has it asked for its input, so that a write has to wait for its turn.
void mute_and_occupy(Trial& t, Client& reader) {
    t.leave();
    reader.send(fmt::format("I {}\n", Trial::in));
    t.daemon->catch_up();
}

// Ends the silence once all that has rightly left is lost in it. That is sooner than the device's
// timeout, so a write that still waits for its turn would arrive.
void unmute_soon(Trial& t) {
    t.daemon->catch_up();
    let_pass(40ms);
    t.daemon->catch_up();
    t.come_back();
}

} // namespace

void an_interlock_trips_under_load(Trial& t) {
    const Rig::ConfigKeys& keys = t.rig.keys;
    const bool has_spares = !keys.spare_output.empty();
    name_input(t);
    *t.output_keys += "interlock = { sensor = 1 }";
    if (has_spares)
        t.more_tables =
            t.channel(spare_output, keys.spare_output) + t.channel(spare_input, keys.spare_input);
    t.start();

    // Where there are spares, no client reads the sensor, so the daemon must do that by itself.
    Load load;
    load.add(*t.daemon, fmt::format("O {} {}", Trial::out, t.rig.on));
    load.add(*t.daemon, fmt::format("I {}", has_spares ? +spare_input : Trial::in));
    if (has_spares) {
        t.client->insist(spare_output, 1);
        load.add(*t.daemon, fmt::format("O {} 1", +spare_output));
    }
    const auto wait_for_output = [&](uint32_t value) {
        t.watch([&] { return load.feed(), t.rig.output() == value; },
                fmt::format("the hardware to hold {}", value));
        const size_t enough = load.replies() + 20;
        t.watch([&] { return load.feed(), load.replies() >= enough; }, "more replies");
    };
    for (int i = 0; i < 2; ++i) {
        t.forbid({});
        t.flip_input();
        wait_for_output(t.rig.on);
        t.flip_input();
        wait_for_output(t.rig.off);
        BOOST_TEST(t.rig.output() == t.rig.off);
    }
}

void a_track_misses_no_part(Trial& t) {
    name_input(t);
    add_track(t, "sensor", 20s);
    t.start();
    // A device that is never asked has no value for the trigger until it sends one.
    const uint32_t missed_at_start = t.has(silence) ? 0 : t.client->get(missed);
    for (uint32_t part = 1; part <= 3; ++part) {
        t.client->insist(permit, 1);
        t.flip_input();
        t.watch([&] { return t.rig.output() == t.rig.on; }, "the gate to fire");
        t.client->wait_for_value(parts, part);
        t.flip_input();
        t.client->wait_for_value(Trial::in, 0);
        // The end of the pulse must not overtake the acknowledgement of its start.
        t.watch([&] { return t.client->get(Trial::out) != 0; }, "the pulse to be acknowledged");
        t.client->set(permit, 0);
        t.expect(0);
    }
    BOOST_TEST(t.client->get(parts) == 3U);
    BOOST_TEST(t.client->get(missed) == missed_at_start);
}

void an_unseen_part_is_counted(Trial& t) {
    name_input(t);
    add_track(t, "sensor", 20s);
    t.start();
    // On a loaded machine a reply may have been late already, and the trigger may still be at
    // fault.
    uint32_t before = 0;
    t.watch([&] { return before = t.client->get(missed), t.read(); }, "a reading");
    t.leave();
    t.flip_input();
    BOOST_TEST(!t.read());
    t.flip_input();
    t.come_back();
    t.expect(0);
    t.watch([&] { return t.client->get(missed) > before; }, "the part to count as missed");
    BOOST_TEST(t.client->get(parts) == 0U);
}

void a_recalled_write_is_never_sent(Trial& t) {
    add_panel(t);
    *t.output_keys += "interlock = { permit = 1 }";
    t.start();
    t.client->insist(permit, 1);
    Client reader(*t.daemon);
    Client writer(*t.daemon);
    t.forbid(t.rig.on);
    mute_and_occupy(t, reader);
    writer.send(fmt::format("O {} {}\n", Trial::out, t.rig.on));
    t.daemon->catch_up();
    t.client->set(permit, 0);
    unmute_soon(t);
    t.watch([&] { return contains(writer.pending(), "\n"); }, "the reply to the write");
    BOOST_TEST(writer.line().starts_with("E "));
    t.expect_lasting(t.rig.off);
}

void a_late_pulse_is_never_sent(Trial& t) {
    constexpr Duration tolerance = 10ms;
    add_track(t, "beam", tolerance);
    t.start();
    t.client->insist(permit, 1);
    t.client->wait_for_value(beam, 0);
    Client reader(*t.daemon);
    t.forbid(t.rig.on);
    mute_and_occupy(t, reader);
    t.client->set(button, 1);
    let_pass(tolerance);
    unmute_soon(t);
    t.watch([&] { return t.client->get(missed) > 0; }, "the part to count as missed");
    t.expect_lasting(0);
}

} // namespace vaiod::test::conformance
