// Labels, UUIDs and what else a TURAG device says of itself, in the daemon and in vaioctl.

#include "hal/device/device.h"
#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::turag;
using namespace vaiod::turag::bench;

namespace {

std::string output(unsigned number, std::string_view where, std::string_view which) {
    return channel(number, fmt::format("type = 'analog_out'\n{}\n{}", where, which));
}

Outcome vaioctl(Bench& bench, const std::string& verb, std::vector<std::string> keys) {
    keys.insert(keys.begin(), {built_path("vaioctl"), verb, "turag",
                               "serial=" + bench.folder / "port", "baud=38400"});
    return run(keys);
}

// Scans until `is_right`. On a loaded machine the emulator can miss its turn, and to a scan silence
// is an answer: no device at that address, no such bit in a UUID, or no label.
template <class Check>
Outcome scan(Bench& bench, const std::string& search, Check is_right) {
    Outcome outcome;
    for (const std::string timeout : {"5ms", "10ms", "30ms", "30ms", "100ms"}) {
        outcome = vaioctl(bench, "scan", {"search=" + search, "timeout=" + timeout});
        if (outcome.status == 0 && is_right(outcome.output))
            break;
    }
    BOOST_TEST(outcome.status == 0, outcome.errors);
    BOOST_TEST(is_right(outcome.output), outcome.output);
    BOOST_TEST(mistakes(outcome.output) == "");
    return outcome;
}

} // namespace

BOOST_FIXTURE_TEST_CASE(labels_find_channels_and_no_output_is_taken_twice, Bench) {
    EmulatedDevice& device = devices.add({.counts = {{0, 0, 0, 5}}});
    device.pin(Type::analog_out, 0).label.reset();
    device.pin(Type::analog_out, 3).label = device.pin(Type::analog_out, 4).label = "spare";
    serve(output(0, "address = 1", "label = 'pwm2'") + output(1, "address = 1", "index = 2") +
              output(2, "address = 1", "label = 'fan'") +
              output(3, "address = 1", "label = 'spare'") +
              output(4, "uuid = 0xa1b2c301", "index = 1") + output(5, "address = 1", "index = 1"),
          "100ms");
    client->insist(0, 7);
    BOOST_TEST(device.get(Type::analog_out, 2) == 7);
    client->wait_for_reply("O 1 9", "names the same output");
    client->wait_for_reply("O 2 9", R"(the device has "pwm1", "pwm2", "spare")");
    client->wait_for_reply("O 3 9", "3 and 4 both have that label");
    wait_until(
        [&] {
            return let_pass(2ms), contains(client->ask("I 4") + client->ask("I 5"), "same output");
        },
        "one of the two to be refused");
    BOOST_TEST(device.address() == 1);
}

BOOST_FIXTURE_TEST_CASE(a_pwm_keeps_to_its_maximum_and_its_ramp_and_status_tells_all, Bench) {
    EmulatedDevice& device = devices.add({.uptime_frequency = 0, .name = "new"});
    devices.add({.address = 2, .legacy = true, .name = "old", .version = "0.9"});
    serve(output(0, "address = 1", "index = 0\nramp_speed = 10") + channels_of(2));
    client->insist(0, 1000);
    CHECK_CONTAINS(client->ask("O 0 1001"), "its maximum is 1000");
    BOOST_TEST(device.get(Type::analog_out, 0) == 1000);
    BOOST_TEST(client->get(0) == 1000U);
    client->set(0, 0);
    device.restart(now()); // only the ramp speed shows it
    wait_until([&] { return device.pin(Type::analog_out, 0).given_speed == 10; }, "the ramp speed");

    wait_until([&] { return daemon->status("bus address 2", "bad_checksums") == "0"; }, "counters");
    BOOST_TEST(daemon->status("bus address 1", "pwm") == "0: max 1000, 1000 Hz, ramp_speed 10");
    BOOST_TEST(daemon->status("bus address 1", "device_name") == "new");
    BOOST_TEST(daemon->status("bus address 2", "device_name") == "old");
    BOOST_TEST(daemon->status("bus address 2", "version") == "0.9");
    BOOST_TEST(daemon->status("bus address 2", "uptime") != "");
}

BOOST_FIXTURE_TEST_CASE(a_device_without_the_optional_commands_works, Bench) {
    EmulatedDevice& device = devices.add({});
    spoil_request = [](Frame& frame) {
        for (uint8_t unknown :
             {command::ramp_speed, command::factor, command::frequency, command::maximum})
            if (frame[1] == unknown)
                frame[0] = 99;
    };
    serve(channels_of(1) + output(0, "address = 1", "index = 0\nramp_speed = 5"), "20ms");
    client->insist(10 + pwm, 2000);
    BOOST_TEST(device.get(Type::analog_out, 1) == 2000);
    client->wait_for_reply("I 0", "remove ramp_speed");
}

BOOST_FIXTURE_TEST_CASE(twins_get_free_addresses_by_uuid_after_every_restart, Bench) {
    EmulatedDevice& first = devices.add({.uuid = 0xa1b2c301});
    EmulatedDevice& second = devices.add({.checksum = Checksum::xor8, .uuid = 0xa1b2c302});
    EmulatedDevice& stranger = devices.add({.address = 127, .legacy = true});
    serve(output(0, "uuid = 0xa1b2c301", "index = 0") +
              output(1, "uuid = 'A1B2C302'", "index = 0") +
              channel(2, "address = 126\nonline = true"),
          "50ms");
    client->insist(0, 11);
    client->insist(1, 22);
    for (int round = 0; round < 2; ++round) {
        first.restart(now());
        second.restart(now());
        wait_until(
            [&] {
                return first.get(Type::analog_out, 0) == 11 &&
                       second.get(Type::analog_out, 0) == 22;
            },
            "the outputs");
        BOOST_TEST(first.address() != second.address());
        BOOST_TEST(std::max(first.address(), second.address()) < 126);
    }
    BOOST_TEST(stranger.get(Type::analog_out, 0) == 0);
}

BOOST_FIXTURE_TEST_CASE(a_scan_lists_both_checksums_and_changes_nothing, Bench) {
    EmulatedDevice& device = devices.add({.address = 3});
    device.set(Type::digital_out, 0, 1);
    device.pin(Type::digital_out, 0).label = "Main \"valve\"";
    devices.add({.address = 127, .checksum = Checksum::xor8, .legacy = true});
    scan(*this, "address", [](const std::string& text) {
        return count(text, ", checksum ") == 2 && contains(text, "main__valve_") &&
               contains(text,
                        "address = 127\ntype = \"analog_out\"\nindex = 1\nrange = [0, 1000]") &&
               count(text, "initial = \"keep\"") == 10;
    });
    BOOST_TEST(device.get(Type::digital_out, 0) == 1);
    for (const Frame& asked : requests)
        BOOST_TEST((asked[0] != broadcast_address && !Channel::from_key(asked[1])));
}

BOOST_FIXTURE_TEST_CASE(searches_find_devices_without_an_address, Bench) {
    echoes = true;
    devices.add({.address = 0, .uuid = 0xf00000ff, .can_cut_line = true});
    devices.add(
        {.address = 0, .checksum = Checksum::xor8, .uuid = 0x10000002, .can_cut_line = true});
    devices.add({.address = 9, .uuid = 0x80000001});
    devices.add({.address = 1, .legacy = true});
    for (const std::string search : {"uuid", "chain"}) {
        const Outcome outcome = scan(*this, search, [&](const std::string& text) {
            for (const char* part :
                 {"uuid = 0xf00000ff", "uuid = 0x10000002", "uuid = 0x80000001", "address = 1\n"})
                if (!contains(text, part))
                    return false;
            return count(text, ", checksum ") == 4 &&
                   (search != "chain" || text.find("0xf00000ff") < text.find("0x80000001"));
        });
        CHECK_CONTAINS(outcome.errors, "wipes the addresses");
    }
}

BOOST_FIXTURE_TEST_CASE(control_assigns_reports_and_clears, Bench) {
    EmulatedDevice& device = devices.add({.address = 0, .uuid = 0xa1b2c308});
    devices.add({.address = 1});
    const auto control = [&](const char* action, const char* address) {
        std::vector<std::string> keys{action, address, "timeout=300ms"};
        if (contains(action, "assign"))
            keys.emplace_back("uuid=0xa1b2c308");
        const Outcome outcome = vaioctl(*this, "control", keys);
        return outcome.output + outcome.errors;
    };
    CHECK_CONTAINS(control("action=assign", "address=1"), "another device has it");
    CHECK_CONTAINS(control("action=assign", "address=5"), "has address 5");
    BOOST_TEST(device.address() == 5);
    CHECK_CONTAINS(control("action=clear_counters", "address=5"), "Cleared");
    CHECK_CONTAINS(control("action=info", "address=5"), R"("emulated", version "v1.0")");
}

BOOST_FIXTURE_TEST_CASE(points_get_their_scale_and_a_reload_may_take_a_given_address, Bench) {
    EmulatedDevice& device = devices.add({.address = 0});
    device.pin(Type::analog_in, 0).factor = 0.005F;
    Source source;
    const auto section = [&](std::initializer_list<std::pair<const char*, Value>> entries) {
        Keys keys(source, "", 0);
        for (const auto& [name, value] : entries)
            keys.add(name, value);
        return keys;
    };
    Keys keys = section({{"serial", {folder / "port"}}, {"baud", {int64_t{baud}}}});
    const auto driver = std::ranges::find(drivers(), std::string_view("turag"), &Driver::name);
    const std::unique_ptr<Device> bus = (*driver)->read_device("bus", keys);
    const auto point = [&](const char* key, int64_t number, std::string type) {
        Keys keys = section({{key, {number}}, {"type", {type}}, {"index", {int64_t{0}}}});
        return bus->read_point(keys);
    };
    Points points{point("uuid", 0xa1b2c301, "analog_in"), point("uuid", 0xa1b2c301, "analog_out")};
    bus->assign(points);
    wait_until([&] { return points[0]->is_ready() && points[1]->is_ready(); }, "the set-up");
    BOOST_TEST(points[0]->scale.value().factor == 0.005);
    BOOST_TEST(points[1]->scale.value().factor == 0.1);

    const uint8_t given = device.address();
    points.push_back(point("address", given, "digital_out"));
    bus->assign(points);
    wait_until([&] { return device.address() != given && points[1]->is_ready(); }, "the move");
    BOOST_TEST(!points[2]->is_ready());
}
