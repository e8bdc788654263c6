#pragma once

#include <memory>

#include "tests/support/daemon.h"

// The scenarios that every driver passes, with the built daemon and the driver's own hardware.

namespace vaiod::test::conformance {

// What a rig's hardware has. A scenario that needs more is left out.
enum Trait : unsigned {
    absence = 1,     // plug() works
    silence = 2,     // mute() works, and the device has the key `timeout`
    restarts = 4,    // restart() works
    has_input = 8,   // set_input() works
    holds = 16,      // output() still shows the last value when the daemon has let go
    other_keys = 32, // there is a `changed_device`
    everything = 63,
};

// Hardware with one output and one input. It starts plugged in, with the input at 0.
class Rig : Pinned {
public:
    virtual ~Rig() = default;

    // What the hardware holds, as a client would write it. Not called while it is unplugged.
    virtual uint32_t output() = 0;
    // Also called during an outage. The level outlasts that, and a restart.
    virtual void set_input(bool /*level*/) {}
    // Gives or takes the port, connection or chip.
    virtual void plug(bool /*plugged*/) {}
    // The port stays, but what is sent either way is lost.
    virtual void mute(bool /*muted*/) {}
    // The hardware loses its output and its set-up. Also called during an outage.
    virtual void restart() {}

    struct ConfigKeys {
        std::string device;
        std::string changed_device; // other keys for the same hardware
        std::string output;
        std::string input;
        std::string slave; // what names the slave, added to every channel
        // These are a second output and input, if the rig has them. Clients load the device there.
        std::string spare_output;
        std::string spare_input;
        std::string more_channels; // from 3 to 9, for the rig's own use
    } keys;
    // Hardware that forgets its output should have an `off` that it does not start with.
    uint32_t off = 0;
    uint32_t on = 1;
    const Daemon* daemon = nullptr;
};

// Adds a suite with each scenario that `traits` allow. Every case gets a new rig.
bool join(const char* name, unsigned traits, const std::function<std::unique_ptr<Rig>()>& make);

} // namespace vaiod::test::conformance

// The arguments after `Type` go to its constructor.
#define CONFORMANCE(name, traits, Type, ...)                                                       \
    [[maybe_unused]] const bool name##_joined = vaiod::test::conformance::join(                    \
        #name, traits, [] { return std::make_unique<Type>(__VA_ARGS__); })
