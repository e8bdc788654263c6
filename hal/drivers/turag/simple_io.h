#pragma once

#include "hal/drivers/turag/roster.h"

namespace vaiod::turag {

struct ChannelPoint : Point {
    Channel channel;
    // If the label is not empty, it names the channel in place of the index.
    std::string label;
    std::optional<uint16_t> ramp_speed;
};

// A SimpleIo sets up, polls and writes one Simple IO device.
class SimpleIo : public Slave {
public:
    // `check_every` says how often to check whether the device has restarted.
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
    // Known holds all that becomes void when the device restarts or another takes its place.
    struct Known {
        // Only a device that the file names by its UUID has an assigner.
        std::optional<AddressAssigner> assigner;
        std::optional<DeviceInfo> info;
        std::optional<Uptime> uptime;
        Counts counts;
        ByKey held;
        ByKey maximums;
        // The device was given these ramp speeds.
        ByKey speeds;
        Time check_at;
        Time count_at;
        // True if the next request of a poll is for the device's counters.
        bool owes_counters = false;
        // The outputs up to this key have yet to be read back.
        uint8_t to_compare = 0;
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
    Error read_counters(Batch& batch);

    std::shared_ptr<Roster> roster_;
    std::shared_ptr<AddressClaim> claim_;
    Peer peer_;
    Duration check_every_;
    Facts facts_;
    Known known_;
};

} // namespace vaiod::turag
