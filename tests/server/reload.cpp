#include <csignal>

#include <fcntl.h>
#include <sys/stat.h>

#include "tests/support/rioc.h"
#include "tests/support/sim_table.h"
#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::turag;
using namespace vaiod::turag::bench;

namespace {

const std::string pair = sim_device + sim_output(0) + sim_input(1, 0);

} // namespace

BOOST_AUTO_TEST_CASE(what_stays_does_not_notice_and_what_leaves_goes_safe) {
    Daemon daemon(pair + sim_output(2, "safe_after = '1000s'") + sim_input(3, 2) + sim_output(4));
    Client listener(daemon);
    listener.listen({1, 3});
    Client client(daemon);
    client.set(0, 1);
    client.set(2, 1);

    BOOST_TEST(daemon.reload(sim_device + sim_output(0, "safe = 1") + sim_input(1, 0) +
                             sim_output(2, "range = [0, 9]\ninitial = 5") +
                             sim_input(3, 2, "range = [0, 9]") + sim_output(6, "initial = 1")));
    BOOST_TEST(client.ask("Q") == "O 1\nI 1\nO 9\nI 9\nI 1\nI 1\nO 1");
    BOOST_TEST(client.get(0) == 1U);
    BOOST_TEST(client.get(6) == 1U);
    BOOST_TEST(client.ask("O 4 1").starts_with("E 2"));
    client.set(0, 0);
    for (const char* event : {"1 1", "3 1", "3 0", "3 5", "1 0"})
        BOOST_TEST(listener.line() == event);
}

BOOST_AUTO_TEST_CASE(a_bad_file_changes_nothing) {
    Daemon daemon(pair);
    Client client(daemon);
    client.set(0, 1);
    for (const std::string& file :
         {sim_device + sim_output(0, "pules = '1s'\nsafe = 2"),
          sim_device + "[[listen]]\nunix = 'new'\n[[listen]]\nunix = 'no/folder'"}) {
        BOOST_TEST(!daemon.reload(file));
        BOOST_TEST(client.ask("I") == "1 1");
    }
    CHECK_CONTAINS(daemon.log(), "vaiod.toml:7: unknown key pules");
    CHECK_CONTAINS(daemon.log(), "vaiod.toml:8: safe is 2");
    BOOST_TEST(access((daemon.folder / "new").c_str(), F_OK) < 0);
}

BOOST_AUTO_TEST_CASE(a_refused_reload_leaves_the_link_of_a_port_that_it_would_change) {
    const std::string port = "[device.a]\ndriver = 'rioc'\nserial = 'none'\n"
                             "[port.p]\ndevice = 'a'\nuart = 1\nlink = 'tty'\n";
    Daemon daemon(port);
    const std::string target = "readlink -e " + daemon.folder / "tty";
    const std::string before = shell(target);
    BOOST_TEST(
        !daemon.reload(port + "baud = 300\n[port.q]\ndevice = 'a'\nuart = 2\nlink = 'no/folder'"));
    CHECK_CONTAINS(daemon.log(), "Could not make the link");
    BOOST_TEST(shell(target) == before);
}

BOOST_AUTO_TEST_CASE(clients_are_served_while_a_reload_waits_for_a_password_file) {
    Daemon daemon(pair);
    const std::string slow = daemon.folder / "password";
    BOOST_TEST_REQUIRE(mkfifo(slow.c_str(), 0600) == 0);
    write_file(daemon.file(), pair + "[[listen]]\nunix = 'socket'\npassword_file = 'password'");
    daemon.process->signal(SIGHUP);
    Fd writer;
    wait_until([&] { return (writer = Fd(open(slow.c_str(), O_WRONLY | O_NONBLOCK))).get() >= 0; },
               "the daemon to open it");
    Client(daemon).set(0, 1);
    BOOST_TEST(write(writer.get(), "secret", 6) == 6);
    writer = {};
    daemon.wait_for_log("Reloaded");
    BOOST_TEST(Stream(connect_to(daemon.socket())).line().starts_with("E 4 "));
}

BOOST_AUTO_TEST_CASE(listeners_come_and_go_and_their_clients_stay) {
    Daemon daemon(pair);
    BOOST_TEST(daemon.reload(pair + "[[listen]]\nunix = 'new'"));
    Client client(connect_to(daemon.folder / "new"));
    BOOST_TEST(daemon.reload(pair));
    BOOST_TEST(access((daemon.folder / "new").c_str(), F_OK) < 0);
    BOOST_TEST(client.get(1) == 0U);
}

BOOST_AUTO_TEST_CASE(pending_writes_outlast_a_reload) {
    const std::string file =
        sim_device + sim_output(0, "delay = '200ms'\npulse = '200ms'") + sim_input(1, 0);
    Daemon daemon(file);
    Client client(daemon);
    client.send("A 1\nO 0 1\nL\n");
    BOOST_TEST(client.take(2) == "\n\n");
    for (const char* event : {"1 1", "1 0"}) {
        BOOST_TEST(daemon.reload(file + sim_output(2)));
        BOOST_TEST(client.line() == event);
    }
}

BOOST_FIXTURE_TEST_CASE(a_slave_that_leaves_goes_safe_first_and_its_writers_get_replies, Bench) {
    EmulatedDevice& stays = devices.add({.address = 1});
    EmulatedDevice& leaves = devices.add({.address = 2});
    const auto file = [&](const std::string& keys, const std::string& channels) {
        return fmt::format("[device.bus]\ndriver = 'turag'\nserial = '{}'\nbaud = {}\n{}\n{}",
                           folder / "port", baud, keys, channels);
    };
    daemon.emplace(file("timeout = '300ms'", channels_of(1) + channels_of(2)));
    client.emplace(*daemon);
    for (const unsigned first : {10, 20}) {
        client->wait_for_value(first + online, 1);
        client->set(first + pwm, 500);
    }
    std::deque<Client> busy;
    for (const char* command : {"O 23 7\n", "O 23 8\n", "I 21\n"}) {
        busy.emplace_back(*daemon);
        for (int i = 0; i < 200; ++i)
            busy.back().send(command);
    }
    BOOST_TEST(daemon->reload(file("timeout = '300ms'", channels_of(1))));
    BOOST_TEST(leaves.get(Type::analog_out, 1) == 0);
    BOOST_TEST(stays.get(Type::analog_out, 1) == 500);
    BOOST_TEST(client->get(10 + pwm) == 500U);
    for (Client& other : busy) {
        other.send("X\n");
        const std::string replies = other.rest();
        BOOST_TEST(count(replies, "\n") - count(replies, "21 32768\n") == 200U);
    }

    // Another key makes another device, on the same port.
    BOOST_TEST(daemon->reload(file("timeout = '400ms'", channels_of(1))));
    BOOST_TEST(stays.get(Type::analog_out, 1) == 0);
    client->wait_for_value(10 + online, 1);
    client->set(10 + pwm, 3);
}

BOOST_AUTO_TEST_CASE(only_another_class_on_a_rioc_pin_resets_its_unit) {
    const Folder folder;
    RiocUnits units;
    rioc::EmulatedUnit& unit = units.add();
    units.plug_serial(folder / "port");
    const auto file = [&](const std::string& more) {
        return fmt::format("[device.bus]\ndriver = 'rioc'\nserial = '{}'\ntimeout = '2s'\n{}{}",
                           folder / "port", channel(0, "object = 'pwm_out'\npin = 5"), more);
    };
    Daemon daemon(file(""));
    Client client(daemon);
    client.wait_for_value(0, 0);
    client.set(0, 77);
    BOOST_TEST(daemon.reload(file(channel(1, "object = 'digital_out'\npin = 7\ninitial = 1"))));
    client.wait_for_value(1, 1);
    BOOST_TEST((unit.starts() == 1 && unit.duty(5) == 77));

    BOOST_TEST(daemon.reload(file(channel(1, "object = 'digital_in'\npin = 7"))));
    daemon.wait_for_log("resetting it");
    client.wait_for_value(1, 1);
    client.wait_for_value(0, 77);
    BOOST_TEST((unit.starts() == 2 && unit.misdirected() == 0));
}

BOOST_AUTO_TEST_CASE(signals_may_come_at_any_time) {
    Daemon daemon(pair);
    write_file(daemon.folder / "next", pair + sim_output(2) + "[[listen]]\nunix = 'socket'");
    for (int i = 0; i < 200; ++i)
        daemon.process->signal(SIGHUP);
    BOOST_TEST(rename((daemon.folder / "next").c_str(), daemon.file().c_str()) == 0);
    daemon.process->signal(SIGHUP);
    Client(daemon).wait_for_value(2, 0);
    daemon.process->signal(SIGHUP);
    BOOST_TEST(daemon.stop() == 0);
}

BOOST_AUTO_TEST_CASE(changing_delay_or_pulse_leaves_no_output_on) {
    Daemon daemon(sim_device + sim_output(0, "delay = '300ms'") + sim_input(1, 0) +
                  sim_output(2, "pulse = '1000s'") + sim_output(3));
    Client listener(daemon);
    listener.listen({1});
    Client client(daemon);
    for (const unsigned number : {0, 2, 3})
        client.set(number, 1);
    BOOST_TEST(daemon.reload(pair + sim_output(2) + sim_output(3, "pulse = '1000s'")));
    client.set(0, 0);
    BOOST_TEST(client.get(2) + client.get(3) == 0U);
    BOOST_TEST(listener.line() == "1 1");
    BOOST_TEST(listener.line() == "1 0");
}

BOOST_AUTO_TEST_CASE(a_renamed_output_stays_on_and_its_followers_go_by_the_new_name) {
    const auto table = [](const char* first, const char* second) {
        return sim_device +
               fmt::format("[channel]\n"
                           "0 = {{device = 'sim', direction = 'output', name = '{}'}}\n"
                           "1 = {{device = 'sim', direction = 'output', name = '{}'}}\n"
                           "2 = {{device = 'sim', direction = 'input', follows = 'a'}}\n",
                           first, second);
    };
    Daemon daemon(table("a", "b"));
    Client client(daemon);
    client.set(0, 1);
    BOOST_TEST(client.get(2) == 1U);
    BOOST_TEST(daemon.reload(table("c", "a")));
    BOOST_TEST(client.get(0) == 1U);
    BOOST_TEST(client.get(2) == 0U);
    client.set(1, 1);
    BOOST_TEST(client.get(2) == 1U);
}
