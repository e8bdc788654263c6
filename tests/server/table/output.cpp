// What every output can do: delays, pulses and going safe.

#include <csignal>

#include <sys/socket.h>

#include "proto/text.h"
#include "tests/support/sim_table.h"
#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::turag;
using namespace vaiod::turag::bench;

namespace {

// Takes the next event, which has a time stamp, and checks the rest of it.
Time stamp_of(Client& listener, const std::string& event) {
    const std::string line = listener.line();
    BOOST_TEST_REQUIRE(line.starts_with(event + ' '), line << " is not " << event);
    return Time(parse_number<int64_t>(line.substr(event.size() + 1)).value() * 1ns);
}

struct Slave : Bench {
    void start(std::string_view keys) {
        serve(channels_of(1, keys), "300ms");
        client->wait_for_value(10 + online, 1);
    }
    void go_away() {
        line.reset();
        client->wait_for_value(10 + online, 0);
    }
    void come_back() {
        device.set(Type::analog_out, 1, 999);
        plug();
    }
    void wait_for_pwm(int32_t value) {
        wait_until([&] { return device.get(Type::analog_out, 1) == value; }, "the output");
    }

    EmulatedDevice& device = devices.add({.address = 1});
};

} // namespace

BOOST_AUTO_TEST_CASE(many_delayed_writes_keep_their_order_and_are_never_early) {
    const std::string wide = "range = [0, 1000]\n";
    const Daemon daemon(sim_device + sim_output(0, wide + "delay = '20.5ms'") +
                        sim_input(1, 0, wide) + sim_output(2, "delay = '3ms'\npulse = '250us'") +
                        sim_input(3, 2));
    Client listener(daemon);
    CHECK_CONTAINS(listener.ask("+stamps"), "\trealtime=");
    listener.listen({1, 3});
    Client client(daemon);
    std::vector<Time> sent;
    for (unsigned value = 1; value <= 500; ++value) {
        sent.push_back(now());
        client.set(0, value);
    }
    for (unsigned value = 1; value <= 500; ++value)
        BOOST_TEST((stamp_of(listener, fmt::format("1 {}", value)) >= sent[value - 1] + 20500us));

    const Time start = now();
    client.set(2, 1);
    const Time on = stamp_of(listener, "3 1");
    BOOST_TEST((on >= start + 3ms));
    BOOST_TEST((stamp_of(listener, "3 0") >= on + 250us));
}

BOOST_AUTO_TEST_CASE(delayed_writes_are_bounded_and_going_safe_cancels_them) {
    const Daemon daemon(sim_device + sim_output(0, "delay = '1000s'\nsafe_on_disconnect = true") +
                        sim_output(1, "delay = '1us'"));
    Client other(daemon);
    {
        Client client(daemon);
        std::string writes;
        for (unsigned i = 0; i < 65536; ++i)
            writes += "O 0 1\n";
        client.send(writes);
        BOOST_TEST((client.take(65536) == std::string(65536, '\n')));
        BOOST_TEST(client.ask("O 0 1") == "E 6 Too many delayed writes: the limit is 65536");
        BOOST_TEST(other.ask("O 1 1").starts_with("E 6"));
        BOOST_TEST(client.get(0) == 0U);
    }
    wait_until([&] { return other.ask("O 1 1").empty(); }, "room");
    other.wait_for_value(1, 1);
}

BOOST_AUTO_TEST_CASE(an_output_goes_safe_when_its_last_writer_leaves) {
    const Daemon daemon(sim_device + sim_output(0, "safe_on_disconnect = true") + sim_input(1, 0) +
                        sim_output(2));
    Client last(daemon);
    Client(daemon).set(2, 1);
    {
        Client first(daemon);
        first.set(0, 1);
        last.set(0, 1);
        first.send("X\n");
        BOOST_TEST(first.rest() == "");
    }
    BOOST_TEST(last.get(1) == 1U);
    BOOST_TEST(last.get(2) == 1U);
    last.listen({1});
    shutdown(last.fd(), SHUT_WR);
    BOOST_TEST(last.line() == "1 0");
}

BOOST_AUTO_TEST_CASE(an_output_that_nobody_writes_goes_safe) {
    Daemon daemon(sim_device + sim_output(0, "safe_after = '40ms'") + sim_input(1, 0) +
                  sim_output(2, "safe_after = '10ms'\ninitial = 1"));
    Client listener(daemon);
    listener.ask("+stamps");
    listener.listen({1});
    Client client(daemon);
    client.wait_for_value(2, 0);
    for (int round = 0; round < 2; ++round) {
        const Time start = now();
        client.set(0, 1);
        stamp_of(listener, "1 1");
        BOOST_TEST((stamp_of(listener, "1 0") >= start + 40ms));
    }
    daemon.wait_for_log("channel 0 (o0): going safe, since nobody has written it in time");
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "safe = 'keep'\non_return = 'safe'")),
                   "on_return needs a safe value");
}

BOOST_FIXTURE_TEST_CASE(on_return_safe_does_not_restart_the_machine, Slave) {
    start("on_return = 'safe'\ninitial = 1");
    wait_for_pwm(1);
    client->set(10 + pwm, 500);
    go_away();
    come_back();
    wait_for_pwm(0);
}

BOOST_FIXTURE_TEST_CASE(a_safe_value_that_falls_due_in_an_outage_is_written_later, Slave) {
    start("safe_on_disconnect = true");
    std::optional<Client> writer(*daemon);
    writer->set(10 + pwm, 500);
    go_away();
    writer.reset();
    daemon->wait_for_log("going safe");
    come_back();
    wait_for_pwm(0);
}

BOOST_FIXTURE_TEST_CASE(a_delayed_level_outlasts_an_outage, Slave) {
    start("delay = '300ms'");
    client->set(10 + pwm, 500);
    go_away();
    BOOST_TEST(client->ask("O 13 7").starts_with("E 5"));
    let_pass(300ms);
    come_back();
    wait_for_pwm(500);
}

BOOST_FIXTURE_TEST_CASE(a_pulse_that_falls_due_in_an_outage_is_dropped_and_counted, Slave) {
    start("delay = '1s'\npulse = '1000s'");
    client->set(10 + pwm, 500);
    go_away();
    wait_until([&] { return daemon->status("bus address 1", "dropped_pulses") == "1"; }, "a count");
    come_back();
    wait_for_pwm(0);
}

BOOST_FIXTURE_TEST_CASE(a_dead_slave_does_not_hold_up_the_stop_or_its_neighbour, Slave) {
    EmulatedDevice& dead = devices.add({.address = 2});
    serve(channels_of(1) + channels_of(2), "300ms");
    for (const unsigned first : {10, 20}) {
        client->wait_for_value(first + online, 1);
        client->set(first + pwm, 500);
    }
    dead.muted = true;
    daemon->process->signal(SIGINT);
    BOOST_TEST(daemon->process->wait() == 0);
    BOOST_TEST(device.get(Type::analog_out, 1) == 0);
    CHECK_CONTAINS(daemon->log(), "channel 23: Could not write the safe value");
}

BOOST_FIXTURE_TEST_CASE(after_a_crash_the_applied_safe_values_are_written, Slave) {
    start("safe = 1");
    client->set(10 + pwm, 500);
    const Outcome refused = run({built_path("vaiod"), "--safe"});
    BOOST_TEST(refused.status == 1);
    CHECK_CONTAINS(refused.errors, "a vaiod is running");
    BOOST_TEST(device.get(Type::analog_out, 1) == 500);

    daemon->process->signal(SIGKILL);
    daemon->process->wait();
    write_file(daemon->file(), "edited since");
    BOOST_TEST(run({built_path("vaiod"), "--safe"}).status == 0);
    BOOST_TEST(device.get(Type::analog_out, 1) == 1);

    device.muted = true;
    BOOST_TEST(run({built_path("vaiod"), "--safe", "-c", daemon->file()}).status == 1);
}

BOOST_FIXTURE_TEST_CASE(a_failed_switch_off_cancels_a_delayed_switch_on, Slave) {
    start("delay = '2s'");
    client->set(10 + pwm, 500);
    const Time due = now() + 2s;
    go_away();
    BOOST_TEST(client->ask("O 13 0").starts_with("E 5"));
    come_back();
    let_pass(due + 100ms - now());
    client->wait_for_value(10 + pwm, 0);
}

BOOST_AUTO_TEST_CASE(keys_that_contradict_each_other_are_mistakes) {
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "pulse = '1s'\ninitial = 1")), "at rest");
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "delay = '2s'\nsafe_after = '1s'")),
                   "longer than delay");
}
