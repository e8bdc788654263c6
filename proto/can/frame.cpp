#include "proto/can/frame.h"

#include <cassert>
#include <set>

namespace vaiod::can {

std::vector<Filter> condense(std::vector<Filter> filters, size_t most) {
    assert(most >= 2);
    // Each round ignores one more low bit, so that neighbouring ids come to share a filter.
    for (uint32_t kept = last_extended_id;; kept <<= 1) {
        std::set<Filter> distinct;
        for (const Filter& filter : filters)
            distinct.insert({filter.id & filter.mask & kept, filter.extended, filter.mask & kept});
        filters.assign(distinct.begin(), distinct.end());
        if (filters.size() <= most)
            return filters;
    }
}

} // namespace vaiod::can
