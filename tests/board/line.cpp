// An inspection line on GPIO lines, and the clock of a board that has no RTC.

#include <random>

#include "proto/text.h"
#include "tests/support/gpio_table.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

enum : unsigned { sensor, phase_a, phase_b, camera, gate };

// A pulse lasts until the test ends it through the interlock, so none is too short to be seen.
std::string station(const std::string& keys) {
    return output(keys + "\ntrack = 'belt'\npulse = '3600s'\ninterlock = { o4 = 1 }");
}

struct Conveyor {
    void step(int direction) {
        const unsigned before = position % 4;
        position += direction;
        const unsigned after = position % 4;
        const auto a = [](unsigned phase) { return phase == 1 || phase == 2; };
        if (a(before) != a(after))
            chip.pull(phase_a, a(after));
        else
            chip.pull(phase_b, after >= 2);
    }

    GpioSim chip{"soc", {"SENSOR", "A", "B", "CAMERA", "GATE"}};
    unsigned position = 0;
};

} // namespace

// Parts are 4 counts apart. The camera is 4 counts down the belt, and the gate 24.
BOOST_FIXTURE_TEST_CASE(ten_thousand_parts_meet_their_fates, Conveyor) {
    constexpr unsigned total = 10'000;
    constexpr unsigned to_gate = 6;
    std::string config =
        table(
            "",
            {input("name = 'sensor'\nline = 'SENSOR'"),
             input("name = 'position'\nlines = ['A', 'B']\nmode = 'quadrature'\nrange = [0, 999]"),
             station("line = 'CAMERA'\nat = 4\nwhen = 'always'"),
             station("line = 'GATE'\nat = 24")}) +
        sim_device + sim_output(4, "initial = 1") +
        "[device.belt]\ndriver = 'track'\ntrigger = 'sensor'\nencoder = 'position'\n";
    unsigned number = 5;
    for (const char* field : {"fail", "pass", "parts", "unjudged", "missed"})
        config += fmt::format("[channel.{}]\ndevice = 'belt'\nfield = '{}'\n", number++, field);
    Daemon daemon(config);
    daemon.process->errors->set_reading(false);
    Client client(daemon);
    client.wait_for_value(1, 0);
    // By the second reply, the daemon has done what the edges before the first called for.
    const auto settle = [&] {
        BOOST_REQUIRE_EQUAL(client.get(1), position % 1000);
        client.get(1);
    };

    std::mt19937 random(13);
    std::multimap<unsigned, std::pair<unsigned, bool>> verdicts; // by the round that they come in
    std::vector<bool> is_passed(total + 1);
    unsigned judged = 0;
    for (unsigned round = 1; round < total + to_gate; ++round) {
        if (round <= total) {
            chip.pull(sensor, true);
            chip.pull(sensor, false);
            if (random() % 20 != 0)
                verdicts.emplace(round + random() % 8, std::pair(round, random() % 4 != 0));
        }
        for (auto [next, end] = verdicts.equal_range(round); next != end; ++next) {
            const auto [part, passes] = next->second;
            if (part == round)
                settle();
            const bool is_in_time = round < part + to_gate;
            BOOST_REQUIRE_EQUAL(client.ask(fmt::format("O {} {}", 5 + passes, part)).empty(),
                                is_in_time);
            is_passed[part] = passes && is_in_time;
            judged += is_in_time;
        }

        for (int count = 0; count < 3; ++count)
            step(1);
        if (random() % 16 == 0) { // the belt slows down, stops and rolls back
            const unsigned back = std::min<unsigned>(random() % 9, position);
            for (unsigned count = 0; count < 2 * back; ++count) {
                step(count < back ? -1 : 1);
                settle();
            }
            let_pass(random() % 3 * 1ms);
            settle();
            BOOST_REQUIRE(!chip.level(camera) && !chip.level(gate));
        }
        step(1);
        settle();
        BOOST_REQUIRE_EQUAL(chip.level(camera), round <= total);
        BOOST_REQUIRE_EQUAL(chip.level(gate), round >= to_gate && !is_passed[round + 1 - to_gate]);
        client.send("O 4 0\nO 4 1\n");
        client.take(2);
    }
    BOOST_TEST(client.get(7) == total);
    BOOST_TEST(client.get(8) == total - judged);
    BOOST_TEST(client.get(9) == 0U);
    daemon.process->errors->set_reading(true);
}

BOOST_AUTO_TEST_CASE(the_times_of_monitor_follow_a_step_of_the_clock) {
    const Daemon daemon(sim_device + sim_output(0, "range = [0, 9999]") +
                        sim_input(1, 0, "range = [0, 9999]"));
    Process monitor({built_path("vaioctl"), "-s", daemon.socket(), "--json", "monitor"});
    Client client(daemon);
    unsigned value = 0;
    wait_until([&] { return client.set(0, ++value), !monitor.io->pending().empty(); }, "an event");
    const std::string before = shell("date +%s");
    shell("date -s @2000000000");
    client.set(0, 9999);
    monitor.io->wait_for(R"("value":9999,"time_us":20000000)");
    shell("date -s @" + before);
    BOOST_TEST(count(monitor.io->pending(), "9999,") == 1U);
}
