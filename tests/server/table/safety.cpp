// An output goes safe whatever its history, and whatever else the daemon waits for.

#include <csignal>
#include <filesystem>

#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}
};

// Channel 0 is guarded, channel 1 is an input whose reads can be held up, and 2 is a plain output.
struct Guarded : Modbus {
    Guarded() {
        serve(channel(1, 1, "input", 0) + sim_device + sim_output(0, "safe_on_disconnect = true") +
                  sim_output(2) + tcp_listener(at),
              "10s");
        client->wait_for_value(1, 0);
    }

    Fd connect(bool tcp) const { return tcp ? dial(at) : connect_to(daemon->socket()); }
    void switch_on_and_wait(Client& writer, const std::string& commands) {
        writer.set(0, 1);
        tell("catch 1 4 0");
        writer.send(commands);
        wait_for_catch();
    }

    Endpoint at{"127.0.0.1", free_port()};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(registers_that_refuse_reads_go_safe, Modbus) {
    constexpr unsigned addresses[]{1, 2, 3, 4, 5};
    tell("pace 30");
    for (const bool by_reload : {false, true}) {
        std::string channels;
        for (const unsigned address : addresses) {
            tell(fmt::format("hide {}", address));
            tell(fmt::format("set 1 h {} 500", address));
            channels +=
                channel(address, 1, "holding", address, output + "safe = 0\ninitial = 'keep'");
        }
        serve(channels, "10s");
        client->wait_for_reply("I 5", "Could not read holding register 5");
        BOOST_TEST((by_reload ? daemon->reload("") : daemon->stop() == 0));
        for (const unsigned address : addresses)
            BOOST_TEST(tell(fmt::format("get 1 h {}", address)) == "0");
    }
}

BOOST_AUTO_TEST_CASE(a_new_safe_value_moves_only_an_output_that_went_safe) {
    const auto table = [](unsigned safe) {
        const std::string keys = fmt::format("range = [0, 9]\nsafe = {}\n", safe);
        return sim_device + sim_output(0, keys + "safe_on_disconnect = true") +
               sim_output(1, keys) + sim_output(2, keys + "initial = 5");
    };
    Daemon daemon(table(1));
    Client(daemon).set(0, 9);
    Client client(daemon);
    client.wait_for_value(0, 1);
    client.set(1, 9);
    BOOST_TEST(daemon.reload(table(2)));
    BOOST_TEST(client.get(0) == 2U);
    BOOST_TEST(client.get(1) == 9U);
    BOOST_TEST(client.get(2) == 5U);
}

BOOST_FIXTURE_TEST_CASE(a_new_safe_value_replaces_one_that_is_owed, Modbus) {
    const auto table = [](unsigned safe) {
        return online(1, 1) + channel(0, 1, "holding", 5, output + "safe_on_disconnect = true") +
               fmt::format("safe = {}\n", safe);
    };
    serve(table(1), "300ms");
    std::optional<Client> writer(*daemon);
    writer->insist(0, 500);
    tell("ignore 1");
    client->wait_for_value(1, 0);
    writer.reset();
    daemon->wait_for_log("going safe");
    BOOST_TEST(daemon->reload(config(table(2), "300ms")));
    tell("heal");
    wait_until([&] { return tell("get 1 h 5") != "500"; }, "a write");
    wait_for("1 h 5", "2");
}

BOOST_FIXTURE_TEST_CASE(safe_after_starts_anew_when_a_reload_adds_the_safe_value, Modbus) {
    const std::string keys = output + "delay = '1ms'\nsafe_after = '100ms'\ninitial = 'keep'\n";
    serve(channel(0, 1, "holding", 0, keys));
    client->insist(0, 500);
    let_pass(300ms);
    BOOST_TEST(daemon->reload(config(channel(0, 1, "holding", 0, keys + "safe = 0"))));
    wait_for("1 h 0", "0");
}

BOOST_FIXTURE_TEST_CASE(a_safe_value_that_is_owed_outlives_a_change_of_its_device, Modbus) {
    const std::string lamp = channel(0, 1, "holding", 0, output + "safe = 0\ninitial = 'keep'");
    serve(lamp, "100ms");
    client->insist(0, 500);
    tell("ignore 1");
    BOOST_TEST(daemon->reload(config(lamp, "200ms")));
    tell("heal");
    wait_for("1 h 0", "0");
}

BOOST_FIXTURE_TEST_CASE(a_pulse_that_is_prolonged_without_end_starves_no_other, Modbus) {
    serve(channel(0, 1, "coil", 0, output + "pulse = '10s'") +
          channel(1, 1, "coil", 1, output + "safe_after = '300ms'"));
    client->insist(1, 1);
    tell("pace 20");
    wait_until([&] { return client->ask("O 0 1").empty() && tell("get 1 c 1") == "0"; },
               "the other to go safe");
    BOOST_TEST(tell("get 1 c 0") == "1");
}

BOOST_AUTO_TEST_CASE(adding_or_removing_pulse_goes_to_the_new_safe_value) {
    const auto table = [](const std::string& keys) {
        return sim_device + sim_output(0, "range = [0, 9]\n" + keys);
    };
    Daemon daemon(table("safe = 1"));
    Client client(daemon);
    client.set(0, 9);
    BOOST_TEST(daemon.reload(table("safe = 1\npulse = '1000s'")));
    BOOST_TEST(client.get(0) == 1U);
    client.set(0, 9);
    BOOST_TEST(daemon.reload(table("safe = 2")));
    BOOST_TEST(client.get(0) == 2U);
}

BOOST_FIXTURE_TEST_CASE(a_guard_without_a_safe_value_loads_with_a_warning, Modbus) {
    serve(channel(0, 1, "holding", 5, output + "delay = '1ms'\nsafe_after = '1s'"));
    const Outcome check = run({built_path("vaiod"), "--check", "-c", daemon->file()});
    BOOST_TEST(check.status == 0);
    BOOST_TEST_REQUIRE(check.errors.starts_with(daemon->file() + ":12: warning: "), check.errors);
    CHECK_CONTAINS(check.errors, "needs a safe value");
    CHECK_CONTAINS(daemon->log(), check.errors);
}

BOOST_FIXTURE_TEST_CASE(on_return_safe_without_a_safe_value_restores_nothing, Modbus) {
    serve(channel(0, 1, "holding", 5, output + "delay = '1ms'\non_return = 'safe'") +
              channel(1, 1, "holding", 6, output) + online(2, 1),
          "300ms");
    client->insist(0, 500);
    client->insist(1, 600);
    client->wait_for_value(0, 500);
    tell("ignore 1");
    client->wait_for_value(2, 0);
    tell("restart 1");
    tell("heal");
    wait_for("1 h 6", "600");
    client->insist(1, 601);
    BOOST_TEST(tell("get 1 h 5") == "0");
}

BOOST_AUTO_TEST_CASE(switching_off_needs_no_room_among_the_delayed_writes) {
    const Daemon daemon(sim_device + sim_output(0, "delay = '1000s'") +
                        sim_output(1, "delay = '200ms'\ninitial = 1"));
    Client client(daemon);
    client.wait_for_value(1, 1);
    std::string writes;
    for (unsigned i = 0; i < 65536; ++i)
        writes += "O 0 1\n";
    client.send(writes);
    client.take(65536);
    CHECK_CONTAINS(client.ask("O 1 1"), "E 6 ");
    const Time start = now();
    client.set(1, 0);
    client.wait_for_value(1, 0);
    BOOST_TEST((now() - start >= 200ms));
}

BOOST_FIXTURE_TEST_CASE(a_client_that_dies_in_a_read_lets_go_at_once, Guarded) {
    for (const bool tcp : {false, true}) {
        // The last fills the daemon's buffer, so that the end of input lies behind unread commands.
        for (const unsigned reads : {1, 300, 10000}) {
            BOOST_TEST_INFO_SCOPE("tcp " << tcp << ", reads " << reads);
            std::string commands;
            for (unsigned i = 0; i < reads; ++i)
                commands += "I 1\n";
            {
                Client writer(connect(tcp));
                switch_on_and_wait(writer, commands);
            }
            const Time start = now();
            client->wait_for_value(0, 0);
            BOOST_TEST_REQUIRE((now() - start < 8s)); // less than the timeout
            tell("release");
            client->wait_for_value(1, 0);
        }
    }
}

BOOST_FIXTURE_TEST_CASE(the_commands_of_a_half_closed_client_run_first, Guarded) {
    for (const bool tcp : {false, true}) {
        BOOST_TEST_INFO_SCOPE("tcp " << tcp);
        client->set(2, 0);
        Client writer(connect(tcp));
        switch_on_and_wait(writer, "I 1\nO 2 1\nI 0\n");
        shutdown(writer.fd(), SHUT_WR);
        daemon->catch_up();
        BOOST_TEST(client->get(0) == 1U);
        tell("release");
        BOOST_TEST(writer.rest() == "1 0\n\n\n0 1\n\n");
        client->wait_for_value(0, 0);
        BOOST_TEST(client->get(2) == 1U);
    }
}

BOOST_AUTO_TEST_CASE(a_tcp_listener_that_closed_loses_its_place_and_a_half_closed_one_stays) {
    const Endpoint at{"127.0.0.1", free_port()};
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0) + tcp_listener(at));
    const auto descriptors = [&] {
        return std::distance(
            std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", daemon.process->pid())),
            {});
    };
    Client client(daemon);
    Client half(dial(at));
    half.listen({1});
    shutdown(half.fd(), SHUT_WR);
    const auto before = descriptors();
    Client(dial(at)).listen({1});
    const Time start = now();
    wait_until([&] { return descriptors() <= before || now() - start > 30s; }, "the place");
    BOOST_TEST(descriptors() == before);

    client.set(0, 1);
    client.set(0, 0);
    BOOST_TEST(half.take(8) == "1 1\n1 0\n");
}
