#include "server/blocks/block_list.h" // meson.build makes this from its list.
#include "server/config/block_device.h"

namespace vaiod {

#define DECLARE(name) extern const BlockKind name##_block;
VAIOD_BLOCKS(DECLARE)

std::span<const BlockKind* const> block_kinds() {
#define ADDRESS(name) &name##_block,
    static constexpr const BlockKind* all[] = {VAIOD_BLOCKS(ADDRESS)};
    return all;
}

} // namespace vaiod
