#pragma once

#include "hal/drivers/modbus/wire.h"

namespace vaiod::modbus {

enum class Exception : uint8_t {
    none = 0,
    illegal_function = 1,
    illegal_address = 2,
    illegal_value = 3,
    device_failure = 4,
    acknowledge = 5,
    busy = 6,
    no_gateway_path = 10,
    no_gateway_target = 11,
};

// The exception reply that caused a Client's error, if one did.
Exception exception_of(const Error& error);

// A Modbus master on one connection or serial line. All but its constructor blocks.
//
// An exception reply is Trouble::refused, but a gateway's is `silent`, like a timeout or a damaged
// reply. After `link_lost`, close and open it.
class Client final : public Master {
public:
    // `owner` is the Master that the Bus knows, if that is another.
    explicit Client(Settings settings, const Master* owner = nullptr)
        : wire_(std::move(settings), owner ? *owner : *this) {}

    Error open() override { return wire_.open(); }
    void close() override { wire_.close(); }
    Error check() override { return wire_.check(); }

    // Waits out the device's pause, and then gives interruption().
    Error make_way() const;
    // A bit takes a whole value, as 0 or 1.
    Error read(uint8_t unit, Table table, uint16_t address, std::span<uint16_t> values);
    Error write(uint8_t unit, Write function, uint16_t address, std::span<const uint16_t> values);

    const Settings& settings() const { return wire_.settings(); }

private:
    Error ask(const Frame& request);

    Wire wire_;
};

// "holding register"
const char* name_of(Table table);

} // namespace vaiod::modbus
