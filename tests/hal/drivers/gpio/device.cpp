// What needs no GPIO chip. The rest is in board/gpio.cpp.

#include "hal/drivers/gpio/call_queue.h"
#include "hal/drivers/gpio/counter.h"
#include "hal/drivers/gpio/levels.h"
#include "hal/drivers/gpio/names.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// The channel's keys start on line 6.
std::string channel(const std::string& keys, const std::string& chip = "chip = 'soc'") {
    return "[device.pi]\ndriver = 'gpio'\n" + chip + "\n[channel.0]\ndevice = 'pi'\n" + keys + '\n';
}

const std::string input = "\ndirection = 'input'";
const std::string output = "\ndirection = 'output'";

std::string in_ms(Interval time) {
    return fmt::format("{}-{}", time.earliest.time_since_epoch() / 1ms,
                       time.latest.time_since_epoch() / 1ms);
}

// A Trace follows lines that were all low at 0 ms. Each entry of `changes` reads "LEVELS@MS ".
// `reports` has both times of each change, and the gaps.
struct Trace {
    explicit Trace(Duration debounce = 0s)
        : levels(
              0, {}, debounce,
              [this](gpio::Bits value, Interval when) {
                  changes += fmt::format("{}@{} ", value, when.latest.time_since_epoch() / 1ms);
                  reports += fmt::format("{}@{} ", value, in_ms(when));
              },
              [this](Interval gap) { reports += fmt::format("gap@{} ", in_ms(gap)); }) {}

    void rise(Duration when, gpio::Bits line = 1) { levels.add_edge({Time(when), line, true}); }
    void fall(Duration when, gpio::Bits line = 1) { levels.add_edge({Time(when), line, false}); }
    // The reading takes a millisecond, and ends at `when`.
    void read(gpio::Bits value, Duration when) {
        levels.add_reading(value, {Time(when - 1ms), Time(when)});
    }

    std::string changes;
    std::string reports;
    gpio::Levels levels;
};

} // namespace

BOOST_AUTO_TEST_CASE(good_keys_pass_without_hardware) {
    BOOST_TEST(mistakes(channel("line = 'GPIO17'\nbias = 'pull-up'\ndebounce = '2ms'\n"
                                "interrupt = false\npoll = '5ms'\nmode = 'level'" +
                                    input,
                                "")) == "");
    BOOST_TEST(mistakes(channel("lines = [3, 'GPIO4']\ndrive = 'open-drain'" + output)) == "");
}

BOOST_AUTO_TEST_CASE(mistakes_say_what_would_be_right) {
    const std::pair<std::string, const char*> cases[] = {
        {input, "needs line or lines"},
        {"line = 1", "has no direction"},
        {"line = 1\nlines = [2]" + input, "7: [channel.0] has both line and lines"},
        {"line = -1" + input, "6: line is -1; it must be a whole number from 0"},
        {"line = ''" + input, "6: line is \"\"; it must be text that is not empty"},
        {"lines = []" + input, "6: lines is []; it must be a list in [ ] of 1 to 32"},
        {"lines = [2, 2]" + input, "6: GPIO line 2 of soc is already used"},
        {"line = 1\nbias = 'up'" + input, "7: bias is \"up\"; it must be \"pull_up\", "},
        {"line = 1\ndrive = 'open-drain'" + input, "7: drive is only for an output"},
        {"line = 1\ndebounce = '1ms'" + output, "7: debounce is only for an input"},
        {"line = 1\ninterrupt = false" + output, "7: interrupt is only for an input"},
        {"line = 1\ndebounce = 5" + input, "7: debounce is 5; it must be a duration"},
        {"line = 1\nmode = 'counter'" + output, "7: only an input can count"},
        {"lines = [1, 2]\nmode = 'counter'" + input, "6: a counter has one line"},
        {"line = 1\nmode = 'quadrature'" + input, "6: quadrature needs two lines"},
        {"lines = [1, 2]\nmode = 'quadrature'\nedge = 'both'" + input,
         "8: quadrature counts every"},
        {"line = 1" + output + "\n[channel.1]\ndevice = 'pi'\nlines = [0, 1]" + input,
         "10: GPIO line 1 of soc is already used by [channel.0] on line 6"},
    };
    for (const auto& [keys, mistake] : cases)
        CHECK_CONTAINS(mistakes(channel(keys)), mistake);
    CHECK_CONTAINS(mistakes(channel("line = 17" + input, "")), "6: an offset needs a chip");
}

BOOST_AUTO_TEST_CASE(two_equal_edges_are_a_missed_pulse) {
    Trace trace;
    trace.fall(100ms);
    trace.rise(200ms);
    trace.rise(300ms);
    BOOST_TEST(trace.changes == "1@100 0@100 1@200 0@300 1@300 ");
}

BOOST_AUTO_TEST_CASE(an_edge_that_a_reading_has_seen_is_no_pulse) {
    Trace trace;
    trace.fall(0ms);
    trace.read(1, 100ms);
    trace.rise(99ms);
    BOOST_TEST(trace.changes == "1@100 ");
    trace.rise(101ms); // only one edge can have been seen
    BOOST_TEST(trace.changes == "1@100 0@101 1@101 ");
}

BOOST_AUTO_TEST_CASE(debouncing_keeps_what_lasted_however_late_it_is_read) {
    Trace trace(10ms);
    trace.rise(100ms);
    trace.fall(101ms);
    trace.rise(102ms);
    trace.rise(105ms); // a missed bounce
    trace.fall(150ms);
    trace.rise(200ms);
    trace.fall(209ms);
    BOOST_TEST(trace.changes == "1@115 0@160 ");
    BOOST_TEST((trace.levels.next_settling() == never));
}

BOOST_AUTO_TEST_CASE(each_line_is_debounced_by_itself) {
    Trace trace(10ms);
    trace.rise(100ms, 1);
    trace.rise(104ms, 2);
    trace.fall(108ms, 2);
    trace.rise(109ms, 2);
    trace.levels.settle(Time(118ms));
    BOOST_TEST(trace.changes == "1@110 ");
    trace.levels.settle(Time(119ms));
    BOOST_TEST(trace.changes == "1@110 3@119 ");
}

BOOST_AUTO_TEST_CASE(debouncing_trusts_no_single_reading) {
    Trace trace(2ms);
    for (const auto& [levels, when] : {std::pair(1, 10ms), {0, 20ms}, {3, 30ms}, {3, 40ms}}) {
        trace.read(levels, when);
        trace.levels.settle(Time(when));
    }
    BOOST_TEST(trace.changes == "3@32 ");
    BOOST_TEST(trace.reports == "3@21-32 ");
}

BOOST_AUTO_TEST_CASE(a_polled_change_lies_between_two_readings) {
    Trace trace;
    trace.read(0, 10ms);
    trace.read(1, 20ms);
    trace.rise(19ms); // The reading has seen this edge, so it makes no gap.
    BOOST_TEST(trace.reports == "1@9-20 ");
}

BOOST_AUTO_TEST_CASE(the_pulse_between_two_equal_edges_is_no_gap) {
    Trace trace;
    trace.rise(100ms, 1);
    trace.rise(150ms, 2);
    trace.rise(200ms, 1);
    BOOST_TEST(trace.reports == "1@100-100 3@150-150 2@100-200 3@200-200 ");
}

BOOST_AUTO_TEST_CASE(a_missed_bounce_is_no_gap) {
    Trace trace(10ms);
    trace.rise(100ms);
    trace.rise(105ms);
    trace.rise(200ms);
    BOOST_TEST(trace.reports == "1@115-115 ");
}

BOOST_AUTO_TEST_CASE(lost_edges_within_the_debounce_time_are_no_gap) {
    Trace trace(10ms);
    trace.levels.add_loss({Time(100ms), Time(105ms)});
    trace.levels.add_loss({Time(200ms), Time(210ms)});
    BOOST_TEST(trace.reports == "gap@200-210 ");
}

BOOST_AUTO_TEST_CASE(guards_have_every_second_call_after_switching_off) {
    gpio::CallQueue calls;
    BOOST_TEST_REQUIRE(!calls.start());
    std::string order;
    const auto push = [&](char name, gpio::Priority priority, const void* owner = nullptr) {
        calls.push([] {}, [&order, name] { order += name; }, priority, owner);
    };
    push('x', {}, &order);
    push('w', {});
    push('p', {{Purpose::pulse_start}});
    for (const char name : {'1', '2', '3', '4'})
        push(name, {.guards = true});
    push('o', {Urgency::switch_off(Danger::safe)});
    push('e', {{Purpose::pulse_end}});
    BOOST_TEST(calls.cancel(&order));
    wait_until([&] { return order.size() == 8; }, "the calls");
    BOOST_TEST(order == "eo1p2w34");
}

BOOST_AUTO_TEST_CASE(lost_edges_are_a_gap_even_if_the_rest_alternate) {
    Trace trace;
    trace.rise(100ms);
    trace.levels.add_edge({.when = Time(200ms), .line = 1, .rising = false, .lost = 2});
    BOOST_TEST(trace.reports == "1@100-100 gap@100-200 0@200-200 ");
}

BOOST_AUTO_TEST_CASE(an_encoder_that_skips_or_comes_out_of_order_is_noticed) {
    gpio::Counter counter(gpio::Counter::Mode::quadrature);
    BOOST_TEST(counter.add(1, Time(1ms)));
    BOOST_TEST(!counter.add(2, Time(2ms))); // both lines at once
    BOOST_TEST(counter.count() == 1);
    BOOST_TEST(counter.add(3, Time(4ms)));
    BOOST_TEST(!counter.add(2, Time(4ms))); // the end of a missed pulse
    BOOST_TEST(!counter.add(0, Time(3ms)));
    BOOST_TEST(counter.add(1, Time(5ms)));
    BOOST_TEST(counter.count() == 3);
}

BOOST_AUTO_TEST_CASE(no_name_resembles_that_of_another_pin) {
    for (const auto& [name, wanted] : {std::pair("GPIO17", "gpio 17"),
                                       {"P8_7", "P8_07"},
                                       {"P9_14 [ehrpwm1a]", "P9.14"},
                                       {"P9_42A [ecappwm0]", "P9_42"}})
        BOOST_TEST(gpio::resembles(name, wanted), wanted);
    for (const auto& [name, wanted] : {std::pair("P8_14", "P9_14"),
                                       {"GPIO24", "GPIO4"},
                                       {"SDA1", "GPIO1"},
                                       {"GPIO_GCLK", "GPIO4"},
                                       {"PB1", "PA1"},
                                       {"GPIO1_12", "GPIO11_2"},
                                       {"GPIO17", "17"},
                                       {"SPI_MISO", "SPI_MOSI"}})
        BOOST_TEST(!gpio::resembles(name, wanted), wanted);
}

// The names are from Linux 6.12's trees for the Raspberry Pi and the BeagleBone Black.
BOOST_AUTO_TEST_CASE(a_name_tells_what_the_board_needs_a_line_for) {
    for (const auto& [name, use] : {std::pair("RXD1", "console"),
                                    {"P9_24 [uart1_txd]", "console"},
                                    {"ID_SDA", "I2C"},
                                    {"P9_19 [i2c2_scl]", "I2C"},
                                    {"SD_DATA0_R", "SD card"},
                                    {"[mmc0_clk]", "SD card"},
                                    {"P8_21 [emmc]", "eMMC"},
                                    {"SPI_SCLK", "SPI"},
                                    {"RGMII_TXD0", "Ethernet"}})
        CHECK_CONTAINS(gpio::board_use("soc", 0, name), use);
    for (const char* name : {"GPIO14", "P9_14 [ehrpwm1a]", "GPIO_GCLK", ""})
        BOOST_TEST(gpio::board_use("soc", 14, name) == "");
    CHECK_CONTAINS(gpio::board_use("pinctrl-rp1", 14, "GPIO14"), "console");
}
