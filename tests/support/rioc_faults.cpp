#include "tests/support/rioc_faults.h"

#include <algorithm>
#include <random>
#include <set>

#include <fmt/core.h>

#include "proto/vaio.h"
#include "tests/support/daemon.h"

namespace vaiod::test {
namespace {

constexpr unsigned operations = 10'000;

struct Channel {
    uint8_t unit;
    std::string_view object;
    uint8_t pin;
    unsigned values;    // The channel can have this many values.
    unsigned width = 0; // A group of pins has this many.

    // These are an input's values so far. A reading may be as old as a frame that is still on its
    // way, whose index is `oldest`. Events come in order, and have got as far as `told`.
    std::vector<unsigned> history;
    size_t oldest = 0;
    size_t told = 0;

    unsigned written = 0;     // This value was last written to an output.
    std::set<unsigned> taken; // The output's pins took these values during this operation.

    bool is_input() const { return object.ends_with("_in"); }
};

class Trial : Pinned {
public:
    Trial(RiocUnits& units, const std::string& route, Duration timeout)
        : units_(units), timeout_(timeout), daemon_(configure(route)) {
        for (unsigned number = 0; number < channels_.size(); ++number) {
            client_.wait_for_value(number, 0);
            if (channels_[number].is_input())
                BOOST_TEST_REQUIRE(listener_.ask(fmt::format("A {}", number)) == "");
        }
        listener_.send("L\n");
    }

    ~Trial() { units_.disturb = nullptr; }

    void run(const std::function<void()>& replug) {
        units_.disturb = [this](auto& message, auto& frame) { return disturb(message, frame); };
        unsigned failed = 0;
        for (unsigned done = 0; done < operations;) {
            const unsigned number = choices_() % channels_.size();
            if (!(channels_[number].is_input() ? read(number) : write(number))) {
                BOOST_TEST_REQUIRE(++failed < operations, "the units do not come back");
                let_pass(10ms);
            } else if (++done % 1000 == 500) {
                if (done % 2000 == 500)
                    units_[1].press_reset();
                replug();
            }
        }
        units_.disturb = nullptr;
        BOOST_TEST_MESSAGE(failed << " operations failed besides");
    }

    void check_agreement() {
        for (unsigned number = 0; number < channels_.size(); ++number) {
            Channel& channel = channels_[number];
            const auto agrees = [&] {
                check_events();
                const std::string reply = client_.ask(fmt::format("I {}", number));
                if (!channel.is_input())
                    return reply == fmt::format("{} {}", number, probe(channel));
                return reply == fmt::format("{} {}", number, channel.history.back()) &&
                       channel.history[channel.told] == channel.history.back();
            };
            wait_until(agrees, fmt::format("channel {} to agree with its unit", number));
        }
        BOOST_TEST(units_[1].misdirected() + units_[2].misdirected() == 0U);
    }

private:
    std::string configure(const std::string& route) {
        std::string text =
            fmt::format("[device.bus]\ndriver = 'rioc'\n{}\ntimeout = '{}'\nboot_time = '0s'\n",
                        route, to_string(timeout_));
        for (uint8_t unit : {1, 2}) {
            units_.add(unit, rioc::mega);
            channels_.insert(channels_.end(), {
                                                  {unit, "digital_in", 2, 2},
                                                  {unit, "analog_in", 54, 1024},
                                                  {unit, "digital_out", 7, 2},
                                                  {unit, "pwm_out", 5, 256},
                                                  {unit, "multi_in", 22, 256, 8},
                                                  {unit, "multi_out", 30, 256, 8},
                                              });
        }
        for (unsigned number = 0; number < channels_.size(); ++number) {
            Channel& channel = channels_[number];
            text +=
                fmt::format("[channel.{}]\ndevice = 'bus'\nunit = {}\nobject = '{}'\npin = {}\n",
                            number, channel.unit, channel.object, channel.pin);
            if (channel.width)
                text += fmt::format("count = {}\n", channel.width);
            if (channel.is_input())
                drive(channel, 0);
        }
        return text;
    }

    void drive(Channel& input, unsigned value) {
        rioc::EmulatedUnit& unit = units_[input.unit];
        if (input.object == "analog_in") {
            unit.set_analog(input.pin, value);
            input.history.push_back(value * 65535 / 1023);
            return;
        }
        // Only one pin changes at a time, so that a group has no values in between.
        const unsigned bit = input.width ? value % input.width : 0;
        if (input.history.empty())
            for (unsigned i = 0; i < std::max(input.width, 1U); ++i)
                unit.set_input(input.pin + i, false);
        input.history.push_back(input.history.empty() ? 0 : input.history.back() ^ 1 << bit);
        unit.set_input(input.pin + bit, input.history.back() >> bit & 1);
    }

    unsigned probe(const Channel& output) const {
        const rioc::EmulatedUnit& unit = std::as_const(units_)[output.unit];
        if (output.object == "pwm_out")
            return unit.duty(output.pin);
        unsigned bits = 0;
        for (unsigned i = 0; i < std::max(output.width, 1U); ++i)
            bits |= unit.level(output.pin + i) << i;
        return bits;
    }

    Duration disturb(const rioc::Message& message, std::vector<uint8_t>& frame) {
        for (Channel& channel : channels_)
            if (!channel.is_input())
                channel.taken.insert(probe(channel));

        const unsigned roll = faults_() % 3000;
        const bool is_start = message.command() == rioc::command::start;
        if (roll < 8 || (is_start && roll >= 65 && roll % 3 == 0)) {
            frame.clear();
        } else if (roll < 16) {
            // A unit takes the checksum FF for any data, so damage to such a frame goes unseen.
            frame[frame[12] == 0xff ? 0 : faults_() % frame.size()] ^= 1 << faults_() % 8;
        } else if (roll < 20) {
            frame.resize(faults_() % frame.size());
        } else if (roll < 50) {
            std::ranges::copy(rioc::encode(message), std::back_inserter(frame));
        } else if (roll < 65) {
            return timeout_ * (faults_() % 100) / 100;
        } else if (roll < 69 && message.source == rioc::master) {
            units_[1 + roll % 2].press_reset();
        }
        return {};
    }

    // Returns false if the reply is error 5.
    bool read(unsigned number) {
        Channel& input = channels_[number];
        drive(input, choices_() % input.values);
        const std::string reply = client_.ask(fmt::format("I {}", number));
        if (reply.starts_with("E 5 "))
            return false;
        const auto reading = vaio::parse_reading(reply);
        BOOST_TEST_REQUIRE(
            (reading && reading->channel == number &&
             std::count(&input.history[input.oldest], &input.history.back() + 1, reading->value)),
            "I " << number << " gave " << reply << ", not " << input.history.back());
        return true;
    }

    bool write(unsigned number) {
        Channel& output = channels_[number];
        const unsigned value = output.written = (output.written + 37) % output.values;
        output.taken = {probe(output)};
        const std::string reply = client_.ask(fmt::format("O {} {}", number, value));
        if (reply.starts_with("E 5 "))
            return false;
        BOOST_TEST_REQUIRE((reply.empty() && output.taken.contains(value)),
                           "O " << number << ' ' << value << " gave \"" << reply
                                << "\" with the pins at " << probe(output));
        // No earlier reply looks like this one, so all that went before it has arrived.
        if (output.values > 2)
            for (Channel& channel : channels_)
                if (channel.is_input())
                    channel.oldest = channel.history.size() - 1;
        return true;
    }

    void check_events() {
        while (contains(listener_.pending(), "\n")) {
            const std::string line = listener_.line();
            const auto event = vaio::parse_reading(line);
            BOOST_TEST_REQUIRE(event.has_value(), line);
            Channel& input = channels_.at(event->channel);
            while (input.history[input.told] != event->value)
                if (++input.told == input.history.size())
                    BOOST_FAIL("the event " << line << " is wrong or out of order");
        }
    }

    RiocUnits& units_;
    Duration timeout_;
    std::vector<Channel> channels_;
    std::mt19937 choices_{1};
    std::mt19937 faults_{2};
    Daemon daemon_;
    Client client_{daemon_};
    Client listener_{daemon_};
};

} // namespace

void check_under_faults(RiocUnits& units, const std::string& route, Duration timeout,
                        const std::function<void()>& replug) {
    Trial trial(units, route, timeout);
    trial.run(replug);
    trial.check_agreement();
}

} // namespace vaiod::test
