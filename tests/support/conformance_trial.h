#pragma once

#include "tests/support/conformance.h"

namespace vaiod::test::conformance {

// One run of a scenario: a rig, the daemon that serves it, and the steps that scenarios are made
// of.
class Trial : Pinned {
public:
    // Channels.
    static constexpr unsigned out = 0;
    static constexpr unsigned in = 1;
    static constexpr unsigned online = 2;

    // `outage` is the kind that leave() makes: absence, silence or none. With `faults`, the
    // device's timeout is short, and a loaded machine may fail any command.
    Trial(Rig& rig, unsigned traits, unsigned outage, bool faults)
        : rig(rig), outage(outage), traits_(traits), faults_(faults) {}

    bool has(unsigned traits) const { return (traits_ & traits) == traits; }
    bool is_away() const { return away_; }
    std::string config() const;
    // Returns the table of a channel of the rig's device.
    std::string channel(unsigned number, const std::string& keys) const;

    void launch();
    void start();    // and waits until the output is off
    void start_on(); // and then switches it on

    void leave();
    void wait_until_missed(); // the daemon knows of the outage
    void come_back();
    void flip_input();

    // Whether it was acknowledged. Any error but 5 fails the test, and so does an acknowledgement
    // of what the hardware does not hold.
    bool write(uint32_t value);
    void insist(uint32_t value);
    // Whether it gave a value. Any error but 5 fails the test, and so does a stale value.
    bool read();

    // From now on, the hardware's output must not change to this.
    void forbid(std::optional<uint32_t> value);
    // Waits until the hardware holds `value`, and the daemon says so and reads the input.
    void expect(uint32_t value);
    void expect_lasting(uint32_t value); // and nothing that comes late changes it
    void stop_and_expect_off();
    // As wait_until(), with an eye on what is forbidden.
    void watch(const std::function<bool()>& condition, std::string_view what);

    Rig& rig;
    unsigned outage;
    std::string device_keys = rig.keys.device;
    // Without them, the file has no output.
    std::optional<std::string> output_keys = "safe = " + std::to_string(rig.off) + '\n';
    std::string input_keys;
    // These are the scenario's own devices and channels.
    std::string more_tables;
    std::optional<Daemon> daemon;
    std::optional<Client> client;

private:
    void look();
    std::string ask(const std::string& command);

    unsigned traits_;
    bool faults_;
    bool away_ = false;
    bool level_ = false;
    std::optional<uint32_t> forbidden_;
    std::optional<uint32_t> seen_;
};

} // namespace vaiod::test::conformance
