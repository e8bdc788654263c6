#include <algorithm>
#include <bitset>
#include <random>

#include "proto/can/signal.h"
#include "tests/support/test.h"

using namespace vaiod::can;

namespace {

constexpr ByteOrder little = ByteOrder::little;
constexpr ByteOrder big = ByteOrder::big;

// A signal's bits from the least significant, found by walking the grid of a DBC editor.
std::vector<unsigned> walk(const Signal& signal) {
    std::vector<unsigned> bits{signal.start_bit};
    while (bits.size() < signal.bits) {
        const unsigned bit = bits.back();
        bits.push_back(signal.order == little ? bit + 1 : bit % 8 == 0 ? bit + 15 : bit - 1);
    }
    if (signal.order == big)
        std::ranges::reverse(bits);
    return bits;
}

void check_against_walk(const Signal& signal, std::mt19937_64& random) {
    const std::vector<unsigned> bits = walk(signal);
    BOOST_REQUIRE_EQUAL(signal.bytes_needed(), std::ranges::max(bits) / 8 + 1);
    if (signal.bytes_needed() > sizeof(Payload))
        return;
    std::bitset<8 * sizeof(Payload)> covered;
    for (unsigned bit = 0; bit < covered.size(); ++bit)
        covered[bit] = signal.covers(bit);
    for (unsigned bit : bits)
        covered.flip(bit);
    BOOST_REQUIRE(covered.none());

    const auto any = signal.lowest() + static_cast<int64_t>(random() >> (64 - signal.bits));
    for (int64_t value : {signal.lowest(), signal.highest(), any}) {
        Payload data;
        std::ranges::generate(data, [&] { return static_cast<uint8_t>(random()); });
        Payload expected = data;
        for (size_t i = 0; i < bits.size(); ++i) {
            expected[bits[i] / 8] &= ~(1U << bits[i] % 8);
            expected[bits[i] / 8] |= (value >> i & 1) << bits[i] % 8;
        }
        signal.insert(data, value);
        BOOST_REQUIRE(data == expected);
        BOOST_REQUIRE_EQUAL(signal.extract(data), value);
    }
}

bool passes(const std::vector<Filter>& filters, uint32_t id, bool extended) {
    return std::ranges::any_of(filters, [&](const Filter& filter) {
        return filter.extended == extended && ((filter.id ^ id) & filter.mask) == 0;
    });
}

} // namespace

BOOST_AUTO_TEST_CASE(known_answers) {
    const Payload data{0x12, 0x34, 0x56, 0x78, 0x9a, 0xbc, 0xde, 0xf0};
    BOOST_TEST((Signal{0, 16, little}.extract(data)) == 0x3412);
    BOOST_TEST((Signal{7, 16, big}.extract(data)) == 0x1234);
    BOOST_TEST((Signal{4, 12, little}.extract(data)) == 0x341);
    BOOST_TEST((Signal{3, 12, big}.extract(data)) == 0x234);
    BOOST_TEST((Signal{32, 32, little}.extract(data)) == 0xf0debc9a);
    BOOST_TEST((Signal{39, 32, big}.extract(data)) == 0x9abcdef0);
    BOOST_TEST((Signal{56, 8, little, true}.extract(data)) == -16);
    BOOST_TEST((Signal{63, 1, big, true}.extract(data)) == -1);
}

// The example message of cantools (motohawk.dbc): Enable 1, AverageRadius 3.2 in steps of 0.1, and
// Temperature 250.55 in steps of 0.01 from 250.
BOOST_AUTO_TEST_CASE(a_frame_as_cantools_encodes_it) {
    Payload data{};
    Signal{7, 1, big}.insert(data, 1);
    Signal{6, 6, big}.insert(data, 32);
    Signal{0, 12, big, true}.insert(data, 55);
    BOOST_TEST(data == (Payload{0xc0, 0x06, 0xe0}));
}

BOOST_AUTO_TEST_CASE(limits) {
    BOOST_TEST((Signal{0, 32}.highest()) == UINT32_MAX);
    BOOST_TEST((Signal{0, 32, little, true}.lowest()) == INT32_MIN);
    BOOST_TEST((Signal{0, 32, little, true}.highest()) == INT32_MAX);
    BOOST_TEST((Signal{0, 1, little, true}.highest()) == 0);
}

BOOST_AUTO_TEST_CASE(every_layout_agrees_with_a_walk_over_its_bits) {
    std::mt19937_64 random(1);
    for (unsigned start = 0; start < 512; start += start < 64 ? 1 : 7)
        for (unsigned bits = 1; bits <= Signal::most_bits; ++bits)
            for (ByteOrder order : {little, big})
                for (bool is_signed : {false, true})
                    check_against_walk({start, bits, order, is_signed}, random);
}

BOOST_AUTO_TEST_CASE(filters_that_fit_stay_exact) {
    const auto filters = condense({{0x100}, {0x100}, {0x101, true}}, 2);
    BOOST_TEST(passes(filters, 0x100, false));
    BOOST_TEST(passes(filters, 0x101, true));
    BOOST_TEST(!passes(filters, 0x101, false));
    BOOST_TEST(!passes(filters, 0x100, true));
}

BOOST_AUTO_TEST_CASE(condensed_filters_pass_every_id) {
    std::mt19937 random(2);
    for (size_t most : {2, 3, 100, 512}) {
        std::vector<Filter> wanted;
        for (int i = 0; i < 1000; ++i) {
            const bool extended = random() % 2;
            const uint32_t id = random() & (extended ? last_extended_id : last_standard_id);
            wanted.push_back({id, extended});
        }
        const auto filters = condense(wanted, most);
        BOOST_TEST(filters.size() <= most);
        for (const Filter& filter : wanted)
            BOOST_REQUIRE(passes(filters, filter.id, filter.extended));
    }
}
