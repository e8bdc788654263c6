#include "proto/can/signal.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

using namespace can;

void check_signal(Fuzz& input) {
    const Signal signal{input.number(2) % 512U, input.byte() % Signal::most_bits + 1,
                        input.flag() ? ByteOrder::big : ByteOrder::little, input.flag()};
    if (signal.bytes_needed() > sizeof(Payload))
        return;
    Payload before, after;
    input.fill(before);
    input.fill(after);
    const int64_t value = signal.extract(after);
    assert(value >= signal.lowest() && value <= signal.highest());

    Payload mixed = before;
    signal.insert(mixed, value);
    assert(signal.extract(mixed) == value);
    unsigned covered = 0;
    for (unsigned bit = 0; bit < 8 * sizeof(Payload); ++bit) {
        const bool covers = signal.covers(bit);
        covered += covers;
        assert(!covers || bit / 8 < signal.bytes_needed());
        assert(!((mixed[bit / 8] ^ (covers ? after : before)[bit / 8]) >> bit % 8 & 1));
    }
    assert(covered == signal.bits && signal.covers(signal.start_bit));
}

void check_filters(Fuzz& input) {
    const size_t most = 2 + input.byte() % 8;
    std::vector<Filter> wanted;
    while (!input.empty() && wanted.size() < 12)
        wanted.push_back({input.number(4) & last_extended_id, input.flag()});
    const std::vector<Filter> filters = condense(wanted, most);
    assert(filters.size() <= most);
    for (const Filter& one : wanted)
        assert(std::any_of(filters.begin(), filters.end(), [&](const Filter& filter) {
            return filter.extended == one.extended && !((filter.id ^ one.id) & filter.mask);
        }));
}

} // namespace

void check(Fuzz input) {
    input.flag() ? check_signal(input) : check_filters(input);
}

} // namespace vaiod
