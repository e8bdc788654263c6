#pragma once

#include "server/config/block_device.h"
#include "server/config/channel_index.h"

namespace vaiod {

class Block;

// A BlockConfig is a block as it was read from the file, and the channels that it is wired to.
struct BlockConfig {
    std::string name; // A reload knows the block by this, among those of its kind.
    Device* device = nullptr;
    std::vector<uint32_t> reads; // The block gets the events of these channels.
    std::vector<uint32_t> owns;  // These are channels of its device.
    std::shared_ptr<Block> block;
};

// A BlockFile is the configuration file as one kind of block sees it.
class BlockFile {
public:
    struct Channel {
        ChannelConfig& config;
        Keys& keys;
    };
    struct Device {
        BlockDevice& device;
        Keys& keys;
        std::vector<Channel> channels;
    };

    std::vector<Device> devices; // These are the devices of this kind.
    // These channels of any device have keys that nobody has asked for yet, or belong to blocks.
    std::span<const Channel> open_channels;
    ChannelIndex& index;
    std::vector<BlockConfig>& blocks; // The kind adds its blocks to these.
};

} // namespace vaiod
