#pragma once

#include <fmt/core.h>

#include "hal/emulators/turag.h"
#include "tests/support/daemon.h"

// The built daemon on a line of emulated TURAG devices.

namespace vaiod::turag::bench {

using namespace test;

using Frame = std::vector<uint8_t>;

// The channels of a device, which start at 10 times its address.
enum : unsigned { di = 0, ai = 1, out = 2, pwm = 3, online = 4 };

inline std::string channel(unsigned number, const std::string& keys) {
    return fmt::format("[channel.{}]\ndevice = 'bus'\n{}\n", number, keys);
}

inline std::string channels_of(unsigned address, std::string_view output_keys = "") {
    std::string text;
    for (unsigned type = 0; type < type_names.size(); ++type)
        text += channel(10 * address + type,
                        fmt::format("address = {}\ntype = '{}'\nindex = 1\n{}", address,
                                    type_names[type], type >= out ? output_keys : ""));
    return text +
           channel(10 * address + online, fmt::format("address = {}\nonline = true", address));
}

// A line with devices on it, which can spoil what passes.
struct Bench : Firmware {
    Bench() { plug(); }

    void plug() { line.emplace(std::move(*Pty::create(folder / "port")), *this); }
    // Each lost frame costs two timeouts, so tests that lose some choose a short one.
    void serve(const std::string& channels, std::string_view timeout = "5s") {
        daemon.emplace(fmt::format("[device.bus]\ndriver = 'turag'\nserial = '{}'\nbaud = {}\n"
                                   "poll = '2ms'\ntimeout = '{}'\n{}",
                                   folder / "port", baud, timeout, channels));
        client.emplace(*daemon);
    }
    void wait_for_requests(size_t more) {
        wait_until([&, until = requests.size() + more] { return requests.size() >= until; },
                   "more requests");
    }

    void receive(Bytes bytes, Time /*when*/) override {
        request.insert(request.end(), bytes.begin(), bytes.end());
        complete_at = now() + 1ns;
    }
    Time advance(Time time, Frame& output) override {
        if (complete_at <= time) {
            complete_at = never;
            requests.push_back(request);
            if (echoes)
                output = request;
            spoil_request(request);
            devices.receive(std::exchange(request, {}), time);
        }
        Frame reply;
        const Time due = devices.advance(time, reply);
        if (!reply.empty())
            spoil_reply(reply);
        output.insert(output.end(), reply.begin(), reply.end());
        if (unasked_at <= time) {
            output.insert(output.end(), unasked.begin(), unasked.end());
            unasked_at = never;
        }
        return std::min({due, complete_at, unasked_at});
    }

    static constexpr unsigned baud = 38400; // slow enough for a missing idle gap to show
    Emulator devices{baud};
    bool echoes = false;
    std::function<void(Frame&)> spoil_request = [](Frame&) {};
    std::function<void(Frame&)> spoil_reply = [](Frame&) {};
    Frame unasked;
    Time unasked_at = never;
    std::vector<Frame> requests;

    Frame request;
    Time complete_at = never;
    Folder folder;
    std::optional<EmulatedLine> line;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace vaiod::turag::bench
