#pragma once

#include "hal/drivers/rioc/exchange.h"
#include "hal/drivers/rioc/liveness.h"

namespace vaiod::rioc {

// A Reader reports the values of one unit's objects to their points, from replies and from
// notifications. It also asks the objects in turn whether they are still there.
class Reader : Pinned {
public:
    Reader(Node& node, const Line& line, const ObjectTable& objects, const Liveness& liveness,
           Exchange& exchange)
        : node_(node), line_(line), objects_(objects), liveness_(liveness), exchange_(exchange) {}

    // These two keep the promises of Device::refresh() and Device::watch().
    bool refresh(const ObjectPoint& point);
    void watch(const ObjectPoint& point);

    void send_read(const ObjectPtr& object, Time time);
    // Reports the reply to a read, and plans the next poll.
    void answered(Object& object, const Message& reading, Time time);
    // Reports a gap on the object's inputs, since the reply to a read was lost.
    void reply_lost(const Object& object, Time time);
    // Passes on a notification or a UART's bytes. Notifications that nobody wants are switched off.
    void notified(const Message& message, Time time);

    Time check_at() const { return check_at_; }
    void postpone_check(Time time) { check_at_ = time + line_.poll; }
    // Has the next object asked, since a unit that restarted unheard still answers probes. Returns
    // true if it sent a frame.
    bool check(Time time);

private:
    enum class Source { reply, notification };

    void audit(Object& object, const Message& reading, Source source, Time time);
    void report(Object& object, const Message& reading, Source source, Time time);
    void verify_output(const Object& object, ObjectPoint& point, Raw value);

    Node& node_;
    const Line& line_;
    const ObjectTable& objects_;
    const Liveness& liveness_;
    Exchange& exchange_;
    Time check_at_;
    Place last_checked_;
};

} // namespace vaiod::rioc
