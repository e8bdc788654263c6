#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// The lines of VAIO, version 1.

namespace vaiod::vaio {

constexpr std::string_view greeting = "VAIO 1\n\n";
constexpr size_t longest_line = 1024; // with its LF, in either direction

enum class Code {
    invalid_command = 1,
    invalid_argument,
    not_accepted,
    authentication_required,
    device_error,
    other,
};

enum class Verb : char {
    unknown = 0,
    password = 'C',
    query = 'Q',
    input = 'I',
    output = 'O',
    add = 'A',
    remove = 'R',
    listen = 'L',
    stop = 'S',
    exit = 'X',
    extension = '+',
};

struct Command {
    Verb verb = Verb::unknown;
    std::optional<uint32_t> channel;
    uint32_t value = 0;
    std::string_view text;    // the password, or what follows the '+'
    std::string_view mistake; // what is wrong with the arguments, if anything
};

// `line` is without its LF, and must outlive the result.
Command parse_command(std::string_view line);

struct Reading {
    uint32_t channel;
    uint32_t value;

    bool operator==(const Reading&) const = default;
};

// "CHANNEL VALUE", and the line's end unless `end` says otherwise.
void append_reading(std::string& out, Reading reading, char end = '\n');
std::optional<Reading> parse_reading(std::string_view line);

// "E CODE TEXT": one line of valid UTF-8 within the limit, whatever `text` holds.
void append_error(std::string& out, Code code, std::string_view text);

} // namespace vaiod::vaio
