#include <algorithm>
#include <random>

#include "proto/iio/record.h"
#include "tests/support/test.h"

using namespace vaiod::iio;

BOOST_AUTO_TEST_CASE(an_impossible_type_is_refused) {
    for (const char* text :
         {"", "le:", "le:s", "me:s8/8>>0", "le:x8/8>>0", "le:s0/8>>0", "le:s9/8>>0", "le:s8/8>>1",
          "le:s8/24>>0", "le:s8/128>>0", "le:s8/8X>>0", "le:s8/8X0>>0", "le:s8/8>0", "le:s8/8",
          "le:s8/8>>0 ", "le:s-8/8>>0", "le:s264/8>>0"})
        BOOST_TEST(!parse_type(text), text);
}

BOOST_AUTO_TEST_CASE(fields_are_ordered_aligned_and_padded) {
    Field fields[] = {{9, parse_type("le:u8/8>>0").value()},
                      {4, parse_type("le:u64/64>>0").value()},
                      {0, parse_type("be:s12/16>>4").value()}};
    BOOST_TEST(lay_out(fields) == 24U);
    std::vector<uint8_t> record(24, 0xff);
    record[1] = 0xe5;
    record[16] = 7;
    BOOST_TEST(decode(fields[0], record) == 7);
    BOOST_TEST(decode(fields[1], record) == INT64_MAX);
    BOOST_TEST(decode(fields[2], record) == -2);
}

BOOST_AUTO_TEST_CASE(any_record_gives_back_its_values_among_junk) {
    std::mt19937_64 random(5);
    const auto below = [&](unsigned limit) { return static_cast<unsigned>(random() % limit); };
    for (int round = 0; round < 2000; ++round) {
        std::vector<Field> fields;
        for (unsigned index = below(3); index < 12; index += 1 + below(4)) {
            const unsigned storage = 8U << below(4);
            const unsigned bits = 1 + below(storage);
            const std::string text = std::string(below(2) ? "le:" : "be:") +
                                     (bits == 64 || below(2) ? 's' : 'u') + std::to_string(bits) +
                                     '/' + std::to_string(storage) +
                                     (below(4) ? "" : 'X' + std::to_string(2 + below(3))) + ">>" +
                                     std::to_string(below(storage - bits + 1));
            fields.push_back({index, parse_type(text).value()});
        }
        std::ranges::shuffle(fields, random);
        std::vector<uint8_t> record(lay_out(fields));
        std::vector<int64_t> values;
        for (const auto& [index, type, offset] : fields) {
            const uint64_t mask = UINT64_MAX >> (64 - type.bits);
            const uint64_t value = random() & mask;
            const uint64_t word = value << type.shift | (random() & ~(mask << type.shift));
            for (unsigned i = 0; i < type.bytes; ++i)
                record.at(offset + (type.big_endian ? type.bytes - 1 - i : i)) =
                    static_cast<uint8_t>(word >> 8 * i);
            const bool negative = type.is_signed && value > mask / 2;
            values.push_back(static_cast<int64_t>(negative ? value | ~mask : value));
        }
        for (size_t i = 0; i < fields.size(); ++i)
            BOOST_TEST_REQUIRE(decode(fields[i], record) == values[i]);
    }
}
