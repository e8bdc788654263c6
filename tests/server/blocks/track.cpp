// Tracks in the built daemon. Simulated outputs stand in for the sensor and the encoder.

#include "proto/text.h"
#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

enum : unsigned {
    beam,
    sensor,
    wheel,
    position,
    gate,
    gate_sense,
    part,
    pass,
    fail,
    verdict,
    parts,
    passed,
    failed,
    unjudged,
    missed
};

std::string line(const std::string& track, const std::string& gate_keys) {
    std::string text = sim_device + sim_output(beam) + sim_input(sensor, beam) +
                       sim_output(wheel, "range = [0, 99]") +
                       sim_input(position, wheel, "range = [0, 99]") +
                       sim_output(gate, "pulse = '1ms'\ntrack = 'belt'\n" + gate_keys) +
                       sim_input(gate_sense, gate, "edge = 'rising'") +
                       "[device.belt]\ndriver = 'track'\n" + track + '\n';
    unsigned number = part;
    for (const char* field :
         {"part", "pass", "fail", "verdict", "parts", "passed", "failed", "unjudged", "missed"})
        text += fmt::format("[channel.{}]\ndevice = 'belt'\nfield = '{}'\n", number++, field);
    return text;
}

const std::string with_encoder = "trigger = 'i1'\nencoder = 'i3'";

struct Line {
    explicit Line(const std::string& config) : daemon(config) {
        events.ask("+stamps");
        events.listen({gate_sense, part});
    }

    void trigger() {
        client.set(beam, 1);
        client.set(beam, 0);
    }
    // The next event without its stamp, which is kept.
    std::string next() {
        const std::string text = events.line();
        stamp = *parse_number<int64_t>(text.substr(text.rfind(' ') + 1)) * 1ns;
        return text.substr(0, text.rfind(' '));
    }
    // How often the gate has fired since the last call.
    size_t shots() {
        client.wait_for_value(gate, 0);
        const size_t found = count('\n' + events.ask("S"), "\n5 1 ");
        events.send("L\n");
        return found;
    }
    size_t move_to(unsigned count) {
        client.set(wheel, count);
        return shots();
    }

    Daemon daemon;
    Client client{daemon};
    Client events{daemon};
    Duration stamp{};
};

} // namespace

BOOST_AUTO_TEST_CASE(a_part_with_no_verdict_is_rejected_and_never_early) {
    Line belt(line("trigger = 'i1'", "at = '50ms'\ntolerance = '60s'"));
    belt.trigger();
    BOOST_TEST(belt.next() == "6 1");
    const Duration started = belt.stamp;
    BOOST_TEST(belt.next() == "5 1");
    BOOST_TEST((belt.stamp - started) / 1us >= 50'000);
    BOOST_TEST(belt.client.get(unjudged) == 1U);
    CHECK_CONTAINS(belt.client.ask("O 7 1"), "E 3 belt: Could not take the verdict: part 1");
    BOOST_TEST(belt.client.get(passed) == 0U);
}

BOOST_AUTO_TEST_CASE(verdicts_come_in_any_order_and_the_belt_may_wrap_and_roll_back) {
    Line belt(line(with_encoder, "at = 30"));
    belt.move_to(45);
    for (const unsigned count : {80, 85, 90}) {
        belt.move_to(count);
        belt.trigger();
    }
    belt.client.set(pass, 2);
    belt.client.set(fail, 1);
    CHECK_CONTAINS(belt.client.ask("O 8 2"), "part 2 has one already");
    CHECK_CONTAINS(belt.client.ask("O 7 4"), "part 4 is not on the belt");
    for (const auto& [count, shots] :
         {std::pair{9U, 0U}, {10, 1}, {95, 0}, {12, 0}, {19, 0}, {20, 1}, {50, 0}})
        BOOST_TEST(belt.move_to(count) == shots, "at " << count);
    for (const unsigned counter : {passed, failed, unjudged})
        BOOST_TEST(belt.client.get(counter) == 1U);
    BOOST_TEST(belt.client.get(parts) == 3U);
}

BOOST_AUTO_TEST_CASE(a_lost_frame_does_not_shift_later_verdicts) {
    Line belt(line(with_encoder + "\nverdict_within = '1s'", "at = 10\nwhen = 'passed'"));
    belt.trigger();
    belt.client.wait_for_value(unjudged, 1);
    CHECK_CONTAINS(belt.client.ask("O 9 1"), "no part waits");
    belt.move_to(5);
    belt.trigger();
    belt.client.set(verdict, 1);
    BOOST_TEST(belt.move_to(10) == 0U);
    BOOST_TEST(belt.move_to(15) == 1U);
}

BOOST_AUTO_TEST_CASE(holdoff_ignores_triggers_and_every_needs_none) {
    Line deaf(line("trigger = 'i1'\nholdoff = '3600s'", "at = '0s'"));
    deaf.trigger();
    deaf.trigger();
    BOOST_TEST(deaf.client.get(parts) == 1U);

    Line web(line("encoder = 'i3'\nevery = 10", "at = 0\nwhen = 'always'"));
    for (const auto& [count, total] : {std::pair{9U, 0U}, {35, 3}, {5, 3}, {39, 3}, {40, 4}}) {
        web.move_to(count);
        BOOST_TEST(web.client.get(parts) == total);
    }
}

BOOST_AUTO_TEST_CASE(a_reload_keeps_the_parts_and_a_new_at_is_for_new_ones) {
    for (const char* more : {"", "\nholdoff = '1us'"}) {
        Line belt(line(with_encoder, "at = 30"));
        belt.trigger();
        BOOST_TEST(belt.next() == "6 1");
        BOOST_TEST(belt.daemon.reload(line(with_encoder + more, "at = 10")));
        belt.trigger();
        BOOST_TEST(belt.next() == "6 2");
        for (const auto& [count, shots] : {std::pair{10U, 1U}, {29, 0}, {30, 1}})
            BOOST_TEST(belt.move_to(count) == shots, "at " << count);
        BOOST_TEST(belt.client.get(parts) == 2U);
    }
}

BOOST_AUTO_TEST_CASE(parts_follow_their_outputs_and_their_track_through_a_reload) {
    const auto table = [](const std::string& track, unsigned camera, unsigned accept) {
        const auto station = [&](unsigned number, const char* keys) {
            return fmt::format("[channel.{}]\ndevice = 'sim'\ndirection = 'output'\npulse = "
                               "'3600s'\ntrack = '{}'\n{}\n",
                               number, track, keys);
        };
        return sim_device + sim_output(beam) + sim_input(sensor, beam) +
               sim_output(wheel, "range = [0, 99]") +
               sim_input(position, wheel, "range = [0, 99]") +
               station(camera, "name = 'camera'\nat = 5\nwhen = 'always'") +
               station(accept, "name = 'accept'\nat = 9\nwhen = 'passed'") +
               fmt::format("[channel.6]\ndevice = '{0}'\nfield = 'parts'\n[device.{0}]\ndriver = "
                           "'track'\n{1}\n",
                           track, with_encoder);
    };
    Daemon daemon(table("belt", 4, 5));
    Client client(daemon);
    client.set(beam, 1);
    client.get(beam);
    Client counts(daemon);
    counts.listen({6});
    BOOST_TEST(daemon.reload(table("band", 5, 4)));
    client.set(wheel, 10);
    client.wait_for_value(5, 1);
    BOOST_TEST(client.get(4) == 0U);
    BOOST_TEST(counts.ask("S") == "");
}

BOOST_AUTO_TEST_CASE(a_pulse_that_is_too_late_is_dropped) {
    using namespace pymodbus;
    Rig rig("tcp");
    Line belt(rig.config("", "10s") + line("trigger = 'i1'", "at = '3600s'") +
              channel(20, 1, "coil", 1, output) +
              channel(21, 1, "coil", 0,
                      output + "pulse = '1ms'\ntrack = 'belt'\nat = '0s'\ntolerance = '20ms'"));
    belt.client.wait_for_value(21, 0);
    Client other(belt.daemon);
    other.wait_for_value(20, 0);
    rig.tell("catch 1 5 1");
    other.send("O 20 1\n");
    rig.wait_for_catch();
    belt.trigger();
    belt.client.wait_for_value(missed, 1);
    rig.tell("release");
    other.line();
    belt.client.wait_for_value(21, 0);
    BOOST_TEST(!contains(rig.tell("requests"), "<1 5 0 65280>"));
}

BOOST_AUTO_TEST_CASE(a_trigger_that_is_away_from_the_start_counts_as_missed) {
    Line belt(line("trigger = 'far'", "at = '1s'") +
              "[device.gone]\ndriver = 'rioc'\nserial = 'absent'\n"
              "[channel.20]\nname = 'far'\ndevice = 'gone'\nobject = 'digital_in'\npin = 2\n");
    belt.client.wait_for_value(missed, 1);
    BOOST_TEST(belt.client.get(parts) == 0U);
}

BOOST_AUTO_TEST_CASE(an_interlock_outranks_a_track) {
    Line belt(line(with_encoder, "at = 1\ninterlock = { o0 = 1 }"));
    belt.trigger();
    BOOST_TEST(belt.move_to(1) == 0U);
    BOOST_TEST(belt.client.get(missed) == 1U);
}

BOOST_AUTO_TEST_CASE(a_device_that_is_away_makes_parts_missed_and_fires_nothing_late) {
    using namespace pymodbus;
    Rig rig("tcp");
    const std::string config =
        line("trigger = 'i1'\nencoder = 'count'", "at = 50") +
        channel(20, 1, "input", 0, "name = 'count'") +
        channel(21, 2, "coil", 0, output + "pulse = '1ms'\ntrack = 'belt'\nat = '0s'");
    Line belt(rig.config("", "100ms") + config);
    belt.client.wait_for_value(20, 0);
    belt.client.wait_for_value(21, 0);
    rig.tell("ignore 2");
    rig.tell("requests");
    belt.trigger();
    belt.client.wait_for_value(missed, 1);
    rig.tell("heal");
    belt.client.wait_for_value(21, 0);
    BOOST_TEST(count(rig.tell("requests"), "<2 5 0 65280>") <= 1U);

    belt.trigger();
    rig.wait_for("2 c 0", "0");
    rig.tell("ignore 1");
    belt.client.wait_for_value(missed, 2);
    rig.tell("set 1 i 0 100");
    rig.tell("heal");
    belt.client.wait_for_value(20, 100);
    BOOST_TEST(belt.shots() == 0U);
}

BOOST_AUTO_TEST_CASE(mistakes_have_their_line) {
    const std::tuple<std::string, std::string, const char*> cases[] = {
        {"trigger = 'i11'", "at = '1s'", "there is no channel i11; the nearest name is i1"},
        {"trigger = 'o0'", "at = '1s'", "an input that is 0 or 1"},
        {"trigger = 'i1'\nencoder = 'i1'", "at = '1s'", "an input that counts"},
        {"trigger = 'i1'", "at = 5", ": at is a distance, but [device.belt] has no encoder"},
        {"trigger = 'i1'", "", "has no at"},
        {"every = 5", "at = '1s'", "every is a distance"},
        {"", "at = '1s'", "needs trigger or every"},
        {"trigger = 'i1'", "at = '1s'\ndelay = '1s'", "remove delay"},
    };
    for (const auto& [track, keys, text] : cases) {
        const std::string found = mistakes(line(track, keys));
        CHECK_CONTAINS(found, text);
        BOOST_TEST(count(found, "\n") == 1U, found);
    }
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "track = 'sim'\nat = '1s'")),
                   "has no pulse");
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "track = 'sim'")), "the name of a device");
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "at = 1")), "at needs a track");
}

namespace {

std::string changed(std::string text, std::string_view from, std::string_view to) {
    for (size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}

} // namespace

BOOST_AUTO_TEST_CASE(no_gate_opens_for_a_part_when_another_is_nearer) {
    Line belt(changed(line(with_encoder, "at = 1000\nwhen = 'passed'"), "99]", "9999]"));
    belt.trigger();
    belt.client.set(pass, 1);
    belt.move_to(300);
    belt.trigger();
    BOOST_TEST(belt.move_to(1295) == 0U);
    BOOST_TEST(belt.client.get(missed) == 1U);
}

BOOST_AUTO_TEST_CASE(a_tolerance_may_be_a_number_of_counts) {
    for (const auto& [count, shots] : {std::pair{35U, 1U}, {36, 0}}) {
        Line belt(line(with_encoder, "at = 30\ntolerance = 5"));
        belt.trigger();
        BOOST_TEST(belt.move_to(count) == shots);
        BOOST_TEST(belt.client.get(missed) == 1 - shots);
    }
}

BOOST_AUTO_TEST_CASE(a_clamped_trigger_counts_as_its_clamped_level) {
    Line belt(changed(line("trigger = 'i1'", "at = '0s'"), "name = 'o0'",
                      "name = 'o0'\nrange = [0, 255]"));
    belt.client.set(beam, 255);
    BOOST_TEST(belt.client.get(parts) == 1U);
}

BOOST_AUTO_TEST_CASE(a_safe_value_is_no_verdict) {
    Line belt(changed(line(with_encoder, "at = 30"), "field = 'verdict'",
                      "field = 'verdict'\nsafe = 1\nsafe_on_disconnect = true"));
    CHECK_CONTAINS(belt.daemon.log(), "only a client gives verdicts");
    belt.trigger();
    belt.trigger();
    Client(belt.daemon).set(verdict, 0);
    belt.client.wait_for_value(verdict, 1);
    BOOST_TEST(belt.client.get(passed) == 0U);
}

BOOST_AUTO_TEST_CASE(parts_that_nobody_can_judge_leave_after_their_last_output) {
    std::string config = line("trigger = 'i1'", "at = '0s'\nwhen = 'always'\ntolerance = '60s'");
    for (const char* field : {"'pass'", "'fail'", "'verdict'"})
        config = changed(config, field, "'parts'");
    Line belt(config);
    belt.trigger();
    belt.client.wait_for_value(unjudged, 1);
    BOOST_TEST(belt.daemon.status("belt", "in_flight") == "0");
}

BOOST_AUTO_TEST_CASE(a_track_that_would_move_its_own_encoder_gets_a_warning_and_rests) {
    Line belt(line("trigger = 'i1'", "at = '0s'"));
    BOOST_TEST(belt.daemon.reload(line("trigger = 'i1'\nencoder = 10", "at = 2")));
    CHECK_CONTAINS(belt.daemon.log(), "distances count parts");
    BOOST_TEST(belt.daemon.reload(line("every = 1\nencoder = 14", "at = 2")));
    CHECK_CONTAINS(belt.daemon.log(), "so it starts no parts");
    BOOST_TEST(belt.client.get(parts) == 0U);
}

BOOST_AUTO_TEST_CASE(lost_replies_for_the_trigger_count_as_missed) {
    using namespace pymodbus;
    Rig rig("tcp");
    Line belt(rig.config("", "300ms") + line("trigger = 'far'", "at = '1s'") +
              channel(20, 1, "discrete", 0, "name = 'far'"));
    belt.client.wait_for_value(20, 0);
    rig.tell("ignore 1");
    wait_until([&] { return belt.daemon.status("io unit 1", "timeouts") > "0"; }, "a lost reply");
    rig.tell("heal");
    belt.daemon.wait_for_log("belt: parts may have passed unseen");
    BOOST_TEST(belt.client.get(missed) >= 1U);
}

BOOST_AUTO_TEST_CASE(thousands_of_outputs_and_parts_fit_and_a_leap_past_them_all_ends) {
    std::string config = changed(line(with_encoder, "at = 100000"), "99]", "9999999]");
    for (unsigned number = 20; number < 4020; ++number)
        config += sim_output(
            number, fmt::format("pulse = '1ms'\ntrack = 'belt'\nat = {}", 100000 + number));
    Line belt(config);
    std::string commands;
    for (unsigned count = 1; count <= 4096; ++count)
        commands += fmt::format("O 2 {}\nO 0 1\nO 0 0\n", 10 * count);
    belt.client.send(commands);
    belt.client.take(size_t{3} * 4096);
    BOOST_TEST(belt.daemon.status("belt", "in_flight") == "4096");
    belt.client.set(wheel, 1'000'000);
    belt.client.wait_for_value(unjudged, 4096);
    BOOST_TEST(belt.client.get(missed) >= 4095U);
}

BOOST_AUTO_TEST_CASE(a_dead_neighbour_that_blinds_the_trigger_counts_as_missed) {
    using namespace pymodbus;
    Rig rig("tcp");
    Line belt(rig.config("", "1s") + line("trigger = 'far'", "at = '1s'") +
              channel(20, 1, "discrete", 0, "name = 'far'") + channel(21, 2, "coil", 0, output));
    belt.client.wait_for_value(21, 0);
    belt.client.wait_for_value(20, 0);
    rig.tell("ignore 2");
    belt.daemon.wait_for_log("belt: parts may have passed unseen");
    BOOST_TEST(belt.client.get(missed) >= 1U);
}
