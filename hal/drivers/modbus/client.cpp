#include "hal/drivers/modbus/client.h"

namespace vaiod::modbus {
namespace {

// The code of an exception's Error is this base plus the exception's number. No errno is as high.
constexpr int exception_base = 0x10000;

const char* meaning_of(Exception exception) {
    switch (exception) {
    case Exception::illegal_function:
        return "the device does not have that function";
    case Exception::illegal_address:
        return "the device has no such address";
    case Exception::illegal_value:
        return "the device does not take that value or quantity";
    case Exception::device_failure:
        return "the device failed to carry it out";
    case Exception::acknowledge:
    case Exception::busy:
        return "the device is busy";
    case Exception::no_gateway_path:
        return "the gateway has no path to the unit";
    case Exception::no_gateway_target:
        return "the unit does not answer the gateway";
    default:
        return "the device refuses";
    }
}

Error refusal(uint8_t code) {
    const Exception exception{code};
    // After these exceptions, a write may still take effect.
    const bool may_take_effect = exception == Exception::acknowledge ||
                                 exception == Exception::no_gateway_path ||
                                 exception == Exception::no_gateway_target;
    return {fmt::format("{} (exception {})", meaning_of(exception), code), exception_base + code,
            may_take_effect ? Trouble::silent : Trouble::refused};
}

// Describes a request for a message, such as "read coil 7".
std::string describe(const Frame& request) {
    const char* verb = is_read(request) ? "read" : "write";
    const char* name = name_of(table_of(request));
    const size_t first = address_of(request);
    const size_t last = first + count_of(request) - 1;
    return first == last ? fmt::format("{} {} {}", verb, name, first)
                         : fmt::format("{} {}s {} to {}", verb, name, first, last);
}

// Data sheets put a digit for the table before the address, and count from 1.
std::string explain_numbering(unsigned address) {
    const char* tables[] = {nullptr, "discrete", nullptr, "input", "holding", nullptr, nullptr};
    const char* table = tables[address / 10000];
    if (!table || address % 10000 == 0)
        return "";
    return fmt::format(R"(; a data sheet's {} often means table = "{}" and address = {})", address,
                       table, address % 10000 - 1);
}

} // namespace

const char* name_of(Table table) {
    constexpr const char* names[] = {"coil", "discrete input", "holding register",
                                     "input register"};
    return names[static_cast<size_t>(table) - 1];
}

Exception exception_of(const Error& error) {
    return error.code > exception_base ? static_cast<Exception>(error.code - exception_base)
                                       : Exception::none;
}

Error Client::make_way(bool belongs_with_last) const {
    const auto reason = [&] { return belongs_with_last ? urgent_interruption() : interruption(); };
    if (Error error = reason())
        return error;
    wire_.pause();
    return reason();
}

Error Client::read(uint8_t unit, Table table, uint16_t address, std::span<uint16_t> values) {
    if (Error error = ask(read_request(unit, table, address, values.size())))
        return error;
    unpack(wire_.reply(), values);
    return {};
}

Error Client::write(uint8_t unit, Write function, uint16_t address,
                    std::span<const uint16_t> values) {
    return ask(write_request(unit, function, address, values));
}

Error Client::ask(const Frame& request) {
    Error error = wire_.ask(request);
    if (!error && wire_.reply()[1] & exception_flag)
        error = refusal(wire_.reply()[2]);
    if (exception_of(error) == Exception::illegal_address)
        error.text += explain_numbering(address_of(request));
    if (error)
        error.text = fmt::format("Could not {} on {}: {}", describe(request), settings().address(),
                                 error.text);
    return error;
}

} // namespace vaiod::modbus
