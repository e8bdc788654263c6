#pragma once

#include "hal/device/keys.h"
#include "hal/device/node.h"
#include "hal/device/urgency.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

// Carries messages to and from the units, in order, though it may lose some. It keeps trying to
// open its port.
class Transport : Pinned {
public:
    // Called from the loop, never from inside send(), flush() or withdraw().
    class User {
    public:
        virtual void opened() = 0;
        virtual void lost(const Error& why) = 0; // also after each failed try to open
        virtual void received(const Message& message, Time when) = 0;

    protected:
        ~User() = default;
    };

    virtual ~Transport() = default;

    // When it takes the next message. Until then the user holds it back.
    virtual Time ready_at() const { return {}; }
    // Only while it is open. flush() follows each batch.
    virtual void send(const Message& message) = 0;
    virtual void flush() {}
    // Drops what still waits to go to this unit.
    virtual void withdraw(uint8_t /*unit*/) {}
    // As Device::hurry().
    virtual void hurry(Urgency urgency) = 0;
    // `message` makes an output safe. If an earlier one for that object is stuck where it cannot be
    // dropped, this one is put behind it, though the unit does not answer.
    virtual void undo(const Message& /*message*/) {}
    // Works the units' reset line, where there is one. lost() may be called at once.
    virtual void reset_hardware(const Error& /*why*/) {}
    // No unit is there, and all have had time to boot. opened() may follow, with no lost().
    virtual void nobody_answers() {}
};

// A transport's settings.
struct Route {
    std::string name;         // for people: "/dev/ttyACM0"
    Duration timeout = 200ms; // of a reply
    Duration boot_time{};     // for which silence is no fault, after the port opens or a RESET
    Duration pace{};          // the least time from one request to the next
    Duration turn{};          // of a request and its reply, on a line where replies can clash
    std::string_view advice;  // on a unit that does not answer
    std::function<std::unique_ptr<Transport>(Transport::User& user, Node& node)> open;
};

Route read_route(Keys& keys);

} // namespace vaiod::rioc
