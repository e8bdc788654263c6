#pragma once

#include "hal/device/device.h"

namespace vaiod {

class BlockFile;

// A BlockPoint is the point of a channel that a block owns.
struct BlockPoint final : Point {
    // If the block has several kinds of channel, this is the literal by which the file chose one.
    std::string_view field;
    // The table sets this for an output, so that the block gets what is written to it.
    std::function<Error(uint32_t value)> accept;
    std::optional<uint32_t> last_reported;
};

// A BlockKind is a value of a device's `driver` key that stands for blocks, not for hardware.
struct BlockKind {
    std::string_view driver;
    // Reads what kind of channel one of the device's own is, which is a digital input unless this
    // changes the point. It returns false after a mistake that leaves that open. It may be null.
    bool (*read_point)(Keys& keys, BlockPoint& point);
    // Reads all other keys, once the file's channels are known, and adds the blocks to `file`.
    void (*read_blocks)(BlockFile& file);
};

// server/blocks/meson.build has the list.
std::span<const BlockKind* const> block_kinds();

// A BlockDevice holds the points of the channels that blocks own.
class BlockDevice final : public Device {
public:
    BlockDevice(std::string name, const BlockKind& kind) : Device(std::move(name)), kind_(kind) {}

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<BlockPoint>();
        return !kind_.read_point || kind_.read_point(keys, *point) ? point : nullptr;
    }

    void write(Point& point, Raw value, Urgency /*urgency*/) override {
        const auto& accept = static_cast<BlockPoint&>(point).accept;
        point.done(accept ? accept(static_cast<uint32_t>(value)) : Error{});
    }

private:
    // The inputs become ready when their block first sets them.
    void update() override {
        node().up();
        for (const auto& point : node().points())
            if (point->direction == Direction::output && !point->is_ready())
                point->report(0, now());
    }

    const BlockKind& kind_;
};

} // namespace vaiod
