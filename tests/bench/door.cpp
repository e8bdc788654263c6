// How long a motor runs on after its door has opened, on a slow Modbus device with other work.

#include <set>

#include "tests/bench/bench.h"
#include "tests/support/slow_modbus.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

constexpr Duration time_per_request = 30ms;
constexpr Duration poll_period = 20ms;
constexpr Duration longest_wait = 5s;

constexpr unsigned door_channel = 0;
constexpr unsigned motor_channel = 1;
constexpr uint16_t motor_coil = 0;
constexpr unsigned first_load = 10; // The channels of a load have this number and higher ones.

std::string coil(unsigned channel, unsigned address, std::string_view keys = "") {
    return fmt::format(
        "[channel.{}]\ndevice = 'bus'\ntable = 'coil'\naddress = {}\ndirection = 'output'\n{}\n",
        channel, address, keys);
}

// A door and a motor that is interlocked on it, beside the channels of a load.
class Machine {
public:
    explicit Machine(const std::string& load)
        : daemon(fmt::format("[device.bus]\n{}poll = '{}'\n"
                             "[channel.{}]\nname = 'door'\ndevice = 'bus'\n"
                             "table = 'discrete'\naddress = 0\n",
                             device_.keys(), to_string(poll_period), door_channel) +
                 coil(motor_channel, motor_coil, "interlock = { door = 1 }") + load) {
        device_.input = [this](modbus::Table, uint16_t, Time time) -> uint16_t {
            return time < opened_;
        };
    }

    // Prints the worst of five times. `switched_off` is the number of outputs that may have to be
    // switched off, and `stir` keeps the load up. It is called every 50 ms.
    void report(std::string_view load, int switched_off, const std::function<void()>& stir) {
        Client client(daemon);
        client.wait_for_reply("I", fmt::format("{} 1", door_channel));
        Duration worst{};
        for (int trial = 0; trial < 5; ++trial) {
            opened_ = never;
            client.wait_for_value(door_channel, 1);
            client.insist(motor_channel, 1);
            // Each trial opens the door at another point of a request.
            worst = std::max(worst, time_to_stop(500ms + trial * 37ms, stir));
        }
        constexpr int guarding_reads = 1;
        const int requests = 2 * guarding_reads + switched_off + 2;
        const Duration limit = poll_period + requests * time_per_request;
        row(fmt::format("Door to motor off at 30 ms a request, beside {}, worst of 5", load),
            fmt::format("≤ {} ms (`poll` and {} requests)", limit / 1ms, requests), worst <= limit,
            fmt::format("{}{} ms", worst >= longest_wait ? "over " : "", worst / 1ms));
    }

private:
    Duration time_to_stop(Duration opens_in, const std::function<void()>& stir) {
        const auto& record = device_.record();
        const auto before = std::ssize(record);
        opened_ = now() + opens_in;
        for (Time next = now(); now() < opened_ + longest_wait; let_pass((next += 50ms) - now())) {
            const auto stop = std::find_if(record.begin() + before, record.end(), [](auto& each) {
                return each.sets_coil(motor_coil) == std::optional(false);
            });
            if (stop != record.end()) {
                BOOST_TEST((stop->received.latest > opened_), "the motor stopped by itself");
                return stop->received.latest - opened_;
            }
            stir();
        }
        return longest_wait;
    }

    Time opened_ = never;
    SlowModbus device_{time_per_request};

public:
    Daemon daemon;
};

// A client that sends its command again once it has the reply.
class Repeater {
public:
    Repeater(const Daemon& daemon, std::string command)
        : client_(daemon), command_(std::move(command)) {}

    void stir() {
        const std::string_view reply = client_.pending();
        if (has_asked_ && reply != "\n" && !reply.ends_with("\n\n") && !reply.starts_with("E "))
            return;
        client_.take(reply.size());
        client_.send(command_ + '\n');
        has_asked_ = true;
    }

private:
    Client client_;
    std::string command_;
    bool has_asked_ = false;
};

} // namespace

BOOST_AUTO_TEST_SUITE(door)

BOOST_AUTO_TEST_CASE(beside_a_track) {
    constexpr unsigned beam = first_load;
    std::string load = sim_device + sim_output(beam) + sim_input(beam + 1, beam) +
                       fmt::format("[device.belt]\ndriver = 'track'\ntrigger = {}\n", beam + 1);
    for (unsigned index = 1; index <= 3; ++index)
        load += coil(beam + 1 + index, 2 * index,
                     fmt::format("pulse = '20ms'\ntrack = 'belt'\nwhen = 'always'\nat = '{}ms'",
                                 70 * index));
    Machine machine(load);
    Client client(machine.daemon);
    bool is_blocked = false;
    machine.report("three track coils at 10 parts a second", 4,
                   [&] { client.set(beam, is_blocked = !is_blocked); });
}

BOOST_AUTO_TEST_CASE(beside_reads) {
    std::string load;
    for (unsigned index = 0; index < 100; ++index)
        load += fmt::format("[channel.{}]\ndevice = 'bus'\ntable = 'input'\naddress = {}\n",
                            first_load + index, 2 * index);
    Machine machine(load);
    Repeater reader(machine.daemon, "I");
    machine.report("a bare `I` of 100 scattered registers", 1, [&] { reader.stir(); });
}

BOOST_AUTO_TEST_CASE(beside_writes) {
    constexpr unsigned coils = 55;
    std::string load;
    for (unsigned index = 0; index < coils; ++index)
        load += coil(first_load + index, 2 + 2 * index);
    Machine machine(load);
    std::deque<Repeater> writers;
    for (unsigned index = 0; index < coils; ++index)
        writers.emplace_back(machine.daemon, fmt::format("O {} 1", first_load + index));
    machine.report("55 clients that write 55 scattered coils", 1,
                   [&] { std::ranges::for_each(writers, &Repeater::stir); });
}

BOOST_AUTO_TEST_CASE(at_a_stop) {
    constexpr uint16_t coils = 128;
    SlowModbus device(1ms);
    std::string config = "[device.bus]\n" + device.keys() + "write_function = 'multiple'\n";
    for (unsigned index = 0; index < coils; ++index)
        config += coil(index, index);
    Daemon daemon(config);
    Client client(daemon);
    for (unsigned index = 0; index < coils; ++index)
        client.insist(index, 1);

    device.time_per_request = time_per_request;
    const size_t before = device.record().size();
    BOOST_TEST(daemon.stop() == 0);
    unsigned requests = 0;
    std::set<uint16_t> off;
    for (size_t index = before; index < device.record().size(); ++index) {
        const SlowModbus::Request& request = device.record()[index];
        requests += !request.written.empty();
        for (uint16_t address = 0; address < coils; ++address)
            if (request.sets_coil(address) == false)
                off.insert(address);
    }
    BOOST_TEST(off.size() == coils);
    row("Requests that switch 128 coils off at a stop, with `write_function = \"multiple\"`", "1",
        requests == 1, std::to_string(requests));
}

BOOST_AUTO_TEST_SUITE_END()
