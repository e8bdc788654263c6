// The emulated unit against what the vendor's firmware was recorded to answer.

#include "hal/rioc/emulator.h"
#include "proto/text.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::rioc;

namespace {

constexpr Duration byte_time = Duration(10s) / 115200;
const std::string version_41 = "00 82 00 29 52 49 4F 43";
const std::string start_41 = "00 8F 00 29 52 49 4F 43";
const std::string start_53 = "00 8F 00 35 52 49 4F 43";

std::vector<uint8_t> parse_hex(std::string_view text) {
    std::vector<uint8_t> bytes;
    while (!(text = trim(text)).empty())
        bytes.push_back(parse_number<uint8_t>(take_until(text, ' '), 16).value());
    return bytes;
}

// A unit on a line with its own clock. Messages are spelled as their data without trailing zeros,
// with commas between them.
struct Bench {
    explicit Bench(const Board& board = mega) : unit(1, board), greeting(wait(1ms)) {}

    std::string wait(Duration duration) {
        for (const Time end = time + duration; time < end; time += byte_time)
            unit.advance(time, out);
        std::string text;
        for (uint8_t byte : std::exchange(out, {})) {
            const auto message = decoder.push(byte);
            if (!message)
                continue;
            std::string data;
            for (uint8_t value : message->data)
                data += fmt::format(" {:02X}", value);
            while (data.ends_with(" 00"))
                data.resize(data.size() - 3);
            text += (text.empty() ? "" : ", ") + data.substr(1);
        }
        return text;
    }

    void feed(Bytes bytes) {
        for (uint8_t byte : bytes) {
            time += byte_time;
            unit.advance(time, out);
            unit.receive({&byte, 1}, time);
            unit.advance(time, out);
        }
    }

    std::string raw(std::string_view bytes) {
        feed(parse_hex(bytes));
        return wait(3ms);
    }

    std::string ask(std::string_view messages, Duration patience = 3ms) {
        while (!messages.empty())
            feed(encode(decode_can(1, parse_hex(take_until(messages, ','))).value()));
        return wait(patience);
    }

    EmulatedUnit unit;
    Time time = Time{} + 1s;
    std::vector<uint8_t> out;
    Decoder decoder;
    std::string greeting;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(framing_and_addresses, Bench) {
    BOOST_TEST(greeting == start_41);
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 FD A5") == version_41);
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 12 A5") == "");
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 FF A5") == version_41);
    BOOST_TEST(raw("5A 01 00 01 00 02 00 00 00 00 00 00 FD A5") == "");
    BOOST_TEST(raw("5A 00 00 02 00 02 00 00 00 00 00 00 FC A5") == "");
    BOOST_TEST(raw("5A 00 00 00 00 02 00 00 00 00 00 00 FE A5") == "");
    BOOST_TEST(raw("5A 00 00 FF 00 02 00 00 00 00 00 00 FF A5") == version_41);
    BOOST_TEST(raw("5A 00 FF 01 00 02 00 00 00 00 00 00 FE A5") == "");
    BOOST_TEST(ask("00 00, 00 09, 01 01 05, 01 70 05 01") == "");
    BOOST_TEST(ask("77 00 05") == "77 80 05");
}

BOOST_FIXTURE_TEST_CASE(junk_can_cost_the_next_frame, Bench) {
    for (const size_t size : {18, 19, 31, 32}) {
        feed(std::vector<uint8_t>(size));
        BOOST_TEST(ask("00 02") == (size == 19 || size == 31 ? "" : version_41));
        BOOST_TEST(ask("00 02") == version_41);
    }
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00") == "");
    BOOST_TEST(ask("00 02") == version_41);
    BOOST_TEST(raw("5A 00 00 01 00 02") == "");
    BOOST_TEST(ask("01 00 02 A5") == "");
    BOOST_TEST(ask("00 02") == version_41);
}

BOOST_FIXTURE_TEST_CASE(a_pin_keeps_its_object_and_ignores_the_class, Bench) {
    BOOST_TEST(ask("02 00 0D, 02 01 0D 07") == "02 80 0D 01, 02 81 0D 01");
    BOOST_TEST(ask("02 00 0D, 02 05 0D, 01 00 0D") == "02 80 0D, 02 85 0D 01, 01 80 0D");
    BOOST_TEST(unit.level(13));
    BOOST_TEST(ask("01 01 0D") == "02 81 0D");
    BOOST_TEST(!unit.level(13));
    BOOST_TEST(unit.misdirected() == 1U);
    BOOST_TEST(ask("02 81 0D 01, 02 02 0D 0A") == "");
    BOOST_TEST(ask("02 01 0D 01, 02 03 0D 80") == "02 81 0D 01, 02 83 0D 80");
    BOOST_TEST(ask("02 06 0D, 02 05 0D") == "02 86 0D 80, 02 85 0D 01");
}

BOOST_FIXTURE_TEST_CASE(outputs_survive_a_reset_but_not_the_button, Bench) {
    ask("02 00 0D, 02 01 0D 01");
    BOOST_TEST(ask("00 01") == start_41);
    BOOST_TEST(ask("02 05 0D") == "");
    BOOST_TEST(ask("02 00 0D, 02 05 0D") == "02 80 0D 01, 02 85 0D");
    BOOST_TEST((unit.is_output(13) && unit.level(13)));
    unit.press_reset(1s);
    BOOST_TEST(ask("00 02", 900ms) == "");
    BOOST_TEST(wait(200ms) == start_41);
    BOOST_TEST((!unit.is_output(13) && !unit.level(13)));
}

BOOST_FIXTURE_TEST_CASE(reset_hazards, Bench) {
    BOOST_TEST(ask("00 01, 00 02, 00 02") == start_41 + ", " + version_41);
    BOOST_TEST(ask("00 02, 00 01") == version_41 + ", " + start_41);
    BOOST_TEST(decoder.take_junk() == 0U);

    ask("03 00 36, 03 02 36 01");
    BOOST_TEST(ask("00 01").ends_with(start_41));
    BOOST_TEST(decoder.take_junk() == 66U);

    Bench other(uno);
    other.ask("03 00 0E, 03 02 0E 01");
    BOOST_TEST(!test::contains(other.ask("00 01"), start_53));
    BOOST_TEST(other.ask("00 02") == "");
    other.unit.press_reset();
    BOOST_TEST(other.wait(3ms) == start_53);
}

BOOST_FIXTURE_TEST_CASE(a_busy_unit_keeps_four_frames, Bench) {
    BOOST_TEST(ask("00 06 00 32 03", 45ms) == "00 86 00 32");
    BOOST_TEST(wait(10ms) == "00 86");
    ask("02 00 0D");
    BOOST_TEST(ask("00 06 00 64 02, 02 03 0D 01, 02 03 0D 02, 02 03 0D 03, 02 03 0D 04, "
                   "02 03 0D 05, 02 03 0D 06, 02 03 0D 07, 02 03 0D 08",
                   110ms) == "00 86, 02 83 0D 01, 02 83 0D 02, 02 83 0D 03, 02 83 0D 04");
    BOOST_TEST(ask("00 02") == version_41);
}

BOOST_FIXTURE_TEST_CASE(silence, Bench) {
    ask("02 00 0D");
    BOOST_TEST(ask("02 70 0D 05, 02 01 0D 01") == "02 F0 0D 01");
    BOOST_TEST(ask("02 05 0D, 02 06 0D, 02 70 0D") == "02 85 0D 01, 02 86 0D, 02 F0 0D");
    BOOST_TEST(ask("00 07 05, 02 01 0D") == "00 87 05");
    ask("00 01");
    BOOST_TEST(ask("02 00 0D, 02 01 0D 01") == "02 80 0D 01, 02 81 0D 01");
}

BOOST_FIXTURE_TEST_CASE(digital_inputs, Bench) {
    BOOST_TEST(ask("01 00 01, 01 00 0E, 01 00 13") == "01 80 01, 01 80 0E, 01 80 13");
    BOOST_TEST(ask("01 00 46, 01 00 02 02") == "01 80 46, 01 80 02");
    BOOST_TEST(ask("01 00 02, 01 01 02, 01 00 03 01") == "01 80 02 01, 01 81 02 01, 01 80 03 01");
    BOOST_TEST((unit.level(2) && !unit.level(3)));
    BOOST_TEST(ask("01 02 02 07") == "01 82 02 01");
    unit.set_input(2, false);
    unit.set_input(2, true);
    BOOST_TEST(wait(3ms) == "01 83 02, 01 83 02 01");
    BOOST_TEST(ask("01 02 02") == "01 82 02");
    unit.set_input(2, false);
    BOOST_TEST(ask("01 01 02") == "01 81 02");
    BOOST_TEST(ask("01 00 04 00 20 FF FF, 01 01 04", 30ms) == "01 80 04 01, 01 81 04");
    BOOST_TEST(ask("01 01 04") == "01 81 04 01");

    Bench newer(uno);
    BOOST_TEST(newer.ask("01 00 0A 02, 01 00 0B 03") == "01 80 0A 01, 01 80 0B 01");
    BOOST_TEST((newer.unit.level(10) && !newer.unit.level(11)));
    BOOST_TEST(newer.ask("01 00 04 00 04 C3 50", 30ms) == "01 80 04 01");
    BOOST_TEST(newer.ask("01 01 04", 250ms) == "01 81 04");
    BOOST_TEST(newer.ask("01 01 04") == "01 81 04 01");
}

BOOST_FIXTURE_TEST_CASE(analog_inputs, Bench) {
    BOOST_TEST(ask("03 00 00, 03 00 05, 03 00 36") == "03 80, 03 80 05, 03 80 36 01");
    unit.set_analog(54, 511);
    BOOST_TEST(ask("03 01 36") == "03 81 36 7F DF");
    unit.set_analog(54, 1023);
    BOOST_TEST(ask("03 02 36 01 00 32", 180ms) ==
               "03 82 36 01 00 32, 03 83 36 FF FF, 03 83 36 FF FF, 03 83 36 FF FF");
    BOOST_TEST(ask("03 02 36 00 00 32 04") == "03 82 36");
    BOOST_TEST(ask("03 02 36 01 00 0A 04") == "03 82 36 01 00 0A 04");
    unit.set_analog(54, 1002);
    BOOST_TEST(wait(30ms) == "");
    unit.set_analog(54, 204);
    BOOST_TEST(wait(30ms) == "03 83 36 33 0C");
    BOOST_TEST(ask("03 02 36 01 00 0A 63") == "03 82 36 01 00 0A 10");

    unit.set_analog(55, 1023);
    BOOST_TEST(ask("03 00 37 00 08 C3 50", 110ms) == "03 80 37 01");
    BOOST_TEST(ask("03 01 37", 400ms) == "03 81 37 3F FF");
    BOOST_TEST(ask("03 01 37") == "03 81 37 FF FF");
    BOOST_TEST((unit.advance(time, out) == never));
}
