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

// Returns the exception reply that caused a Client's error, or `none`.
Exception exception_of(const Error& error);

// A Client is a Modbus master on one connection or serial line. Its calls block, except for the
// constructor.
//
// An exception reply is Trouble::refused. A gateway's exception is `silent`, like a timeout or a
// damaged reply. After `link_lost`, the caller must close and open the client.
class Client final : public Master {
public:
    // If another Master wraps this client, `owner` is that Master, which the Bus tells what is
    // urgent.
    explicit Client(Settings settings, Master* owner = nullptr)
        : wire_(std::move(settings), owner ? *owner : *this) {}

    Error open() override { return wire_.open(); }
    void close() override { wire_.close(); }
    Error check() override { return wire_.check(); }

    // Waits out the device's pause, and then returns interruption(). If the next request belongs
    // with the one before it, this returns urgent_interruption().
    Error make_way(bool belongs_with_last = false) const;
    // Each of these sends one request. A coil or a discrete input takes a whole element of
    // `values`, as 0 or 1.
    Error read(uint8_t unit, Table table, uint16_t address, std::span<uint16_t> values);
    Error write(uint8_t unit, Write function, uint16_t address, std::span<const uint16_t> values);

    const Settings& settings() const { return wire_.settings(); }

private:
    Error ask(const Frame& request);

    Wire wire_;
};

// Returns the table's name for a message, such as "holding register".
const char* name_of(Table table);

} // namespace vaiod::modbus
