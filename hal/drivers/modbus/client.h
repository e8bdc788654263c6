#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "hal/bus/master.h"
#include "hal/device/keys.h"
#include "hal/io/serial.h"
#include "hal/io/tcp.h"

struct _modbus;

namespace vaiod::modbus {

// The device keys that every driver on Modbus has.
struct Settings {
    std::optional<Endpoint> tcp; // else RTU on `serial`
    SerialSettings serial;
    Duration timeout = 500ms;
    Duration poll = 20ms;
};

Settings read_settings(Keys& keys);
// From 0 to 255 over TCP, and from 1 to 247 on a serial line. Nothing if absent or wrong.
std::optional<uint8_t> read_unit(const Key& key, const Settings& settings);

// Each has the number of the function that reads it.
enum class Table : uint8_t { coil = 1, discrete = 2, holding = 3, input = 4 };

constexpr bool has_bits(Table table) {
    return table == Table::coil || table == Table::discrete;
}

using Frame = std::vector<uint8_t>; // the unit, the function and its data

// In one request.
constexpr size_t most_read_bits = 2000;
constexpr size_t most_read_registers = 125;
constexpr size_t most_written_bits = 1968;
constexpr size_t most_written_registers = 123;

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
// An exception reply is Cause::refused, but a gateway's is `silent`, like a timeout or a damaged
// reply. After `link_lost`, close and open it. A reply that comes late is dropped.
class Client final : public Master {
public:
    // Reserves a descriptor that libmodbus can use, so construct it before the clients come.
    // `owner` is the Master that the Bus knows, if that is another.
    explicit Client(Settings settings, const Master* owner = nullptr);
    ~Client() override;

    Error open() override;
    void close() override;
    Error check() override;

    // Functions 1 to 4. A bit takes a whole value, as 0 or 1.
    Error read(uint8_t unit, Table table, uint16_t address, std::span<uint16_t> values);
    // Functions 5, 6, 15 and 16.
    Error write_coil(uint8_t unit, uint16_t address, bool value);
    Error write_register(uint8_t unit, uint16_t address, uint16_t value);
    Error write_coils(uint8_t unit, uint16_t address, std::span<const uint16_t> values);
    Error write_registers(uint8_t unit, uint16_t address, std::span<const uint16_t> values);

    const Settings& settings() const { return settings_; }

private:
    Error reserve_descriptor();
    // These leave the reply in reply_. Their errors hold only the reason, but for ask()'s.
    Error ask(const Frame& request);
    Error ask_over_tcp(const Frame& request);
    Error ask_over_rtu(const Frame& request);
    Error exchange(const Frame& request, bool echoes);
    Error skip_echo(const Frame& request, Time deadline);
    Error wait_for_quiet(Time not_before);
    bool wait_for_reply(Time deadline);
    Error receive(Duration patience);
    Error silence() const;
    Duration time_of(size_t characters) const;

    Settings settings_;
    const Master& owner_;
    Time asked_at_;
    Duration slowest_{}; // of the replies
    std::unique_ptr<_modbus, void (*)(_modbus*)> context_;
    Fd idle_; // what fd_ is a copy of while it is closed
    Fd fd_;
    Frame reply_;

    // TCP
    uint16_t transaction_ = 0;
    Time unanswered_since_ = never;
    unsigned urgent_misses_ = 0; // since the last reply
    bool is_stale_ = false;      // the next request needs a new connection

    // RTU
    std::optional<bool> echoes_; // the adapter hears what it sends
    Time last_heard_;
    std::array<Time, 256> guarded_until_{}; // by unit: a late reply may come until then
};

} // namespace vaiod::modbus
