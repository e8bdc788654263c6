#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "hal/device/device.h"
#include "hal/drivers/iio/chip.h"
#include "tests/support/daemon.h"
#include "tests/support/i2c_chips.h"

namespace vaiod {
extern const Driver iio_driver;
}

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::string iio_device(std::string_view name = "ads1015") {
    return fmt::format("[device.iio]\ndriver = 'iio'\nname = '{}'\npoll = '10ms'\n", name);
}

std::string channel(unsigned number, std::string_view attribute, std::string_view keys = "") {
    return fmt::format("[channel.{}]\ndevice = 'iio'\nattribute = '{}'\n{}\n", number, attribute,
                       keys);
}

const std::string online = "[channel.9]\ndevice = 'iio'\nonline = true\n";

std::string buffered(std::string_view name, std::string_view keys = "") {
    return fmt::format("[device.iio]\ndriver = 'iio'\nname = '{}'\nbuffered = true\n{}\n", name,
                       keys);
}

bool is_enabled(const std::string& folder) {
    return read_file(folder + "/buffer/enable") == "1\n";
}

const std::string timers = "/sys/kernel/config/iio/triggers/hrtimer";

// An ADC that can capture into its buffer.
struct BufferedAdc : Ads1115 {
    static constexpr const char* trigger = "/sys/kernel/config/iio/triggers/hrtimer/tick";

    BufferedAdc() {
        BOOST_TEST_REQUIRE(mkdir(trigger, 0755) == 0);
        write_file(folder() + "/trigger/current_trigger", "tick");
        write_file(folder() + "/scan_elements/in_voltage0_en", "1");
    }
    ~BufferedAdc() { rmdir(trigger); }

    void capture() const { write_file(folder() + "/buffer/enable", "1"); }
    bool is_capturing() const { return is_enabled(folder()); }
};

// Makes the reading of raw values fail or hang, as no driver on the board does, in all programs
// that start from now on. It cannot be undone, so only the last test may use it.
class Interference {
public:
    unsigned failures = 0; // so many of the next readings give EAGAIN
    bool hanging = false;

    bool holds_a_reading() const { return held_.has_value(); }
    void release() {
        hanging = false;
        answer(*std::exchange(held_, std::nullopt), 0);
    }

private:
    static Fd intercept_pread() {
        sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
                               BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_pread64, 0, 1),
                               BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
                               BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
        const sock_fprog filter{std::size(rules), rules};
        Fd calls(static_cast<int>(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                                          SECCOMP_FILTER_FLAG_NEW_LISTENER, &filter)));
        BOOST_TEST_REQUIRE(calls.get() >= 0);
        return calls;
    }

    void serve() {
        seccomp_notif call{};
        if (ioctl(calls_.get(), SECCOMP_IOCTL_NOTIF_RECV, &call) < 0)
            return;
        const bool raw =
            real_path(fmt::format("/proc/{}/fd/{}", call.pid, call.data.args[0])).ends_with("_raw");
        if (raw && hanging) {
            held_ = call.id;
        } else if (raw && failures > 0) {
            --failures;
            answer(call.id, EAGAIN);
        } else {
            answer(call.id, 0);
        }
    }

    void answer(uint64_t id, int error) const {
        seccomp_notif_resp response{.id = id, .error = -error};
        response.flags = error ? 0 : SECCOMP_USER_NOTIF_FLAG_CONTINUE;
        ioctl(calls_.get(), SECCOMP_IOCTL_NOTIF_SEND, &response);
    }

    std::optional<uint64_t> held_;
    Fd calls_ = intercept_pread();
    Poll poll_{calls_.get(), [this](unsigned) { serve(); }};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(an_input_is_read_and_makes_events, Ads1115) {
    set(0x1234);
    const Daemon daemon(iio_device() + channel(0, "in_voltage0"));
    Client client(daemon);
    BOOST_TEST(client.ask("Q") == "I 65535");
    BOOST_TEST(client.get(0) == 0x1234U);
    client.listen({0});
    for (const int16_t raw : {1000, 32767}) {
        set(raw);
        BOOST_TEST(client.line() == fmt::format("0 {}", raw));
    }
}

BOOST_FIXTURE_TEST_CASE(a_negative_value_is_clamped_unless_the_range_has_it, Ads1115) {
    set(-2);
    const Daemon daemon(iio_device() + channel(0, "in_voltage0_raw") +
                        channel(1, "in_voltage0-voltage1", "range = [-32768, 32767]"));
    BOOST_TEST(Client(daemon).ask("I") == "0 0\n1 32766");
}

BOOST_FIXTURE_TEST_CASE(an_input_that_nobody_wants_is_not_read, Ads1115) {
    const Daemon daemon(iio_device() + channel(0, "in_voltage0"));
    BOOST_TEST(Client(daemon).get(0) == 0U);
    const std::string requests = daemon.status("iio", "requests");
    let_pass(100ms);
    BOOST_TEST(daemon.status("iio", "requests") == requests);
}

BOOST_FIXTURE_TEST_CASE(an_output_is_written_and_goes_safe, DummyDac) {
    Daemon daemon(iio_device("dac") +
                  channel(0, "out_voltage0", "range = [-100, 100]\ninitial = 150"));
    Client client(daemon);
    client.wait_for_value(0, 150);
    BOOST_TEST(value() == 50);
    client.set(0, 1);
    BOOST_TEST(value() == -99);
    BOOST_TEST(daemon.stop() == 0);
    BOOST_TEST(value() == 0);
}

BOOST_FIXTURE_TEST_CASE(a_channel_with_no_raw_value_gives_its_processed_one, DummyDac) {
    const Daemon daemon(iio_device("dac") + channel(0, "in_steps") + channel(1, "in_steps_input"));
    BOOST_TEST(Client(daemon).ask("I") == "0 47\n1 47");
}

BOOST_FIXTURE_TEST_CASE(scale_and_offset_are_a_channels_own_or_shared, DummyDac,
                        *boost::unit_test::tolerance(1e-9)) {
    Batch batch{.anew = true};
    for (const char* stem : {"in_voltage0", "in_voltage1-voltage2", "in_accel_x"}) {
        const auto point = std::make_shared<IioPoint>();
        point->stem = stem;
        batch.items.push_back({.point = point});
    }
    Master master;
    BOOST_TEST_REQUIRE(IioChip(master, "dac").set_up(batch).text == "");
    const Scale own = batch.items[0].scale.value();
    BOOST_TEST(own.factor == 0.001333e-3);
    BOOST_TEST(own.offset == 7.0);
    BOOST_TEST(own.unit == "V");
    const Scale shared = batch.items[1].scale.value();
    BOOST_TEST(shared.factor == 0.000001344e-3);
    BOOST_TEST(shared.offset == 0.0);
    BOOST_TEST(!batch.items[2].scale);
}

BOOST_FIXTURE_TEST_CASE(a_missing_attribute_faults_alone, Ads1115) {
    const Daemon daemon(iio_device() + channel(0, "in_voltage7") + channel(1, "in_voltage3"));
    Client client(daemon);
    const std::string fault = client.wait_for_fault(0);
    CHECK_CONTAINS(fault, "Could not find in_voltage7");
    CHECK_CONTAINS(fault, "in_voltage0-voltage1, ");
    BOOST_TEST(client.get(1) == 0U);
}

BOOST_AUTO_TEST_CASE(chips_of_one_name_are_told_apart_by_their_address) {
    const Ads1115 first(0x48);
    const Ads1115 second(0x49);
    second.set(7);
    const Daemon vague(iio_device() + channel(0, "in_voltage0"));
    CHECK_CONTAINS(Client(vague).wait_for_fault(0), "iio:device1 = ads1015 = 0-0049");
    const Daemon exact(iio_device(second.device()) + channel(0, "in_voltage0"));
    BOOST_TEST(Client(exact).get(0) == 7U);
}

BOOST_AUTO_TEST_CASE(an_adc_may_come_late_go_and_return) {
    for (const std::string& device : {iio_device(), buffered("ads1015")}) {
        const Daemon daemon(device + channel(0, "in_voltage0"));
        Client client(daemon);
        CHECK_CONTAINS(client.wait_for_fault(0), "Could not find IIO device ads1015");
        Client listener(daemon);
        listener.listen({0});
        for (const int16_t raw : {11, 22}) {
            std::optional<Ads1115> adc(std::in_place);
            adc->set(raw);
            // It may be read before it is set.
            while (listener.line() != fmt::format("0 {}", raw)) {
            }
            BOOST_TEST(client.get(0) == static_cast<uint32_t>(raw));
            adc.reset();
            client.wait_for_fault(0);
            wait_until([&] { return list_folder(timers).empty(); }, "the timer's removal");
        }
    }
}

BOOST_AUTO_TEST_CASE(an_idle_dac_is_missed_and_gets_its_value_back) {
    std::optional<DummyDac> dac(std::in_place);
    const Daemon daemon(iio_device("dac") + channel(0, "out_voltage0") + online);
    Client client(daemon);
    client.set(0, 123);
    client.listen({9});
    dac.reset();
    BOOST_TEST(client.line() == "9 0");
    dac.emplace();
    BOOST_TEST(client.line() == "9 1");
    wait_until([&] { return dac->value() == 123; }, "the output's return");
}

BOOST_FIXTURE_TEST_CASE(a_buffer_is_disabled_once_nobody_reads_it, BufferedAdc) {
    capture();
    Daemon daemon(iio_device() + channel(0, "in_voltage0"));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 0U);
    BOOST_TEST(!is_capturing());

    Fd reader(open("/dev/iio:device0", O_RDONLY | O_CLOEXEC));
    capture();
    CHECK_CONTAINS(client.wait_for_fault(0), "another program captures from it");
    BOOST_TEST(is_capturing());

    reader = {};
    set(5);
    BOOST_TEST(client.get(0) == 5U);
    BOOST_TEST(!is_capturing());
}

BOOST_FIXTURE_TEST_CASE(a_buffer_runs_only_while_it_is_needed, Ads1115) {
    set(-2);
    Daemon daemon(buffered("ads1015") + channel(0, "in_voltage2", "range = [-10, 1000]") +
                  channel(1, "in_voltage1") + channel(2, "in_voltage7"));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 8U);
    CHECK_CONTAINS(client.ask("I 1"), "together with the other inputs");
    CHECK_CONTAINS(client.ask("I 2"), "scan_elements");
    wait_until([&] { return list_folder(timers).empty(); }, "the timer's removal");
    BOOST_TEST(!is_enabled(folder()));

    set(90);
    BOOST_TEST(client.get(0) == 100U);
    client.listen({0});
    set(91);
    BOOST_TEST(client.line() == "0 101");
    BOOST_TEST(daemon.stop() == 0);
    BOOST_TEST(!is_enabled(folder()));
    BOOST_TEST(list_folder(timers).empty());
}

BOOST_FIXTURE_TEST_CASE(inputs_of_several_types_are_captured_beside_an_output, DummyDac) {
    const std::string wide = "range = [-100, 100]";
    const Daemon daemon(buffered("dac", "watermark = 4") + channel(0, "in_accel_x", wide) +
                        channel(1, "in_voltage0") + channel(2, "in_voltage1-voltage2", wide) +
                        channel(3, "out_voltage0"));
    Client client(daemon);
    BOOST_TEST(client.get(0) == 200U); // 344, clamped
    BOOST_TEST(client.get(1) == 7U);
    BOOST_TEST(client.get(2) == 67U);
    client.set(3, 12);
    wait_until([&] { return !is_enabled(folder()); }, "the end of capture, to read the output");
    BOOST_TEST(value() == 12);
}

BOOST_FIXTURE_TEST_CASE(a_trigger_that_is_missing_or_stops_is_a_fault, Ads1115) {
    const std::string tick = timers + "/tick";
    Daemon daemon(buffered("ads1015", "trigger = 'tick'\ntimeout = '300ms'") +
                  channel(0, "in_voltage0"));
    Client client(daemon);
    CHECK_CONTAINS(client.wait_for_fault(0), "Could not find IIO trigger tick");
    set(1);
    BOOST_TEST_REQUIRE(mkdir(tick.c_str(), 0755) == 0);
    client.wait_for_value(0, 1);
    const std::string trigger = *find_device({"/sys/bus/iio/devices/trigger", ""}, "tick");
    write_file(trigger + "/sampling_frequency", "1");
    CHECK_CONTAINS(client.wait_for_fault(0), "no sample came for 300ms");
    set(2);
    write_file(trigger + "/sampling_frequency", "100");
    client.wait_for_value(0, 2);

    // Only now: the kernel crashes over a timer that was removed while it ran.
    BOOST_TEST_REQUIRE(daemon.stop() == 0);
    BOOST_TEST_REQUIRE(!is_enabled(folder()));
    BOOST_TEST(rmdir(tick.c_str()) == 0);
}

BOOST_FIXTURE_TEST_CASE(our_own_capture_is_not_blamed_on_another_program, Ads1115) {
    const Daemon daemon(buffered("ads1015") + channel(0, "in_voltage0") +
                        "[device.polled]\ndriver = 'iio'\nname = 'ads1015'\n"
                        "[channel.1]\ndevice = 'polled'\nattribute = 'in_voltage1'\n");
    Client listener(daemon);
    listener.listen({0});
    Client(daemon).wait_for_reply("I 1", "vaiod's own capture");
}

BOOST_FIXTURE_TEST_CASE(a_full_buffer_keeps_its_time_stamps_and_a_new_input_faults_no_other,
                        DummyDac) {
    struct Input : Point::Owner {
        std::string label() const override { return "input"; }
        void became_faulty() override { ++faults; }
        void sampled(const Sample& sample) override { times.push_back(sample.changed.latest); }

        unsigned faults = 0;
        std::vector<Time> times;
    } old, added;
    Source source;
    Keys keys(source, "", 0);
    keys.add("name", {std::string("dac")});
    keys.add("buffered", {true});
    keys.add("sampling_frequency", {int64_t{2000}});
    keys.add("timeout", {std::string("60s")});
    auto device = iio_driver.read_device("iio", keys);
    Points points;
    const auto add = [&](Input& input, std::string stem) {
        Keys channel(source, "", 0);
        channel.add("attribute", {stem});
        points.push_back(device->read_point(channel));
        points.back()->owner = &input;
        points.back()->watched = true;
        device->assign(points);
        wait_until([&] { return !input.times.empty(); }, "a sample");
    };
    add(old, "in_accel_x");
    add(added, "in_voltage0");

    // The loop stands still meanwhile.
    old.times.clear();
    while (read_file(folder() + "/buffer/data_available") != "4096\n")
        usleep(50'000);
    const Time full = now();
    wait_until([&] { return !old.times.empty(); }, "the samples");
    BOOST_TEST(device->node().counters["overflows"] == 1U);
    BOOST_TEST((old.times.front() < old.times.at(4095) && old.times.at(4095) < full));
    BOOST_TEST(old.faults == 0U);

    device.reset();
    wait_until([&] { return list_folder(timers).empty(); }, "the timer's removal");
    BOOST_TEST(!is_enabled(folder()));
}

BOOST_AUTO_TEST_CASE(keys_of_the_other_way_to_read_are_mistakes) {
    CHECK_CONTAINS(mistakes(iio_device() + "watermark = 2\n" + channel(0, "in_voltage0")),
                   "add buffered = true");
    CHECK_CONTAINS(mistakes(buffered("adc") + channel(0, "in_voltage0", "poll = '1s'")),
                   "remove poll");
}

BOOST_FIXTURE_TEST_CASE(a_reading_that_fails_or_hangs_harms_nothing_else, Ads1115) {
    const DummyDac dac;
    Interference interference;
    Daemon daemon(iio_device() + channel(0, "in_voltage0") +
                  "[device.dac]\ndriver = 'iio'\nname = 'dac'\n"
                  "[channel.1]\ndevice = 'dac'\nattribute = 'out_voltage0'\n");
    Client client(daemon);
    set(1);
    interference.failures = 3;
    BOOST_TEST(client.get(0) == 1U);
    BOOST_TEST(interference.failures == 0U);

    interference.failures = UINT_MAX;
    CHECK_CONTAINS(client.wait_for_fault(0), "Resource temporarily unavailable");
    CHECK_CONTAINS(client.ask("I 0"), "E 5 ");

    interference.failures = 0;
    interference.hanging = true;
    client.send("I 0\n");
    wait_until([&] { return interference.holds_a_reading(); }, "a reading");
    Client(daemon).set(1, 9);
    BOOST_TEST(dac.value() == 9);
    interference.release();
    BOOST_TEST(client.line() == "0 1");
    daemon.wait_for_log("working again");
    BOOST_TEST(count(daemon.log(), "Could not") == 1U);
}
