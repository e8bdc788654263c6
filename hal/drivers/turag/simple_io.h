#pragma once

#include "hal/drivers/turag/roster.h"

namespace vaiod::turag {

struct ChannelPoint : Point {
    Channel channel;
    std::string label; // if there is one, it stands for the channel's index
    std::optional<uint16_t> ramp_speed;
};

// The master's view of one Simple IO device.
class SimpleIo : public Slave {
public:
    // `check_every` is how often it looks whether the device has restarted.
    SimpleIo(Line& line, std::shared_ptr<Roster> roster, SlaveId id, Duration check_every);

    Error set_up(Batch& batch) override;
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;

private:
    struct Uptime {
        uint32_t ticks;
        Time asked;
    };
    using ByKey = std::array<std::optional<uint16_t>, Channel::highest_key + 1>;
    // All that a restart, or another device in its place, makes void.
    struct Known {
        std::optional<AddressAssigner> assigner; // if it goes by its UUID
        std::optional<DeviceInfo> info;
        std::optional<Uptime> uptime;
        Counts counts;
        ByKey held;
        ByKey maximums;
        ByKey speeds; // those that it was given
        Time check_at;
        Time count_at;
        uint8_t to_compare = 0; // the outputs up to this key are yet to be read back
    };

    Result<Bytes> ask(const Request& request);
    Result<uint16_t> read_output(Channel output);
    Error read_inputs(Batch& batch);

    Error identify(Batch& batch);
    Channels find_channels(Batch& batch);
    void describe(Batch& batch, const Channels& channels);
    Error write_speed(Channel output, uint16_t speed);

    Error check_uptime(Batch& batch);
    Error compare_next_output();

    std::shared_ptr<Roster> roster_;
    std::shared_ptr<AddressClaim> claim_;
    Peer peer_;
    Duration check_every_;
    Facts facts_;
    Known known_;
};

} // namespace vaiod::turag
