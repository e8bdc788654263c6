#pragma once

#include "hal/drivers/rioc/exchange.h"

namespace vaiod::rioc {

// A Writer turns the writes to one unit's outputs into requests. One write may take several.
class Writer : Pinned {
public:
    Writer(const ObjectTable& objects, Exchange& exchange)
        : objects_(objects), exchange_(exchange) {}

    // Queues a write, or ends it at once if the value cannot be written.
    void write(ObjectPoint& point, Raw value, Urgency urgency);
    // Ends the point's write at once if it is queued, and otherwise at its next reply.
    void recall(ObjectPoint& point);
    // Sends the next queued request that is at least that urgent. Returns false if there is none. A
    // write that is recalled or past its deadline is ended instead.
    bool send_next(Time time, Urgency least);
    // Takes the reply to a write's request, and then queues its next request or ends the write.
    void answered(Request request, const Message& reply);
    // Sends a UART's waiting bytes in at most `room` frames. Returns false if that is too few.
    bool send_bytes(const ObjectPtr& object, size_t room, Time time);

private:
    bool end_if_void(const Request& request, Time time) const;
    void send(Request request, Time time);
    bool aim(Request& request, Raw from) const;

    const ObjectTable& objects_;
    Exchange& exchange_;
};

} // namespace vaiod::rioc
