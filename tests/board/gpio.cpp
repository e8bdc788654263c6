// The gpio driver on the kernel's gpio-sim, and on its driver for a PCA9555 expander.

#include <sys/stat.h>

#include "hal/io/sysfs.h"
#include "tests/support/gpio_table.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_FIXTURE_TEST_SUITE(lines, Board)

BOOST_AUTO_TEST_CASE(inputs_give_levels_and_edges_and_idle_is_free) {
    chip.pull(1, true);
    const Daemon daemon(table("", {input("line = 'A'"), input("line = 'B'\nactive_low = true"),
                                   input("line = 'C'\nedge = 'rising'")}));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 0);
    BOOST_TEST(client.get(1) == 0);
    Listener listener(daemon, {0, 1, 2});

    pulse(0);
    BOOST_TEST(listener.line() == "0 1");
    BOOST_TEST(listener.line() == "0 0");
    pulse(2, 2);
    BOOST_TEST(listener.line() == "2 1");
    BOOST_TEST(listener.line() == "2 1");
    client.wait_for_value(2, 0);
    chip.pull(1, false);
    BOOST_TEST(listener.line() == "1 1");
    wait_for_idle(daemon);
}

BOOST_AUTO_TEST_CASE(outputs_are_written_before_the_reply) {
    const Daemon daemon(table("soc", {output("line = 4"), output("line = 'A'\nactive_low = true"),
                                      output("lines = ['D', 1, 5]\ninitial = 3"),
                                      output("line = 2\ninitial = 1")}));
    Client client(daemon);
    const auto levels = [&] {
        std::string text;
        for (unsigned line = 0; line < 6; ++line)
            text += chip.level(line) ? '1' : '0';
        return text;
    };
    BOOST_TEST(levels() == "111100");
    client.set(0, 1);
    client.set(1, 1);
    BOOST_TEST(levels() == "011110");
    client.set(2, 4);
    BOOST_TEST(levels() == "001011");
    BOOST_TEST(client.get(2) == 4);
    BOOST_TEST(client.ask("O 2 8").starts_with("E "));
}

// The server writes the value once the point is ready, which would hide a wrong start.
BOOST_AUTO_TEST_CASE(an_output_holds_its_first_value_from_the_request_on) {
    const auto request = gpio::Request::make("/dev/" + chip.name(), {3, 0, 1},
                                             {.use = gpio::Settings::Use::output, .value = 5});
    BOOST_TEST_REQUIRE(!!request);
    BOOST_TEST((chip.level(3) && !chip.level(0) && chip.level(1)));
}

BOOST_AUTO_TEST_CASE(an_output_that_is_kept_goes_on_at_its_level) {
    chip.pull(1, true);
    const Daemon daemon(table("soc", {output("lines = [0, 1]\ninitial = 'keep'")}));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 2);
    chip.pull(1, false);
    BOOST_TEST(chip.level(1)); // so it is driven
    client.set(0, 1);
    BOOST_TEST((chip.level(0) && !chip.level(1)));
}

BOOST_AUTO_TEST_CASE(bias_and_drive_reach_the_kernel) {
    chip.pull(1, true);
    const Daemon daemon(
        table("soc", {input("line = 0\nbias = 'pull-up'"), input("line = 1\nbias = 'pull-down'"),
                      output("line = 2\ndrive = 'open-drain'\ninitial = 1"),
                      output("line = 3\ndrive = 'open-source'")}));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 1);
    BOOST_TEST(client.get(1) == 0);
    // Both outputs float, and so follow the outside.
    for (const bool high : {true, false}) {
        chip.pull(2, high);
        chip.pull(3, high);
        BOOST_TEST((chip.level(2) == high && chip.level(3) == high));
    }
    chip.pull(2, true);
    client.set(2, 0);
    client.set(3, 1);
    BOOST_TEST((!chip.level(2) && chip.level(3)));
}

BOOST_AUTO_TEST_CASE(several_lines_are_one_number_and_keep_their_order) {
    chip.pull(0, true);
    const Daemon daemon(table("soc", {input("lines = [5, 0, 3]")}));
    BOOST_TEST(Client(daemon).get(0) == 2);
    Listener listener(daemon, {0});
    while_stopped(daemon, [&] {
        chip.pull(3, true);
        chip.pull(5, true);
        chip.pull(0, false);
        chip.pull(3, false);
    });
    for (const char* event : {"0 6", "0 7", "0 5", "0 1"})
        BOOST_TEST(listener.line() == event);
}

BOOST_AUTO_TEST_CASE(bounces_are_left_out) {
    const Daemon daemon(table("soc", {input("line = 0\ndebounce = '1s'")}));
    Listener listener(daemon, {0});
    pulse(0, 3);
    const Time last_edge = now();
    chip.pull(0, true);
    BOOST_TEST(listener.line() == "0 1");
    BOOST_TEST((now() - last_edge >= 1s));
    chip.pull(0, false);
    BOOST_TEST(listener.line() == "0 0");
    BOOST_TEST(listener.pending() == "");
}

BOOST_AUTO_TEST_CASE(an_overflow_is_counted_and_ends_on_the_true_level) {
    const Daemon daemon(table("soc", {input("lines = [0, 1]")}));
    Client client(daemon);
    while_stopped(daemon, [&] { pulse(0, 7); });
    chip.pull(0, true);
    client.wait_for_value(0, 1);
    BOOST_TEST(daemon.status("pi", "overflows") == "0");
    chip.pull(0, false);
    client.wait_for_value(0, 0);

    // One kernel interface drops the first edge here, and the other the last.
    while_stopped(daemon, [&] {
        chip.pull(1, true);
        pulse(0, 520);
        chip.pull(0, true);
    });
    wait_until([&] { return daemon.status("pi", "overflows") == "1"; }, "the overflow");
    BOOST_TEST(client.get(0) == 3);
    const std::string lost = daemon.status("pi", "lost_edges");
    BOOST_TEST((lost.empty() || lost == "18"), lost); // libgpiod 1.6 cannot tell

    Listener listener(daemon, {0});
    chip.pull(0, false);
    BOOST_TEST(listener.line() == "0 2");
}

BOOST_AUTO_TEST_CASE(events_have_the_time_of_their_edge) {
    const Daemon daemon(table("soc", {input("line = 0"), input("line = 1\nmode = 'counter'")}));
    Client listener(daemon);
    BOOST_TEST(listener.ask("+stamps").starts_with("monotonic="));
    listener.listen({0, 1});
    Client(daemon).ask("Q");
    for (const unsigned line : {0, 1}) {
        Time before;
        Time after;
        while_stopped(daemon, [&] {
            before = now();
            chip.pull(line, true);
            let_pass(20ms);
            after = now();
        });
        const std::string event = listener.line();
        const Time when(Duration(std::stoll(event.substr(event.rfind(' ')))));
        BOOST_TEST((before <= when && when <= after), event);
    }
}

BOOST_AUTO_TEST_CASE(a_chip_goes_by_label_parent_or_path) {
    const GpioSim other("other", {"A"});
    other.pull(0, true);
    for (const std::string& name :
         {std::string("other"), other.parent(), other.name(), "/dev/" + other.name(),
          "/sys/bus/platform/devices/" + other.parent()}) {
        const Daemon daemon(table(name, {input("line = 'A'")}));
        BOOST_TEST(Client(daemon).ask("I 0") == "0 1", name);
    }
}

BOOST_AUTO_TEST_CASE(a_line_that_is_not_found_faults_only_its_channel) {
    const GpioSim other("soc", {"far"});
    const Daemon daemon(
        table("", {input("line = 'A'"), input("line = 'twins'"), input("line = 'twin'"),
                   input("lines = ['B', 'far']"), input("line = 'same'")}) +
        fmt::format("[device.one]\ndriver = 'gpio'\nchip = '{}'\n"
                    "[device.both]\ndriver = 'gpio'\nchip = 'soc'\n"
                    "[channel.5]\ndevice = 'one'\n{}\n[channel.6]\ndevice = 'both'\n{}\n",
                    chip.name(), input("line = 8"), input("line = 0")));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 0);
    CHECK_CONTAINS(client.wait_for_fault(1), "the nearest name there is \"twin\"");
    CHECK_CONTAINS(client.wait_for_fault(2), "Could not tell which line \"twin\" is");
    CHECK_CONTAINS(client.wait_for_fault(3), "must be on one chip");
    CHECK_CONTAINS(client.wait_for_fault(4), "Could not find line \"same\"");
    CHECK_CONTAINS(client.wait_for_fault(5), "has lines 0 to 7");
    CHECK_CONTAINS(client.wait_for_fault(6), "Could not tell which GPIO chip \"soc\" is");
}

BOOST_AUTO_TEST_CASE(a_line_goes_by_its_pin_and_no_other_pin_is_offered) {
    const GpioSim header("header", {"P8_14", "P9_14 [ehrpwm1a]", "GPIO24", "P9_16 [b]", "P9_16",
                                    "P9_42 [a]", "P9_42 [b]"});
    header.pull(1, true);
    header.pull(4, true);
    const Daemon daemon(
        table("header", {input("line = 'P9_14'"), input("line = 'P9_16'"), input("line = 'GPIO4'"),
                         input("line = 'P9_42'"), input("line = 'P9_16 [b]'")}));
    Client client(daemon);
    BOOST_TEST(client.ask("I 0") == "0 1");
    BOOST_TEST(client.ask("I 1") == "1 1"); // a whole name goes first
    const std::string missed = client.wait_for_fault(2);
    CHECK_CONTAINS(missed, "give chip and an offset");
    BOOST_TEST(!contains(missed, "GPIO24"));
    CHECK_CONTAINS(client.wait_for_fault(3), "Could not tell which line");
    BOOST_TEST(client.ask("I 4") == "4 0");
}

// The interrupts of gpio-sim cannot be cut, so this checks that none is asked for.
BOOST_AUTO_TEST_CASE(a_line_is_polled_if_its_interrupt_is_not_to_be_used) {
    const Daemon daemon(table("soc", {input("line = 0\ninterrupt = false\npoll = '5ms'"),
                                      input("line = 1\ninterrupt = false\nmode = 'counter'")}));
    Client client(daemon);
    client.wait_for_value(1, 0);
    BOOST_TEST(!contains(read_file("/proc/interrupts"), gpio::consumer));
    chip.pull(0, true);
    client.wait_for_value(0, 1);
    Listener listener(daemon, {0, 1});
    chip.pull(0, false);
    BOOST_TEST(listener.line() == "0 0");
    chip.pull(1, true);
    BOOST_TEST(listener.line() == "1 1");
    BOOST_TEST(!contains(daemon.log(), "no interrupt"));

    const Daemon other(table("soc", {input("line = 2\npoll = '5ms'")}));
    Client(other).wait_for_value(0, 0);
    CHECK_CONTAINS(read_file("/proc/interrupts"), gpio::consumer);
}

BOOST_AUTO_TEST_CASE(a_busy_line_names_its_holder_and_is_taken_when_free) {
    const std::string config = table("soc", {output("line = 0\ninitial = 1"), input("line = 1")});
    Daemon first(config);
    Daemon second(config);
    Client client(second);
    CHECK_CONTAINS(client.wait_for_fault(0), "line 0 is held by \"vaiod\"");
    CHECK_CONTAINS(client.wait_for_fault(1), "line 1 is held by \"vaiod\"");
    let_pass(200ms); // for some retries
    first.stop();
    chip.wait_for_level(0, true);
    client.wait_for_value(1, 0);
    second.wait_for_log("working again");
    BOOST_TEST(count(second.log(), "is held by") == 2);
}

BOOST_AUTO_TEST_CASE(a_forbidden_chip_says_what_to_do) {
    const Folder folder;
    const std::string path = "/dev/" + chip.name();
    write_file(folder / "vaiod.toml",
               table("soc", {input("line = 0")}) + "[[listen]]\nunix = 'socket'\n");
    // Root without its capabilities obeys the mode, and can still run the program.
    BOOST_TEST_REQUIRE(chmod(path.c_str(), 0) == 0);
    Process daemon({"setpriv", "--bounding-set=-dac_override", built_path("vaiod"), "-c",
                    folder / "vaiod.toml"});
    daemon.errors->wait_for("Serving ");
    Client client(connect_to(folder / "socket"));
    CHECK_CONTAINS(client.wait_for_fault(0), path + ": Permission denied; add the user");
    BOOST_TEST_REQUIRE(chmod(path.c_str(), 0600) == 0);
    client.wait_for_value(0, 0);
}

BOOST_AUTO_TEST_CASE(a_chip_may_be_absent_vanish_and_return) {
    chip.unplug();
    Daemon daemon(table("soc", {input("line = 0"), output("line = 1"), "online = true"}));
    Client client(daemon);
    CHECK_CONTAINS(client.wait_for_fault(0), "Could not find the GPIO chip \"soc\"");
    chip.plug();
    client.wait_for_value(2, 1);
    client.set(1, 1);
    Listener listener(daemon, {0});

    chip.unplug();
    client.wait_for_value(2, 0);
    client.wait_for_fault(0);
    client.wait_for_fault(1);
    const GpioSim other("other", {"A"}); // takes its number
    while_stopped(daemon, [&] {
        chip.plug();
        chip.pull(0, true);
    });
    BOOST_TEST(listener.line() == "0 1");
    chip.wait_for_level(1, true);
    daemon.stop();
    daemon.process->errors->wait_for("working again");
    BOOST_TEST(count(daemon.log(), "Could not") == 2);
}

BOOST_AUTO_TEST_CASE(outputs_alone_notice_that_their_chip_was_replaced) {
    const Daemon daemon(table("soc", {output("line = 1")}));
    Client(daemon).set(0, 1);
    while_stopped(daemon, [&] {
        chip.unplug();
        chip.plug();
    });
    chip.wait_for_level(1, true);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_CASE(an_expander_is_served_off_the_loop_and_polled) {
    std::optional<Pca9555> chip(std::in_place);
    Daemon daemon(
        table(chip->device(), {input("lines = [0, 1]\npoll = '5ms'"), output("line = 7")}));
    Client client(daemon);
    client.wait_for_value(0, 0);
    daemon.wait_for_log("so it is polled every 5ms");
    BOOST_TEST(list_folder(fmt::format("/proc/{}/task", daemon.process->pid())).size() == 2);
    client.wait_for_value(1, 0);
    client.set(1, 1);
    BOOST_TEST(chip->outputs() == 0x80);

    // With no listener it is read only when asked.
    wait_for_idle(daemon);
    chip->set_inputs(2);
    let_pass(5ms);
    BOOST_TEST(client.get(0) == 2);
    {
        Listener listener(daemon, {0});
        chip->set_inputs(1);
        BOOST_TEST(listener.line() == "0 1");
    }
    wait_for_idle(daemon);

    chip.reset();
    client.wait_for_fault(0);
    chip.emplace();
    client.wait_for_value(0, 0);
    wait_until([&] { return chip->outputs() == 0x80; }, "the output to be restored");
}

BOOST_AUTO_TEST_CASE(a_polled_line_is_debounced) {
    std::optional<Pca9555> chip(std::in_place);
    const Daemon daemon(table(chip->device(), {input("line = 0\ndebounce = '200ms'")}));
    Client client(daemon);
    client.wait_for_value(0, 0);
    const Time start = now();
    chip->set_inputs(1);
    client.wait_for_value(0, 1);
    BOOST_TEST((now() - start >= 200ms));
}

BOOST_AUTO_TEST_CASE(polled_lines_count_with_no_listener) {
    const Pca9555 chip;
    Daemon daemon(
        table(chip.device(), {input("lines = [0, 1]\nmode = 'quadrature'\nrange = [0, 9]")}));
    Client client(daemon);
    client.wait_for_value(0, 0);
    chip.set_inputs(1);
    client.wait_for_value(0, 1);
    chip.set_inputs(2);
    daemon.wait_for_log("the count may be wrong");
    BOOST_TEST(daemon.status("pi", "illegal_transitions") == "1");
    BOOST_TEST(client.get(0) == 1);
}
