// The built daemon against emulated TURAG devices behind a pty.

#include <random>

#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::turag;
using namespace vaiod::turag::bench;

BOOST_FIXTURE_TEST_CASE(every_type_works_on_every_kind_of_device, Bench) {
    std::vector<EmulatedDevice*> all{nullptr};
    std::string channels;
    for (uint8_t address = 1; address <= 4; ++address) {
        all.push_back(&devices.add({.address = address,
                                    .checksum = address % 2 ? Checksum::crc8 : Checksum::xor8,
                                    .legacy = address > 2}));
        all.back()->pin(Type::analog_out, 1).maximum = 50000;
        channels += channels_of(address);
    }
    serve(channels, "300ms");
    CHECK_CONTAINS(client->ask("Q"), "I 1\nI 65535\nO 1\nO 65535\nI 1");

    for (unsigned address = 1; address <= 4; ++address) {
        EmulatedDevice& device = *all[address];
        const unsigned first = 10 * address;
        client->wait_for_value(first + online, 1);
        client->set(first + out, 1);
        client->set(first + pwm, 40000 + address);
        BOOST_TEST(device.get(Type::digital_out, 1) == 1);
        BOOST_TEST(device.get(Type::analog_out, 1) == 40000 + static_cast<int>(address));

        Client listener(*daemon);
        listener.listen({first + di, first + ai});
        device.set(Type::digital_in, 1, 1);
        BOOST_TEST(listener.line() == fmt::format("{} 1", first + di));
        device.set(Type::analog_in, 1, -123);
        BOOST_TEST(listener.line() == fmt::format("{} {}", first + ai, 32768 - 123));
    }
    BOOST_TEST(daemon->status("bus address 1", "checksum") == "crc8");
    BOOST_TEST(daemon->status("bus address 4", "checksum") == "xor");

    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(all[4]->get(Type::digital_out, 1) == 0);
}

BOOST_FIXTURE_TEST_CASE(a_read_asks_the_device_and_no_write_follows_the_safe_value, Bench) {
    EmulatedDevice& device = devices.add({.address = 1});
    serve(channels_of(1));
    client->wait_for_value(10 + online, 1);
    for (int i = 0; i < 10; ++i) {
        device.set(Type::digital_in, 1, i % 2);
        BOOST_TEST(client->get(10 + di) == i % 2U);
    }

    std::deque<Client> writers;
    for (int i = 0; i < 10; ++i)
        writers.emplace_back(*daemon);
    for (int i = 0; i < 1000; ++i)
        writers[i % 10].send(fmt::format("O {} 171\n", 10 + pwm));
    writers.back().line();
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(device.get(Type::analog_out, 1) == 0);
}

BOOST_FIXTURE_TEST_CASE(neighbours_get_their_idle_gap_behind_an_adapter_that_echoes, Bench) {
    echoes = true;
    devices.add({.address = 1}).pin(Type::analog_out, 1).maximum = 0xffff;
    EmulatedDevice& second = devices.add({.address = 2});
    serve(channels_of(1) + channels_of(2));
    client->wait_for_value(10 + online, 1);
    client->wait_for_value(20 + online, 1);
    for (unsigned value = 1; value <= 50; ++value) {
        client->set(10 + pwm, 0xc581); // its echo holds an acknowledgement
        client->set(20 + pwm, value);
    }
    BOOST_TEST(second.get(Type::analog_out, 1) == 50);
    BOOST_TEST(daemon->status("bus address 1", "timeouts") == "");
    BOOST_TEST(daemon->status("bus address 2", "timeouts") == "");
}

BOOST_FIXTURE_TEST_CASE(inputs_are_asked_for_only_when_someone_reads, Bench) {
    EmulatedDevice& device = devices.add({});
    serve(channels_of(1));
    client->wait_for_value(10 + out, 0);
    client->wait_for_value(10 + pwm, 0);
    requests.clear();
    wait_for_requests(2);
    for (const Frame& asked : requests)
        BOOST_TEST(asked[1] != command::sync);
    device.set(Type::digital_in, 1, 1);
    BOOST_TEST(client->get(10 + di) == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_channel_that_the_device_lacks_faults_alone, Bench) {
    devices.add({.counts = {{2, 0, 1, 2}}}).set(Type::digital_in, 1, 1);
    serve(channels_of(1));
    client->wait_for_value(10 + di, 1);
    client->set(10 + pwm, 7);
    CHECK_CONTAINS(client->ask("I 11"), "Could not find analog_in 1: the device has none");
    CHECK_CONTAINS(client->ask("O 12 1"), "the device has 1; index must be below 1");
    BOOST_TEST(client->get(10 + online) == 1U);
}

BOOST_FIXTURE_TEST_CASE(kept_outputs_are_read_unharmed_by_a_stray_zero, Bench) {
    EmulatedDevice& device = devices.add({});
    device.set(Type::analog_out, 1, 3000);
    spoil_request = [](Frame& frame) {
        if (Channel::from_key(frame[1]))
            frame.push_back(0);
    };
    spoil_reply = [](Frame& frame) { frame.push_back(0); };
    serve(channels_of(1, "safe = 'keep'"));
    client->wait_for_value(10 + pwm, 3000);
    BOOST_TEST(client->get(10 + out) == 0U);
    BOOST_TEST(device.get(Type::digital_out, 1) == 0);
}

BOOST_FIXTURE_TEST_CASE(a_write_that_a_stray_zero_made_a_read_is_not_acknowledged, Bench) {
    EmulatedDevice& device = devices.add({});
    serve(channels_of(1), "300ms");
    client->wait_for_value(10 + pwm, 0);
    client->set(10 + pwm, 0xc5); // read back, this begins like an acknowledgement
    bool spoiling = true;
    spoil_request = [&](Frame& frame) {
        if (spoiling && frame.size() == 5)
            frame.push_back(0);
    };
    spoil_reply = [&](Frame& frame) {
        if (frame == Frame{0x81, 0xc5, 0, 0} && std::exchange(spoiling, false))
            frame.resize(2); // the rest is held up
    };
    client->set(10 + pwm, 500);
    BOOST_TEST(!spoiling);
    BOOST_TEST(device.get(Type::analog_out, 1) == 500);
    daemon.reset();
}

BOOST_FIXTURE_TEST_CASE(a_late_reply_does_not_pass_for_the_next, Bench) {
    EmulatedDevice& device = devices.add({});
    serve(channels_of(1), "500ms");
    client->wait_for_value(10 + out, 0);
    client->wait_for_value(10 + pwm, 0);
    // The first try is answered late, and the second is lost.
    int tries = 0;
    spoil_request = [&](Frame& frame) {
        if (frame != Frame{0x01, 0x22, 0x01, frame.back()} || ++tries > 2)
            return;
        frame.back() ^= 1;
        if (tries == 1) {
            unasked = {0x81, 0xc5};
            unasked_at = now() + 550ms;
        }
    };
    // If either side was held up, the late reply looks like a timely one, and fewer tries do.
    wait_until([&] { return tries = 0, client->insist(10 + out, 1), tries > 2; }, "three tries");
    BOOST_TEST(device.get(Type::digital_out, 1) == 1);
    daemon.reset();
}

BOOST_FIXTURE_TEST_CASE(junk_gives_no_wrong_value_and_no_false_acknowledgement, Bench) {
    EmulatedDevice& device = devices.add({});
    device.set(Type::analog_in, 1, 1000 - 32768);
    std::mt19937 random(3);
    bool noisy = true;
    const auto spoil = [&](Frame& frame) {
        const unsigned fate = noisy ? random() % 50 : 50;
        if (fate == 0)
            frame[random() % frame.size()] ^= 1 + random() % 255;
        else if (fate == 1)
            frame.insert(frame.begin(), {0x55, static_cast<uint8_t>(random())});
        else if (fate == 2)
            frame.pop_back();
        else if (fate == 3)
            frame.push_back(0);
    };
    spoil_request = spoil_reply = spoil;
    serve(channels_of(1), "20ms");

    for (unsigned value = 1; value <= 200; ++value) {
        // Three misses in a row are a fault, which is the truth.
        client->insist(13, value);
        BOOST_TEST(device.get(Type::analog_out, 1) == static_cast<int>(value));
        const std::string reply = client->ask("I 11");
        BOOST_TEST((reply == "11 1000" || reply.starts_with("E 5 ")), reply);
    }
    BOOST_TEST(daemon->status("bus address 1", "timeouts") != "");
    noisy = false;
    daemon.reset();
}

BOOST_FIXTURE_TEST_CASE(a_dead_device_faults_alone_and_gets_its_outputs_back, Bench) {
    devices.add({.address = 1});
    EmulatedDevice& device = devices.add({.address = 2});
    serve(channels_of(1) + channels_of(2), "200ms");
    client->wait_for_value(20 + online, 1);
    client->set(20 + pwm, 600);
    Client listener(*daemon);
    listener.listen({20 + di, 20 + online});

    device.muted = true;
    BOOST_TEST(client->ask("O 23 700").starts_with("E 5 "));
    BOOST_TEST(listener.line() == "24 0");
    CHECK_CONTAINS(client->ask("I 20"), "E 5 bus address 2: Could not get a reply");
    client->set(10 + pwm, 5);
    BOOST_TEST(client->get(10 + di) == 0U);

    device.restart(now());
    device.set(Type::digital_in, 1, 1);
    device.muted = false;
    BOOST_TEST(listener.line() == "24 1");
    BOOST_TEST(listener.line() == "20 1");
    BOOST_TEST(client->get(20 + pwm) == 600U);
    BOOST_TEST(device.get(Type::analog_out, 1) == 600);
    daemon->wait_for_log("bus address 2: working again");
    BOOST_TEST(count(daemon->log(), "bus address 2") == 2U);
}

BOOST_FIXTURE_TEST_CASE(a_quiet_restart_is_noticed_with_or_without_uptime, Bench) {
    EmulatedDevice& timed = devices.add({.address = 1});
    EmulatedDevice& timeless = devices.add({.address = 2, .uptime_frequency = 0});
    serve(channels_of(1, "initial = 1") + channels_of(2, "initial = 1"));
    const auto wait_for_outputs = [](EmulatedDevice& device) {
        wait_until(
            [&] { return device.get(Type::digital_out, 1) && device.get(Type::analog_out, 1); },
            "the outputs");
    };
    // From the second time on, the uptime is higher at the next look than it was at the last.
    for (EmulatedDevice* device : {&timed, &timed, &timed, &timeless}) {
        wait_for_outputs(*device);
        device->restart(now());
        wait_for_outputs(*device);
    }
    wait_for_requests(6);
    BOOST_TEST(daemon->status("bus address 1", "faults") == "3");
    BOOST_TEST(daemon->status("bus address 2", "faults") == "1");
}

BOOST_FIXTURE_TEST_CASE(an_adapter_may_come_late_and_be_replugged, Bench) {
    EmulatedDevice& device = devices.add({});
    line.reset();
    serve(channels_of(1) + channel(0, "online = true"));
    client->wait_for_reply("I 10", "plug the adapter in");
    plug();
    client->wait_for_value(10 + online, 1);
    client->set(10 + out, 1);

    line.reset();
    client->wait_for_value(0, 0);
    BOOST_TEST(client->ask("O 13 9").starts_with("E 5 "));
    device.restart(now());
    plug();
    client->wait_for_value(10 + out, 1);
    BOOST_TEST(client->get(10 + pwm) == 0U);
    BOOST_TEST(device.get(Type::digital_out, 1) == 1);
    BOOST_TEST(device.get(Type::analog_out, 1) == 0);
    BOOST_TEST(daemon->status("bus", "faults") == "2");
}

BOOST_FIXTURE_TEST_CASE(a_port_that_is_held_or_has_no_rs485_mode_says_what_to_do, Bench) {
    serve(channel(0, "online = true"));
    client->wait_for_value(0, 1);
    const std::string config =
        fmt::format("[device.bus]\ndriver = 'turag'\nserial = '{}'\nrs485 = true\n{}",
                    folder / "port", channels_of(1));
    Daemon second(config);
    const pid_t pid = daemon->process->pid();
    second.wait_for_log(fmt::format("stop {} (pid {}) that holds it",
                                    shell(fmt::format("cat /proc/{}/comm", pid)), pid));
    daemon.reset();
    wait_until([&] { return contains(second.status("bus", "last_error"), "leave rs485 out"); },
               "the advice");
    BOOST_TEST(Client(second).ask("I 10").starts_with("E 5 "));
}

BOOST_AUTO_TEST_CASE(mistakes_in_the_file_are_explained) {
    const std::string output = "address = 1\ntype = 'digital_out'\nindex = 0";
    const std::string found =
        mistakes("[device.bus]\ndriver = 'turag'\nbaud = 0\n" +
                 channel(0, "address = 128\ntype = 'relay'\nindex = 16") +
                 channel(1, "type = 'analog_in'") + channel(2, output) + channel(3, output));
    for (const char* part :
         {"has no serial", "baud is 0", "address is 128; it must be a whole number from 1 to 127",
          R"("digital_out" or "analog_out")", "from 0 to 15", "[channel.1] needs address or uuid",
          "[channel.1] needs index or label",
          "digital_out 0 of address 1 on device bus is already used"})
        CHECK_CONTAINS(found, part);
}
