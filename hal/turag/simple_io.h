#pragma once

#include "hal/master.h"
#include "hal/turag/line.h"
#include "proto/turag/commands.h"

namespace vaiod::turag {

struct ChannelPoint : Point {
    Channel channel;
};

// The master's view of one Simple IO device.
class SimpleIo : public Slave {
public:
    // `check_every` is how often it looks whether the device has restarted.
    SimpleIo(Line& line, uint8_t address, Duration check_every)
        : line_(line), address_(address), check_every_(check_every) {}

    Error set_up(Visit& visit) override;
    Error poll(Visit& visit) override;
    Error write(Visit& visit) override;

private:
    struct Uptime {
        uint32_t ticks;
        Time asked;
    };
    // All that a restart, or another device in its place, makes void.
    struct Known {
        std::optional<DeviceInfo> info;
        std::optional<Uptime> uptime;
        Counts counts;
        size_t types_counted = 0;
        std::array<std::optional<uint16_t>, Channel::highest_key + 1> held; // outputs, by key
        Time check_at;
        uint8_t to_compare = 0; // the outputs up to this key are yet to be read back
    };

    Result<Bytes> ask(const Request& request);
    Result<uint16_t> read_output(Channel output);
    Error read_inputs(Visit& visit);

    Error learn_next(Visit& visit);
    Error identify(Visit& visit);
    Error count_next_type();

    Error check_uptime();
    Error compare_next_output();

    Line& line_;
    uint8_t address_;
    Duration check_every_;
    Checksum checksum_ = Checksum::crc8;
    bool tried_other_checksum_ = false;
    Known known_;
};

} // namespace vaiod::turag
