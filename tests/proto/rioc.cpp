#include <random>

#include "proto/rioc/frame.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::rioc;

namespace {

std::vector<Message> decode_all(Decoder& decoder, Bytes bytes) {
    std::vector<Message> messages;
    for (uint8_t byte : bytes)
        if (const auto message = decoder.push(byte))
            messages.push_back(*message);
    return messages;
}

// Favours the bytes that frame a message.
uint8_t random_byte(std::mt19937& random) {
    const uint8_t choices[] = {frame_start, frame_end, 0, static_cast<uint8_t>(random())};
    return choices[random() % 4];
}

Message random_message(std::mt19937& random) {
    Message message{random_byte(random), random_byte(random)};
    for (uint8_t& byte : message.data)
        byte = random_byte(random);
    return message;
}

} // namespace

BOOST_AUTO_TEST_CASE(recorded_frames) {
    const std::pair<Message, Frame> recorded[] = {
        {{0, 1, {0, 2}}, {0x5a, 0, 0, 1, 0, 2, 0, 0, 0, 0, 0, 0, 0xfd, 0xa5}},
        {{0, 1, {0, 1}}, {0x5a, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0xfe, 0xa5}},
        {{0, broadcast, {0, 2}}, {0x5a, 0, 0, 0xff, 0, 2, 0, 0, 0, 0, 0, 0, 0xff, 0xa5}},
        {{1, 0, {0, 0x8f, 0, 53, 'R', 'I', 'O', 'C'}},
         {0x5a, 0, 1, 0, 0, 0x8f, 0, 0x35, 0x52, 0x49, 0x4f, 0x43, 0x0e, 0xa5}},
        {{1, 0, {0xe1, 0x84, 0, 0x5a, 0xa5, 0x5a, 0xa5}},
         {0x5a, 0, 1, 0, 0xe1, 0x84, 0, 0x5a, 0xa5, 0x5a, 0xa5, 0, 0x9c, 0xa5}},
    };
    for (const auto& [message, frame] : recorded) {
        BOOST_TEST(encode(message) == frame);
        BOOST_TEST((decode(frame) == message));
    }
}

BOOST_AUTO_TEST_CASE(parameters_are_big_endian) {
    Message message{.data = {analog_in, 0x81, 54, 0x7f, 0xdf}};
    BOOST_TEST(message.parameter(0, 2) == 0x7fdfU);
    message.set_parameter(2, 2, 50000);
    BOOST_TEST(message.data == (Payload{analog_in, 0x81, 54, 0x7f, 0xdf, 0xc3, 0x50, 0}));
}

BOOST_AUTO_TEST_CASE(a_reply_names_unit_class_command_and_channel) {
    const Message request{master, 1, {digital_out, command::write_pwm, 13, 128}};
    const Message reply{1, master, {digital_out, 0x83, 13, 128}};
    BOOST_TEST(answers(reply, request));
    BOOST_TEST(!is_notification(reply));
    BOOST_TEST(is_notification({1, master, {digital_in, 0x83, 13}}));
    BOOST_TEST(!answers({2, master, reply.data}, request));
    BOOST_TEST(!answers({1, 7, reply.data}, request));
    for (size_t i = 0; i < 3; ++i) {
        Message other = reply;
        ++other.data[i];
        BOOST_TEST(!answers(other, request));
    }
    // In unit control, the channel byte is data.
    BOOST_TEST(answers({1, master, {0, 0x82, 1, 5}}, {master, 1, {0, command::version}}));
}

BOOST_AUTO_TEST_CASE(any_change_to_one_byte_is_noticed) {
    std::mt19937 random(1);
    unsigned accepted = 0;
    for (int round = 0; round < 50; ++round) {
        const Frame frame = encode(random_message(random));
        for (size_t at = 0; at < frame.size(); ++at) {
            for (Frame damaged = frame; ++damaged[at] != frame[at];)
                accepted += decode(damaged).has_value();
        }
    }
    BOOST_TEST(accepted == 0U);
}

BOOST_AUTO_TEST_CASE(junk_costs_no_whole_frame) {
    std::mt19937 random(2);
    Decoder decoder;
    uint64_t junk = 0;
    for (int round = 0; round < 20000; ++round) {
        // Noise, a frame cut short, or a damaged one.
        const Frame victim = encode(random_message(random));
        std::vector<uint8_t> bytes(victim.begin(), victim.end());
        if (round % 3 == 0) {
            bytes.resize(random() % 70);
            std::generate(bytes.begin(), bytes.end(), [&] { return random_byte(random); });
        } else if (round % 3 == 1) {
            bytes.resize(random() % victim.size());
        } else {
            bytes[random() % victim.size()] ^= 1 << random() % 8;
        }
        const size_t junk_size = bytes.size();
        const Message message = random_message(random);
        const Frame frame = encode(message);
        bytes.insert(bytes.end(), frame.begin(), frame.end());

        // Junk that happens to make a valid frame is beyond any decoder.
        bool is_valid = false;
        for (size_t at = 0; at < junk_size; ++at) {
            Frame window;
            std::copy_n(&bytes[at], window.size(), window.begin());
            is_valid = is_valid || decode(window);
        }
        if (is_valid)
            continue;
        junk += junk_size;
        BOOST_TEST_REQUIRE((decode_all(decoder, bytes) == std::vector{message}), "round " << round);
    }
    BOOST_TEST(junk > 300000U);
    BOOST_TEST(decoder.take_junk() == junk);
    BOOST_TEST(decoder.take_junk() == 0U);
}

BOOST_AUTO_TEST_CASE(text_is_22_hex_digits) {
    const Message version{1, master, {0, 0x82, 0, 0x29, 'R', 'I', 'O', 'C'}};
    BOOST_TEST(encode_text(version) == "0001000082002952494f43");
    BOOST_TEST((decode_text("0001000082002952494F43") == version));
    for (const char* wrong :
         {"", "0001000082002952494f4", "0001000082002952494f430", "0101000082002952494f43",
          "0001000082002952494f4g", "00+1000082002952494f43", "00-0000082002952494f43",
          "00 1000082002952494f43", "000x000082002952494f43"})
        BOOST_TEST(!decode_text(wrong), wrong);

    std::mt19937 random(4);
    for (int round = 0; round < 1000; ++round) {
        const Message message = random_message(random);
        BOOST_TEST_REQUIRE((decode_text(encode_text(message)) == message));
    }
}

BOOST_AUTO_TEST_CASE(can_identifiers_hold_the_addresses) {
    BOOST_TEST(can_id({master, 1}) == 0x0001U);
    BOOST_TEST(can_id({1, master}) == 0x0100U);
    BOOST_TEST(can_id({master, broadcast}) == 0x00ffU);
    const uint8_t data[] = {1, 0x81, 2, 1};
    BOOST_TEST((decode_can(0x0500, data) == Message{5, master, {1, 0x81, 2, 1, 0, 0, 0, 0}}));
    BOOST_TEST(!decode_can(0x10500, data));

    std::mt19937 random(3);
    for (int round = 0; round < 1000; ++round) {
        const Message message = random_message(random);
        BOOST_TEST_REQUIRE((decode_can(can_id(message), message.data) == message));
    }
}
