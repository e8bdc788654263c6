#include <csignal>

#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <fmt/core.h>

#include "tests/support/daemon.h"
#include "tests/support/i2c_chips.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::string pwm_device(std::string_view chip = "0-0040") {
    return fmt::format("[device.pwm]\ndriver = 'pwm'\nchip = '{}'\n", chip);
}

std::string output(unsigned index, std::string_view keys = "frequency = 200") {
    return fmt::format("[channel.{0}]\ndevice = 'pwm'\nindex = {0}\n{1}\n", index, keys);
}

const std::string online = "[channel.9]\ndevice = 'pwm'\nonline = true\n";

void crash(Daemon& daemon) {
    daemon.process->signal(SIGKILL);
    daemon.process->wait();
}

// Programs that start meanwhile are not root.
struct Unprivileged {
    Unprivileged() { BOOST_TEST_REQUIRE(seteuid(65534) == 0); }
    ~Unprivileged() { BOOST_TEST(seteuid(0) == 0); }
};

// What udev's rule does. False if the output is not exported yet.
bool grant(const std::string& folder) {
    const uid_t user = geteuid();
    bool granted = seteuid(0) == 0;
    for (const char* file : {"/period", "/duty_cycle", "/polarity", "/enable"})
        granted = granted && chmod((folder + file).c_str(), 0666) == 0;
    return seteuid(user) == 0 && granted;
}

} // namespace

BOOST_FIXTURE_TEST_CASE(the_range_spans_the_period, Pca9685) {
    Daemon daemon(pwm_device() + output(0, "frequency = 50") +
                  output(1, "period = '20ms'\nrange = [0, 100]\ninitial = 25"));
    Client client(daemon);
    BOOST_TEST(client.ask("Q") == "O 65535\nO 100");
    client.wait_for_value(1, 25);
    BOOST_TEST(frequency() == 50U);
    BOOST_TEST(duty(0) == 0U);
    BOOST_TEST(duty(1) == 1024U);
    for (const auto& [value, expected] : {std::pair{65535U, 4096U}, {32767, 2048}, {0, 0}}) {
        client.set(0, value);
        BOOST_TEST(duty(0) == expected);
    }

    BOOST_TEST(daemon.stop() == 0);
    BOOST_TEST(duty(1) == 0U);
    BOOST_TEST(read_file(folder() + "/pwm1/enable") == "1\n");
    BOOST_TEST(!contains(daemon.log(), "Could not"));
}

BOOST_FIXTURE_TEST_CASE(a_servo_gets_no_pulse_unasked_and_keeps_its_last, Pca9685) {
    const std::string config =
        pwm_device() + output(0, "duty = ['1ms', '2ms']\nrange = [-90, 90]") + online;
    const auto pulse = [&] { return std::stoi(read_file(folder() + "/pwm0/duty_cycle")); };
    {
        const Daemon daemon(config);
        Client client(daemon);
        client.wait_for_value(9, 1);
        BOOST_TEST(frequency() == 50U);
        BOOST_TEST(duty(0) == 0U);
        CHECK_CONTAINS(client.ask("I 0"), "E 5 ");
        for (const auto& [value, expected] : {std::pair{0, 1000}, {180, 2000}, {90, 1500}}) {
            client.set(0, value);
            BOOST_TEST(pulse() == expected * 1000);
        }
    }
    const Daemon daemon(config);
    Client(daemon).wait_for_value(0, 90);
    BOOST_TEST(pulse() == 1'500'000);
    BOOST_TEST(duty(0) == 308U);
}

BOOST_FIXTURE_TEST_CASE(an_export_left_by_a_crash_is_taken_over_without_a_glitch, Pca9685) {
    const std::string config = pwm_device() + output(0, "frequency = 200\ninitial = 32767");
    Daemon first(config);
    Client(first).wait_for_value(0, 32767);
    crash(first);

    const Fd changes(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
    for (const char* file : {"/unexport", "/pwm0/period", "/pwm0/polarity", "/pwm0/enable"})
        BOOST_TEST_REQUIRE(inotify_add_watch(changes.get(), (folder() + file).c_str(), IN_MODIFY) >
                           0);
    // The driver rewrites all of an output's registers with any change, and never uses this one.
    write_word(6, 0x0100);

    const Daemon second(config);
    Client client(second);
    client.wait_for_value(0, 32767);
    char event[256];
    BOOST_TEST(read(changes.get(), event, sizeof event) == -1);
    BOOST_TEST(read_byte(6) == 1U);
    client.set(0, 65535);
    BOOST_TEST(duty(0) == 4096U);
}

BOOST_FIXTURE_TEST_CASE(period_and_duty_change_in_an_order_that_the_kernel_takes, Pca9685) {
    for (const unsigned hertz : {50, 1017, 50}) {
        Daemon daemon(pwm_device() + output(0, fmt::format("frequency = {}\nrange = [0, 4]\n"
                                                           "initial = 3",
                                                           hertz)));
        Client(daemon).wait_for_value(0, 3);
        BOOST_TEST(frequency() == hertz);
        BOOST_TEST(duty(0) / 2 == 3072U / 2); // the kernel rounds up
        BOOST_TEST(!contains(daemon.log(), "Could not"));
        crash(daemon);
    }
}

BOOST_FIXTURE_TEST_CASE(outputs_that_share_a_period_change_it_together, Pca9685) {
    for (const unsigned hertz : {50, 100}) {
        const std::string keys = fmt::format("frequency = {}\ninitial = 32767", hertz);
        const Daemon daemon(pwm_device() + output(0, keys) + output(1, keys) + output(2, keys));
        for (const unsigned index : {0, 1, 2}) {
            Client(daemon).wait_for_value(index, 32767);
            BOOST_TEST(duty(index) == 2048U);
        }
        BOOST_TEST(frequency() == hertz);
        BOOST_TEST(!contains(daemon.log(), "Could not"));
    }
}

// A BeagleBone's output that is unexported while enabled never runs again.
BOOST_FIXTURE_TEST_CASE(an_output_is_disabled_before_it_is_unexported, Pca9685) {
    const auto serve = [](const std::string& keys) {
        const Daemon daemon(pwm_device() + output(0, keys) + output(1, keys));
        Client(daemon).wait_for_value(1, 0);
    };
    serve("frequency = 50");
    const Fd changes(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
    const auto watch = [&](const char* file) {
        return inotify_add_watch(changes.get(), (folder() + file).c_str(), IN_MODIFY);
    };
    const int unexport = watch("/unexport");
    const std::vector expected{watch("/pwm0/enable"), unexport, watch("/pwm1/enable"), unexport};

    serve("frequency = 100");
    std::vector<int> written;
    for (inotify_event event{}; read(changes.get(), &event, sizeof event) > 0;)
        if (event.mask & IN_MODIFY)
            written.push_back(event.wd);
    BOOST_TEST(written == expected, boost::test_tools::per_element());
}

BOOST_FIXTURE_TEST_CASE(a_refused_output_faults_alone_and_stays_off, Pca9685) {
    Daemon daemon(pwm_device() + output(0, "frequency = 20000\ninitial = 1000") +
                  output(1, "frequency = 50") + output(2, "frequency = 100\ninitial = 1000") +
                  output(3, "frequency = 50\npolarity = 'inversed'\ninitial = 1000") +
                  output(17, "frequency = 50"));
    Client client(daemon);
    CHECK_CONTAINS(client.wait_for_fault(0), "choose a frequency that the chip can make");
    CHECK_CONTAINS(client.wait_for_fault(2), "give them all the same");
    CHECK_CONTAINS(client.wait_for_fault(3), "not every chip has both polarities");
    CHECK_CONTAINS(client.wait_for_fault(17), "index must be from 0 to 16");
    client.set(1, 32767);

    const int requests = std::stoi(daemon.status("pwm", "requests"));
    wait_until([&] { return std::stoi(daemon.status("pwm", "requests")) > requests + 2; },
               "retries");
    BOOST_TEST(frequency() == 50U);
    BOOST_TEST(duty(1) == 2048U);
    BOOST_TEST(duty(0) + duty(2) + duty(3) == 0U);
    BOOST_TEST(count(daemon.log(), "Could not") == 4U);
}

BOOST_FIXTURE_TEST_CASE(an_output_has_one_driver_whatever_its_chip_is_called, Pca9685) {
    std::optional<Daemon> first(pwm_device("pwmchip0") + output(0));
    Client(*first).set(0, 65535);
    const Daemon second(pwm_device("pca9685") + output(0));
    Client client(second);
    CHECK_CONTAINS(client.wait_for_fault(0), "another vaiod drives this output");
    BOOST_TEST(duty(0) == 4096U);
    first.reset();
    client.wait_for_value(0, 0);
}

BOOST_AUTO_TEST_CASE(a_chip_that_returns_under_another_number_gets_its_outputs_back) {
    const Daemon daemon(pwm_device() + output(0) + online);
    Client client(daemon);
    CHECK_CONTAINS(client.wait_for_fault(0), "Could not find PWM chip 0-0040");
    Client listener(daemon);
    listener.listen({9});

    std::optional<Pca9685> chip(std::in_place);
    BOOST_TEST(listener.line() == "9 1");
    client.set(0, 32767);
    chip.reset();
    BOOST_TEST(listener.line() == "9 0");
    CHECK_CONTAINS(client.ask("O 0 65535"), "E 5 ");

    const Pca9685 other(0x41);
    chip.emplace();
    BOOST_TEST(chip->folder().ends_with("pwmchip1"));
    BOOST_TEST(listener.line() == "9 1");
    client.wait_for_value(0, 32767);
    BOOST_TEST(chip->duty(0) == 2048U);
    BOOST_TEST(other.duty(0) == 0U);
    BOOST_TEST(count(daemon.log(), "Could not") == 2U);
}

BOOST_FIXTURE_TEST_CASE(an_output_that_another_program_unexports_is_restored, Pca9685) {
    Daemon daemon(pwm_device() + output(0));
    Client(daemon).set(0, 32767);
    write_file(folder() + "/unexport", "0");
    daemon.wait_for_log("another program unexported it");
    wait_until([&] { return duty(0) == 2048; }, "the output's return");
}

BOOST_FIXTURE_TEST_CASE(udev_is_waited_for_but_not_for_ever, Pca9685) {
    const std::string chip = folder();
    BOOST_TEST_REQUIRE(chmod((chip + "/export").c_str(), 0222) == 0);
    const Folder bin; // the checkout may be closed to other users
    BOOST_TEST_REQUIRE(chmod((bin / "").c_str(), 0755) == 0);
    BOOST_TEST_REQUIRE(run({"install", built_path("vaiod"), bin / "vaiod"}).status == 0);
    bool seen = false;
    Timer udev([&] {
        if (!seen || !grant(chip + "/pwm0"))
            udev.start(20ms);
        seen = access((chip + "/pwm0").c_str(), F_OK) == 0;
    });
    udev.start(20ms);

    const Unprivileged user;
    Daemon daemon(pwm_device() + output(0) + output(1), bin / "vaiod");
    daemon.wait_for_log("Permission denied; give vaiod's user access");
    Client client(daemon);
    CHECK_CONTAINS(client.ask("I 1"), "Permission denied");
    client.set(0, 1);
    BOOST_TEST_REQUIRE(grant(chip + "/pwm1"));
    client.wait_for_value(1, 0);
    BOOST_TEST(count(daemon.log(), "Could not") == 1U);
}

// The class folder is covered by one with a BeagleBone's names, which lead to the real files.
BOOST_FIXTURE_TEST_CASE(beaglebone_names_are_understood, Pca9685) {
    const Folder sys;
    write_file(folder() + "/export", "1");
    shell(fmt::format("cd {} && mkdir -p 48302200.pwm class/pwmchip3/pwm-3:11 && cd class && "
                      "ln -s {}/pwm1 pwm-3:1 && ln -s ../pwm-3:1 {}/npwm pwmchip3 && "
                      "ln -s {} pwmchip3/device",
                      sys / "", folder(), folder(), sys / "48302200.pwm"));
    BOOST_TEST_REQUIRE(mount((sys / "class").c_str(), "/sys/class/pwm", "", MS_BIND, "") == 0);
    const std::unique_ptr<const char, int (*)(const char*)> cover("/sys/class/pwm", umount);

    const Daemon daemon(pwm_device("48302200.pwm") + output(1));
    Client(daemon).set(1, 32767);
    BOOST_TEST(duty(1) == 2048U);
}
