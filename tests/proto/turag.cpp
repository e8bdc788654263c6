#include <algorithm>
#include <random>
#include <vector>

#include <boost/test/unit_test.hpp>

#include "proto/turag/commands.h"

using namespace vaiod;
using namespace vaiod::turag;

namespace {

using Frame = std::vector<uint8_t>;
using State = Exchange::Reply::State;

Frame sent(uint8_t address, Checksum kind, const Request& request) {
    const Exchange exchange(address, kind, request);
    return {exchange.packet().begin(), exchange.packet().end()};
}

bool judges(const Exchange& exchange, const Frame& received, State state) {
    return exchange.find_reply(received).state == state;
}

// A random request, and a reply to it.
struct Example {
    explicit Example(std::mt19937& random)
        : address(1 + random() % highest_address),
          kind(random() % 2 ? Checksum::crc8 : Checksum::xor8), data(random() % 35),
          exchange(address, kind,
                   {{static_cast<uint8_t>(random()), static_cast<uint8_t>(random())},
                    static_cast<uint16_t>(data.size())}) {
        reply.push_back(address | reply_flag);
        for (uint8_t& byte : data)
            reply.push_back(byte = random());
        reply.push_back(checksum(kind, reply));
    }

    uint8_t address;
    Checksum kind;
    Frame data;
    Exchange exchange;
    Frame reply;
};

constexpr Counts mixed{{4, 3, 3, 2}};

} // namespace

BOOST_AUTO_TEST_CASE(checksums_give_their_check_values) {
    const Frame digits{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    BOOST_TEST(checksum(Checksum::crc8, digits) == 0x7e);
    BOOST_TEST(checksum(Checksum::xor8, digits) == 0x31);
    BOOST_TEST(is_intact(Checksum::crc8, Frame{0x01, 0x21, 0x0f}));
    BOOST_TEST(is_intact(Checksum::crc8, Frame{0x01, 0x21, 0x0f, 0x00}));
    BOOST_TEST(!is_intact(Checksum::crc8, Frame{0x01, 0xff, 0x50}));
    BOOST_TEST(!is_intact(Checksum::xor8, Frame{0x00}));
}

BOOST_AUTO_TEST_CASE(requests_are_the_recorded_frames) {
    const auto crc = [](const Request& request) { return sent(1, Checksum::crc8, request); };
    BOOST_TEST(crc(ping()) == (Frame{0x01, 0xe3}));
    BOOST_TEST(crc(ask_info()) == (Frame{0x01, 0x00, 0x95}));
    BOOST_TEST(crc(ask_uptime()) == (Frame{0x01, 0x00, 0x01, 0x9f}));
    BOOST_TEST(crc(ask_count(Type::digital_in)) == (Frame{0x01, 0xf7, 0xb9}));
    BOOST_TEST(crc(ask_count(Type::analog_in)) == (Frame{0x01, 0xf9, 0x1f}));
    BOOST_TEST(crc(ask_count(Type::digital_out)) == (Frame{0x01, 0xf8, 0x02}));
    BOOST_TEST(crc(ask_count(Type::analog_out)) == (Frame{0x01, 0xfc, 0x76}));
    BOOST_TEST(crc(ask_inputs(mixed)) == (Frame{0x01, 0xff, 0x51}));
    BOOST_TEST(crc(ask_output({Type::analog_out, 1})) == (Frame{0x01, 0x32, 0xe5}));
    BOOST_TEST(crc(set_output({Type::digital_out, 0}, 1)) == (Frame{0x01, 0x21, 0x01, 0xa6}));
    BOOST_TEST(crc(set_output({Type::analog_out, 0}, 500)) ==
               (Frame{0x01, 0x31, 0xf4, 0x01, 0x69}));
    BOOST_TEST(sent(2, Checksum::xor8, set_output({Type::digital_out, 0}, 1)) ==
               (Frame{0x02, 0x21, 0x01, 0x22}));
    BOOST_TEST(sent(5, Checksum::crc8, set_output({Type::analog_out, 15}, 255)) ==
               (Frame{0x05, 0x40, 0xff, 0x00, 0x73}));
}

BOOST_AUTO_TEST_CASE(a_stray_zero_turns_no_read_into_a_write) {
    for (Type type : {Type::digital_out, Type::analog_out})
        BOOST_TEST(ask_output({type, 0}).size + 1 != set_output({type, 0}, 0).size);
}

BOOST_AUTO_TEST_CASE(both_layouts_of_the_device_info_are_read) {
    const Frame current{0x03, 0x01, 0x89, 0x0f, 0x00, 0x01, 0xc3, 0xb2, 0xa1, 0x32, 0x00};
    BOOST_TEST((decode_info(current) == DeviceInfo{.has_counters = true,
                                                   .uptime_frequency = 50,
                                                   .uuid = 0xa1b2c301,
                                                   .extended_info_size = 15}));
    // Bytes 5 and 6 may hold anything.
    const Frame legacy{0x03, 0x01, 0x00, 0x50, 0x00, 0x12, 0x34, 0x07, 0x04, 0x32, 0x00};
    BOOST_TEST((decode_info(legacy) == DeviceInfo{.checksum = Checksum::xor8,
                                                  .legacy = true,
                                                  .uptime_frequency = 50,
                                                  .buffer_size = 80,
                                                  .name_size = 7,
                                                  .version_size = 4}));
}

BOOST_AUTO_TEST_CASE(inputs_are_found_with_and_without_a_mask) {
    const Frame both{0x0c, 0x00, 0x60, 0x09, 0x85, 0xff, 0x00, 0x80};
    BOOST_TEST(decode_input(both, mixed, {Type::digital_in, 1}) == 0);
    BOOST_TEST(decode_input(both, mixed, {Type::digital_in, 3}) == 1);
    BOOST_TEST(decode_input(both, mixed, {Type::analog_in, 0}) == 2400);
    BOOST_TEST(decode_input(both, mixed, {Type::analog_in, 2}) == -32768);
    BOOST_TEST(decode_input(Frame{0x60, 0x09, 0x85, 0xff}, {{0, 2}}, {Type::analog_in, 1}) == -123);
    BOOST_TEST(decode_input(Frame{0x05, 0x81}, {{16}}, {Type::digital_in, 15}) == 1);
}

BOOST_AUTO_TEST_CASE(keys_number_the_channels_from_1_to_64) {
    BOOST_TEST(!Channel::from_key(0));
    BOOST_TEST(!Channel::from_key(65));
    for (uint8_t key = 1; key <= 64; ++key)
        BOOST_TEST(Channel::from_key(key)->key() == key);
}

BOOST_AUTO_TEST_CASE(an_echo_is_no_reply) {
    BOOST_TEST(judges({1, Checksum::crc8, ping()}, {0x01, 0xe3}, State::awaited));
    // This value spells an acknowledgement.
    const Exchange write(1, Checksum::crc8, set_output({Type::analog_out, 0}, 0xc581));
    Frame echo(write.packet().begin(), write.packet().end());
    BOOST_TEST(judges(write, echo, State::awaited));
    echo[1] ^= 4;
    BOOST_TEST(judges(write, echo, State::damaged));
}

BOOST_AUTO_TEST_CASE(another_devices_reply_or_a_longer_one_is_no_acknowledgement) {
    const Exchange write(1, Checksum::crc8, set_output({Type::digital_out, 0}, 0));
    BOOST_TEST(judges(write, {0x81, 0xc5}, State::complete));
    BOOST_TEST(judges(write, {0x83, 0xff}, State::damaged));
    BOOST_TEST(judges(write, {0x81, 0x01, 0x41}, State::damaged));
    BOOST_TEST(judges(write, {0x81, 0xc5, 0x00, 0x00}, State::damaged));
}

BOOST_AUTO_TEST_CASE(every_read_that_could_pass_for_an_acknowledgement_is_foreseen) {
    unsigned passed = 0;
    for (uint8_t address = 1; address <= highest_address; ++address) {
        for (Checksum kind : {Checksum::crc8, Checksum::xor8}) {
            for (uint16_t held = 0; held < 256; ++held) {
                const Type type = held < 2 ? Type::digital_out : Type::analog_out;
                const Exchange write(address, kind, set_output({type, 0}, 1));
                const Frame start{static_cast<uint8_t>(address | reply_flag),
                                  static_cast<uint8_t>(held)};
                if (!judges(write, start, State::complete))
                    continue;
                ++passed;
                BOOST_TEST(can_mistake_for_ack(address, kind, type, held));
                BOOST_TEST(can_mistake_for_ack(address, kind, type, std::nullopt));
            }
        }
    }
    BOOST_TEST(passed == 2U * highest_address);
    BOOST_TEST(!can_mistake_for_ack(1, Checksum::crc8, Type::digital_out, std::nullopt));
    BOOST_TEST(!can_mistake_for_ack(1, Checksum::crc8, Type::analog_out, 500));
}

BOOST_AUTO_TEST_CASE(a_reply_is_found_among_echo_and_glitches_however_it_is_split) {
    std::mt19937 random(1);
    for (int round = 0; round < 5000; ++round) {
        const Example sample(random);
        Frame line(random() % 2, 0);
        if (random() % 2)
            line.insert(line.end(), sample.exchange.packet().begin(),
                        sample.exchange.packet().end());
        line.insert(line.end(), random() % 2, 0);
        line.insert(line.end(), sample.reply.begin(), sample.reply.end());

        const State early =
            sample.exchange.find_reply(Bytes(line).first(random() % line.size())).state;
        BOOST_REQUIRE(early == State::awaited || early == State::incomplete);
        line.insert(line.end(), random() % 2, 0);
        const Exchange::Reply reply = sample.exchange.find_reply(line);
        BOOST_REQUIRE(reply.state == State::complete);
        BOOST_REQUIRE(std::ranges::equal(reply.data, sample.data));
    }
}

BOOST_AUTO_TEST_CASE(a_reply_with_a_damaged_or_missing_byte_is_never_taken) {
    std::mt19937 random(2);
    for (int round = 0; round < 20000; ++round) {
        Example sample(random);
        const auto byte = sample.reply.begin() + random() % sample.reply.size();
        if (random() % 4)
            *byte ^= 1 + random() % 255;
        else
            sample.reply.erase(byte);
        BOOST_REQUIRE(!judges(sample.exchange, sample.reply, State::complete));
    }
}
