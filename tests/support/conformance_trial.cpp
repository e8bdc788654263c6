#include "tests/support/conformance_trial.h"

#include <fmt/core.h>

namespace vaiod::test::conformance {

std::string Trial::channel(unsigned number, const std::string& keys) const {
    return fmt::format("[channel.{}]\ndevice = 'it'\n{}\n{}\n", number, rig.keys.slave, keys);
}

std::string Trial::config() const {
    std::string text = "[device.it]\n" + device_keys + '\n';
    if (has(silence))
        text += faults_ ? "timeout = '100ms'\n" : "timeout = '5s'\n";
    if (output_keys)
        text += channel(out, rig.keys.output + '\n' + *output_keys);
    if (has(has_input))
        text += channel(in, rig.keys.input + '\n' + input_keys);
    return text + channel(online, "online = true") + rig.keys.more_channels + more_tables;
}

void Trial::launch() {
    rig.daemon = &daemon.emplace(config());
    client.emplace(*daemon);
}

void Trial::start() {
    launch();
    expect(rig.off);
}

void Trial::start_on() {
    start();
    insist(rig.on);
}

void Trial::leave() {
    look();
    away_ = true;
    outage == absence ? rig.plug(false) : rig.mute(true);
}

void Trial::wait_until_missed() {
    watch(
        [&] {
            read();
            return ask(fmt::format("I {}", online)) == fmt::format("{} 0", online) ||
                   (let_pass(10ms), false);
        },
        "the device to be offline");
}

void Trial::come_back() {
    outage == absence ? rig.plug(true) : rig.mute(false);
    away_ = false;
}

void Trial::flip_input() {
    level_ = !level_;
    rig.set_input(level_);
}

bool Trial::write(uint32_t value) {
    const std::string reply = ask(fmt::format("O {} {}", out, value));
    if (!reply.empty()) {
        BOOST_TEST_REQUIRE(reply.starts_with("E 5 "), "a write gave " << reply);
        return false;
    }
    BOOST_TEST_REQUIRE(!away_, "a write was acknowledged while the device was away");
    const uint32_t held = rig.output();
    BOOST_TEST_REQUIRE(held == value, value << " was acknowledged, but the hardware has " << held);
    return true;
}

void Trial::insist(uint32_t value) {
    watch([&] { return write(value) || (let_pass(10ms), false); }, "an acknowledgement");
}

bool Trial::read() {
    if (!has(has_input))
        return !away_;
    const std::string reply = ask(fmt::format("I {}", in));
    if (reply.starts_with("E 5 "))
        return false;
    BOOST_TEST_REQUIRE(reply == fmt::format("{} {:d}", in, level_),
                       "the input is " << level_ << ", but a read gave " << reply);
    return true;
}

void Trial::forbid(std::optional<uint32_t> value) {
    forbidden_.reset();
    look();
    forbidden_ = value;
}

void Trial::expect(uint32_t value) {
    watch([&] { return seen_ == value; }, fmt::format("the hardware to hold {}", value));
    const std::string wanted = fmt::format("{} {}", out, value);
    watch(
        [&] {
            return (read() && (!output_keys || ask(fmt::format("I {}", out)) == wanted) &&
                    ask(fmt::format("I {}", online)) == fmt::format("{} 1", online)) ||
                   (let_pass(10ms), false);
        },
        "the device to be online, with the reading " + wanted);
}

void Trial::expect_lasting(uint32_t value) {
    expect(value);
    const Time end = now() + 150ms;
    watch(
        [&] {
            BOOST_TEST_REQUIRE(*seen_ == value);
            return now() >= end;
        },
        "time to pass");
}

void Trial::stop_and_expect_off() {
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(!contains(daemon->log(), "Could not write the safe value"));
    if (has(holds))
        BOOST_TEST(rig.output() == rig.off);
}

void Trial::watch(const std::function<bool()>& condition, std::string_view what) {
    wait_until([&] { return look(), condition(); }, what);
}

void Trial::look() {
    if (away_ && outage == absence)
        return;
    const uint32_t held = rig.output();
    if (held == forbidden_ && held != seen_)
        BOOST_FAIL("the hardware was given " << held);
    seen_ = held;
}

std::string Trial::ask(const std::string& command) {
    client->send(command + '\n');
    watch([&] { return contains(client->pending(), "\n"); }, "the reply to " + command);
    std::string reply = client->line();
    if (!reply.empty() && !reply.starts_with("E "))
        BOOST_TEST_REQUIRE(client->line() == "");
    return reply;
}

} // namespace vaiod::test::conformance
