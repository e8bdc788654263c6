// The gpio driver on the kernel's gpio-sim, and on its driver for a PCA9555 expander.

#include <csignal>

#include <sys/stat.h>

#include "hal/gpio/kernel.h"
#include "hal/io/sysfs.h"
#include "tests/support/daemon.h"
#include "tests/support/gpio_sim.h"
#include "tests/support/i2c_chips.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// Device "pi", with channels numbered from 0.
std::string table(const std::string& chip, const std::vector<std::string>& channels) {
    std::string text = "[device.pi]\ndriver = 'gpio'\n";
    if (!chip.empty())
        text += "chip = '" + chip + "'\n";
    for (size_t i = 0; i < channels.size(); ++i)
        text += fmt::format("[channel.{}]\ndevice = 'pi'\n{}\n", i, channels[i]);
    return text;
}

std::string input(const std::string& keys) {
    return "direction = 'input'\n" + keys;
}

std::string output(const std::string& keys) {
    return "direction = 'output'\n" + keys;
}

struct Listener : Client {
    Listener(const Daemon& daemon, std::initializer_list<unsigned> channels) : Client(daemon) {
        listen(channels);
        Client(daemon).ask("Q"); // by its reply, the daemon has read all that was sent before
    }
};

// Holds the daemon up, so that edges gather in the kernel.
void while_stopped(const Daemon& daemon, const std::function<void()>& action) {
    const std::string status = fmt::format("/proc/{}/status", daemon.process->pid());
    daemon.process->signal(SIGSTOP);
    wait_until([&] { return contains(read_file(status), "(stopped)"); }, "the daemon to stop");
    action();
    daemon.process->signal(SIGCONT);
}

// How often the daemon's loop has gone to sleep.
std::string sleeps(const Daemon& daemon) {
    const std::string status = read_file(fmt::format("/proc/{}/status", daemon.process->pid()));
    return status.substr(status.find("voluntary_ctxt_switches"));
}

void wait_for_idle(const Daemon& daemon) {
    wait_until(
        [&] {
            const std::string before = sleeps(daemon);
            let_pass(300ms);
            return sleeps(daemon) == before;
        },
        "the daemon to sleep without waking");
}

struct Board {
    GpioSim chip{"soc", {"A", "B", "C", "D", "", "", "twin", "twin"}};

    void pulse(unsigned line, int times = 1) const {
        for (int i = 0; i < times; ++i) {
            chip.pull(line, true);
            chip.pull(line, false);
        }
    }
};

// Its lines have no interrupt.
struct Pca9555 : I2cChip {
    Pca9555() : I2cChip("pca9555", 0x20) {}

    void set_inputs(uint8_t levels) const { write_word(0, levels << 8); }
    unsigned outputs() const { return read_byte(2); }
};

} // namespace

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
    BOOST_TEST((now() - last_edge >= 990ms)); // the kernel's timer counts in ticks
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

BOOST_AUTO_TEST_CASE(a_counter_counts_the_edges_that_are_named_and_wraps) {
    const auto counter = [](const std::string& keys) { return input("mode = 'counter'\n" + keys); };
    const Daemon daemon(
        table("soc", {counter("line = 0\nrange = [0, 2]"), counter("line = 1\nactive_low = true"),
                      counter("line = 2\nedge = 'both'"),
                      counter("line = 3\nedge = 'falling'\nactive_low = true"),
                      counter("line = 4\nedge = 'falling'\ndebounce = '1s'")}));
    Client client(daemon);
    BOOST_TEST(client.ask("Q").starts_with("I 2\nI 4294967295\n"));
    Listener listener(daemon, {0, 4});
    pulse(0, 4);
    for (const char* event : {"0 1", "0 2", "0 0", "0 1"})
        BOOST_TEST(listener.line() == event);
    for (const auto& [line, count] : {std::pair(1, 2), {2, 5}, {3, 3}}) {
        pulse(line, 2);
        chip.pull(line, true);
        client.wait_for_value(line, count);
    }
    pulse(4, 3);
    chip.pull(4, true);
    let_pass(1500ms);
    BOOST_TEST(client.get(4) == 0);
    chip.pull(4, false);
    BOOST_TEST(listener.line() == "4 1");
    BOOST_TEST(client.ask("I") == "0 1\n1 2\n2 5\n3 3\n4 1");
}

BOOST_AUTO_TEST_CASE(a_count_outlasts_its_chip) {
    const Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'")}));
    Client client(daemon);
    pulse(0, 3);
    client.wait_for_value(0, 3);
    chip.unplug();
    client.wait_for_fault(0);
    while_stopped(daemon, [&] {
        chip.plug();
        chip.pull(0, true); // which is no edge
    });
    client.wait_for_value(0, 3);
    chip.pull(0, false);
    chip.pull(0, true);
    client.wait_for_value(0, 4);
}

BOOST_AUTO_TEST_CASE(after_an_overflow_a_count_is_right_or_in_doubt) {
    Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'")}));
    Client client(daemon);
    while_stopped(daemon, [&] {
        pulse(0, 520);
        chip.pull(0, true);
    });
    wait_until([&] { return daemon.status("pi", "overflows") == "1"; }, "the overflow");
    if (daemon.status("pi", "lost_edges").empty()) { // libgpiod 1.6
        daemon.wait_for_log("channel 0: the count may be wrong");
        BOOST_TEST(daemon.status("pi", "doubtful_counts") == "1");
    } else {
        client.wait_for_value(0, 521);
        BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");
    }
    const uint32_t before = client.get(0);
    chip.pull(0, false);
    pulse(0, 2);
    client.wait_for_value(0, before + 2);
}

BOOST_AUTO_TEST_CASE(quadrature_counts_four_to_a_cycle_in_both_directions) {
    Daemon daemon(table(
        "soc", {input("lines = [0, 1]\nmode = 'quadrature'"),
                input("lines = [2, 3]\nmode = 'quadrature'\nactive_low = true\nrange = [0, 99]")}));
    const auto cycle = [&](unsigned leader, unsigned follower) {
        for (const bool high : {true, false}) {
            chip.pull(leader, high);
            chip.pull(follower, high);
        }
    };
    constexpr uint32_t zero = 1U << 31;
    Client client(daemon);
    BOOST_TEST(client.get(0) == zero);
    Listener listener(daemon, {0});
    cycle(0, 1);
    while_stopped(daemon, [&] {
        cycle(1, 0);
        cycle(1, 0);
    });
    for (const int count : {1, 2, 3, 4, 3, 2, 1, 0, -1, -2, -3, -4})
        BOOST_TEST(listener.line() == fmt::format("0 {}", zero + count));
    cycle(3, 2);
    client.wait_for_value(1, 96);
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");

    while_stopped(daemon, [&] {
        for (int i = 0; i < 260; ++i)
            cycle(2, 3);
    });
    daemon.wait_for_log("channel 1: the count may be wrong");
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
    CHECK_CONTAINS(client.wait_for_fault(0), path + ": Permission denied; add the daemon's user");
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
