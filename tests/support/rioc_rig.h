#pragma once

#include <utility>

#include <fmt/core.h>

#include "tests/support/daemon.h"
#include "tests/support/rioc.h"

// This rig has the built daemon, and one emulated RIOC unit on a pty.

namespace vaiod::test::one_unit {

using namespace rioc;

constexpr std::string_view device = "[device.arduino]\ndriver = 'rioc'\n";
// These keys are for tests that wait for timeouts.
constexpr std::string_view hasty = "timeout = '150ms'\npoll = '30ms'\nboot_time = '0s'";
constexpr uint32_t zero = most_signed; // A signed channel has this value at 0.

// Channels are numbered from 0. Each is given as its object and its keys, with ';' for a line end.
using Channels = std::vector<std::pair<std::string_view, std::string>>;

inline std::string spell(const Channels& channels) {
    std::string text;
    for (size_t i = 0; i < channels.size(); ++i)
        text += fmt::format("[channel.{}]\ndevice = 'arduino'\nobject = '{}'\n{}\n", i,
                            channels[i].first, channels[i].second);
    std::ranges::replace(text, ';', '\n');
    return text;
}

struct Rig {
    explicit Rig(const Board& board = full_mega) : unit(units.add(1, board)) {
        units.plug_serial(folder / "port");
    }

    ~Rig() {
        units.passes = [](const Message&) { return true; };
        BOOST_TEST(unit.misdirected() == 0U);
        BOOST_TEST(unit.lost_bytes() == 0U);
    }

    std::string file(const Channels& channels, std::string_view keys = "timeout = '20s'",
                     std::string_view ports = "") const {
        return fmt::format("{}serial = '{}'\n{}\n{}{}", device, folder / "port", keys,
                           spell(channels), ports);
    }

    void start(const Channels& channels, std::string_view keys = "timeout = '20s'",
               std::string_view ports = "") {
        client.reset();
        daemon.reset();
        daemon.emplace(file(channels, keys, ports));
        client.emplace(*daemon);
    }

    void wait_for_travel(int32_t steps) {
        wait_until([&] { return units[1].travel(22) == steps && !units[1].is_moving(22); },
                   "the stepper to arrive");
    }

    // Loses the next reply of that kind.
    void lose_reply(uint8_t type, uint8_t command) {
        units.passes = [=, armed = true](const Message& message) mutable {
            return !is(message, type, command | command::reply_bit) || !std::exchange(armed, false);
        };
    }

    bool was_sent(const Payload& data) const {
        return std::ranges::count(units.requests, Message{master, 1, data}) > 0;
    }

    Folder folder;
    RiocUnits units;
    EmulatedUnit& unit;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace vaiod::test::one_unit
