// Seeded faults on a TURAG line, under the eyes of a VAIO client.

#include <random>

#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::turag;
using namespace vaiod::turag::bench;

namespace {

constexpr Duration timeout = 10ms;

// A line that loses, damages, repeats and delays. A reply that is later than twice the timeout can
// fool any master, so where this process was kept waiting for that long, the frame is lost instead.
class BadLine {
public:
    BadLine(std::string link, std::mt19937& random) : link_(std::move(link)), random_(random) {}

    void plug() {
        pty_.emplace(std::move(*Pty::create(link_)));
        poll_.emplace(pty_->fd(), [this](unsigned) { serve(); });
        serve();
    }
    void unplug() {
        timer_.stop();
        poll_.reset();
        pty_.reset();
        late_.clear();
    }

    std::deque<EmulatedDevice> devices;
    bool noisy = false;
    unsigned faults = 0;

private:
    enum Fate { lost, flipped, cut, stray_zero, repeated, delayed, fates };

    Fate spoil(Frame& frame) {
        const Fate fate = noisy && random_() % 100 == 0 ? Fate(random_() % fates) : fates;
        faults += fate != fates;
        if (fate == lost)
            frame.clear();
        else if (fate == flipped)
            frame[random_() % frame.size()] ^= 1 << random_() % 8;
        else if (fate == cut && frame.back() != 0) // or what is left has a good checksum
            frame.pop_back();
        else if (fate == stray_zero)
            frame.push_back(0);
        return fate;
    }

    void serve() {
        timer_.start(1ms);
        const Time looked = now();
        Frame request(4096);
        request.resize(std::max<ssize_t>(read(pty_->fd(), request.data(), request.size()), 0));
        // No request that is read now can have been sent before the last look.
        const Time sent = std::exchange(looked_, looked);
        if (!request.empty() && now() - sent < timeout)
            answer(request, sent);
        if (!late_.empty() && now() >= late_at_)
            send(std::exchange(late_, {}), late_sent_);
    }

    void answer(Frame request, Time sent) {
        const Fate request_fate = spoil(request);
        Frame reply;
        for (int copy = 0; copy <= (request_fate == repeated); ++copy)
            for (EmulatedDevice& device : devices)
                device.handle(request, now(), reply);
        if (reply.empty())
            return;
        const Fate fate = spoil(reply);
        if (const Frame copy = reply; fate == repeated)
            reply.insert(reply.end(), copy.begin(), copy.end());
        if (fate != delayed && request_fate != delayed)
            return send(reply, sent);
        late_ = reply;
        late_sent_ = sent;
        late_at_ = now() + timeout * static_cast<int>(random_() % 150) / 100;
    }

    void send(const Frame& reply, Time sent) {
        if (now() - sent < timeout * 18 / 10)
            std::ignore = write(pty_->fd(), reply.data(), reply.size());
    }

    std::string link_;
    std::mt19937& random_;
    std::optional<Pty> pty_;
    std::optional<Poll> poll_;
    Timer timer_{[this] { serve(); }};
    Time looked_;
    Frame late_;
    Time late_at_;
    Time late_sent_;
};

} // namespace

BOOST_AUTO_TEST_CASE(ten_thousand_operations_never_lie) {
    std::mt19937 choice(1);
    std::mt19937 noise(2);
    const Folder folder;
    BadLine line(folder / "port", noise);
    line.devices.emplace_back(EmulatedDevice::Build{.address = 1});
    line.devices.emplace_back(EmulatedDevice::Build{
        .address = 2, .checksum = Checksum::xor8, .legacy = true, .uptime_frequency = 0});
    line.devices.emplace_back(EmulatedDevice::Build{.address = 0, .uuid = 0xa1b2c308});
    line.plug();

    // Channel 4 * device + type.
    constexpr unsigned channels = 12;
    std::string config =
        fmt::format("[device.bus]\ndriver = 'turag'\nserial = '{}'\ntimeout = '{}'\n",
                    folder / "port", to_string(timeout));
    for (unsigned number = 0; number < channels; ++number) {
        constexpr const char* labels[] = {"di1", "ai1", "do1", "pwm1"};
        config += channel(
            number,
            fmt::format("type = '{}'\n", type_names[number % 4]) +
                (number < 8 ? fmt::format("address = {}\nindex = 1", number / 4 + 1)
                            : fmt::format("uuid = 0xa1b2c308\nlabel = '{}'", labels[number % 4])));
    }
    Daemon daemon(config);
    Client client(daemon);

    std::array<unsigned, channels> table{};  // what was last acknowledged
    std::array<bool, channels> off_is_due{}; // a failed write of the safe value is not given up
    const auto is_right = [&](unsigned number, const std::string& reply) {
        return reply == fmt::format("{} {}", number, table[number]) ||
               (off_is_due[number] && reply == fmt::format("{} 0", number));
    };
    const auto wait_for_agreement = [&] {
        for (unsigned number = 0; number < channels; ++number) {
            const Type type = all_types[number % 4];
            wait_until(
                [&] {
                    let_pass(2ms);
                    const int held = line.devices[number / 4].get(type, 1) +
                                     (type == Type::analog_in ? 32768 : 0);
                    const std::string reply = client.ask(fmt::format("I {}", number));
                    return reply == fmt::format("{} {}", number, held) &&
                           (!is_output(type) || is_right(number, reply));
                },
                fmt::format("table and device to agree on channel {}", number));
        }
    };
    wait_for_agreement();

    // A loaded machine makes faults of its own. Past this time none are added, and none waited out.
    const Time hurry_at = now() + 30s;
    unsigned succeeded = 0;
    for (unsigned step = 1; step <= 10'000; ++step) {
        line.noisy = now() < hurry_at;
        const unsigned number = choice() % channels;
        const Type type = all_types[number % 4];
        const unsigned value = choice() % (number % 2 == 0           ? 2
                                           : type == Type::analog_in ? 65536
                                                                     : 1001);
        const bool writes = choice() % 4 != 0 && is_output(type);
        EmulatedDevice& device = line.devices[number / 4];
        if (line.noisy && step % 300 == 0)
            device.restart(now());
        if (line.noisy && step % 1900 == 0) {
            line.unplug();
            let_pass(choice() % 30 * 1ms);
            line.plug();
        }

        if (!is_output(type)) {
            device.set(type, 1, static_cast<int>(value) - (type == Type::analog_in ? 32768 : 0));
            table[number] = value;
        }
        const std::string command =
            writes ? fmt::format("O {} {}", number, value) : fmt::format("I {}", number);
        const std::string reply = client.ask(command);
        if (reply.starts_with("E 5 ")) {
            off_is_due[number] |= writes && value == 0;
            let_pass(line.noisy ? 5ms : 0ms);
            continue;
        }
        ++succeeded;
        const bool is_true = writes
                                 ? reply.empty() && device.get(type, 1) == static_cast<int>(value)
                                 : is_right(number, reply);
        BOOST_TEST_REQUIRE(is_true, "step " << step << ": " << command << " gave " << reply);
        if (writes) {
            table[number] = value;
            off_is_due[number] = false;
        }
    }

    line.noisy = false;
    wait_for_agreement();
    BOOST_TEST_MESSAGE(succeeded << " operations succeeded, among " << line.faults << " faults");
    BOOST_TEST(succeeded > 0U);
    BOOST_TEST(line.faults > 0U);
}

BOOST_FIXTURE_TEST_CASE(dead_devices_together_take_a_tenth_of_the_time, Bench) {
    devices.add({});
    serve(channels_of(1) + channels_of(2) + channels_of(3) +
              channel(0, "uuid = 0xdead0001\nonline = true"),
          "100ms");
    for (unsigned number : {20 + online, 30 + online, 0U})
        wait_until(
            [&] {
                return let_pass(5ms),
                       client->ask(fmt::format("I {}", number)) == fmt::format("{} 0", number);
            },
            "a device to count as down");
    client->wait_for_value(10 + online, 1);
    const std::string faults = daemon->status("bus address 1", "faults");
    const Time start = now();
    requests.clear();
    let_pass(2500ms);
    const auto to_the_dead = std::count_if(requests.begin(), requests.end(),
                                           [](const Frame& asked) { return asked[0] != 1; });
    const auto allowed = (now() - start) / (10 * 100ms) + 1;
    // While no device is up, nobody is kept waiting.
    if (daemon->status("bus address 1", "faults") == faults)
        BOOST_TEST(to_the_dead <= allowed);
}
