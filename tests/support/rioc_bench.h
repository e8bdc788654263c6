#pragma once

#include "hal/emulators/rioc/unit.h"
#include "proto/text.h"
#include "tests/support/test.h"

namespace vaiod::rioc::bench {

constexpr Duration byte_time = Duration(10s) / 115200;

inline std::vector<uint8_t> parse_hex(std::string_view text) {
    std::vector<uint8_t> bytes;
    while (!(text = trim(text)).empty())
        bytes.push_back(parse_number<uint8_t>(take_until(text, ' '), 16).value());
    return bytes;
}

// This bench has a unit on a line with its own clock. Messages are spelled as their data without
// trailing zeros, with commas between them.
struct Bench {
    explicit Bench(const Board& board = mega) : unit(1, board), greeting(wait(1ms)) {}

    std::string wait(Duration duration) {
        for (const Time end = time + duration; time < end; time += byte_time)
            unit.advance(time, out);
        std::string text;
        for (uint8_t byte : std::exchange(out, {})) {
            const auto message = decoder.push(byte);
            if (!message)
                continue;
            std::string data;
            for (uint8_t value : message->data)
                data += fmt::format(" {:02X}", value);
            while (data.ends_with(" 00"))
                data.resize(data.size() - 3);
            text += (text.empty() ? "" : ", ") + data.substr(1);
        }
        return text;
    }

    void feed(Bytes bytes) {
        for (uint8_t byte : bytes) {
            time += byte_time;
            unit.advance(time, out);
            unit.receive({&byte, 1}, time);
            unit.advance(time, out);
        }
    }

    std::string raw(std::string_view bytes) {
        feed(parse_hex(bytes));
        return wait(3ms);
    }

    std::string ask(std::string_view messages, Duration patience = 3ms) {
        while (!messages.empty())
            feed(encode(decode_can(1, parse_hex(take_until(messages, ','))).value()));
        return wait(patience);
    }

    EmulatedUnit unit;
    Time time = Time{} + 1s;
    std::vector<uint8_t> out;
    Decoder decoder;
    std::string greeting;
};

} // namespace vaiod::rioc::bench
