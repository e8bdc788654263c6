#pragma once

#include <algorithm>

#include "hal/device/keys.h"
#include "hal/device/node.h"
#include "hal/device/urgency.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

// A Transport carries messages to and from the units in order, though it may lose some. It keeps
// trying to open its port.
class Transport : Pinned {
public:
    // A User is called from the loop, and never from inside send(), flush() or withdraw().
    class User {
    public:
        virtual void opened() = 0;
        // This is also called after each failed try to open the port.
        virtual void lost(const Error& why) = 0;
        virtual void received(const Message& message, Time when) = 0;

    protected:
        ~User() = default;
    };

    virtual ~Transport() = default;

    // Returns when the transport takes the next message. Until then the user holds it back.
    virtual Time ready_at() const { return {}; }
    // Sends a message. The port must be open, and flush() must follow each batch.
    virtual void send(const Message& message) = 0;
    virtual void flush() {}
    // Drops what still waits to go to this unit.
    virtual void withdraw(uint8_t /*unit*/) {}
    // Lifts the back-off of a port that is closed, since an urgent write waits.
    virtual void hurry(Urgency urgency) = 0;
    // Offers a message that makes an output safe. If an earlier one for that object is stuck where
    // it cannot be dropped, this one is put behind it, even if the unit does not answer.
    virtual void undo(const Message& /*message*/) {}
    // Works the units' reset line, where there is one. lost() may be called at once.
    virtual void reset_hardware(const Error& /*why*/) {}
    // Tells the transport that no unit answers, though all have had time to boot. It may then call
    // opened() again, with no lost() before.
    virtual void nobody_answers() {}
};

// A Route holds a transport's settings.
struct Route {
    std::string name;         // Messages call the port this, as in "/dev/ttyACM0".
    Duration timeout = 200ms; // A reply may take this long.
    Duration boot_time{};     // Silence is no fault for this long after opening or a RESET.
    Duration pace{};          // Requests are at least this far apart.
    Duration turn{};          // A request and its reply take this long, where replies can clash.
    // A frame to a unit, and one from a unit, take up this much of the line. Both are 0 if the
    // line's rate is not known.
    Duration request_time{};
    Duration reply_time{};
    bool is_duplex = true;   // True if frames can go both ways at once.
    std::string_view advice; // The user is told this when a unit does not answer.
    std::function<std::unique_ptr<Transport>(Transport::User& user, Node& node)> open;

    // Returns for how long so many frames keep the line busy.
    Duration busy_time(int64_t requests, int64_t replies) const {
        const Duration out = requests * request_time;
        const Duration back = replies * reply_time;
        return is_duplex ? std::max(out, back) : out + back;
    }
};

Route read_route(Keys& keys);

} // namespace vaiod::rioc
