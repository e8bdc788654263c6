#pragma once

#include <deque>

#include "hal/io/can_interface.h"
#include "hal/link.h"
#include "hal/node.h"
#include "proto/can/frame.h"

namespace vaiod {

// A raw CAN socket on the loop. When its interface goes down, away or bus-off, it says so and keeps
// trying to open it again.
class CanPort final : Link::User, Pinned {
public:
    // Called from the loop, never from inside a call to the port. These may call the port, but not
    // destroy it.
    class User {
    public:
        virtual void can_opened() = 0;
        // Also after each failed try to open. can_sent() then fails each frame that was queued.
        virtual void can_lost(const Error& why) = 0;
        // Remote frames come too, and at times frames that the filters do not ask for.
        virtual void can_received(const can::Frame& frame, Time when) = 0;
        // The end of a queued frame: the kernel took it, or else it will never be sent.
        virtual void can_sent(uint64_t /*tag*/, const Error& /*error*/) {}

    protected:
        ~User() = default;
    };

    enum class Sent { taken, queued };

    static constexpr size_t longest_queue = 4096;
    static constexpr Duration longest_wait = 500ms; // of a frame in the queue

    // Starts to open. It keeps its counters in `node`, and leaves the node's state to the user.
    CanPort(User& user, Node& node, CanSettings settings, std::vector<can::Filter> filters);

    bool is_open() const { return link_.is_open(); }

    void hurry(Urgency urgency) { link_.hurry(urgency); }

    // Takes effect soon, and loses no frame that both the old and the new filters pass.
    void set_filters(std::vector<can::Filter> filters);

    // Frames go out in order. While the kernel has no room they are queued, and can_sent() follows
    // with the tag. After an Error, the frame is never sent.
    Result<Sent> send(const can::Frame& frame, uint64_t tag = 0);
    // Takes the queued frames with this tag back, with no can_sent(). True if there was one.
    bool cancel(uint64_t tag);

private:
    struct Opener;
    struct Queued {
        can::Frame frame;
        uint64_t tag;
        Time deadline;
    };

    void link_opened() override;
    void link_ready(unsigned events) override;
    void link_lost(const Error& why) override;

    void refilter();
    void handle_error_frame(uint32_t classes, uint8_t controller_status);
    bool transmit(const can::Frame& frame);
    void flush();
    Error congestion();

    User& user_;
    uint64_t& received_;
    uint64_t& sent_;
    uint64_t& dropped_; // by the socket, for want of room
    uint64_t& overruns_;
    uint64_t& unsent_;
    uint64_t& bus_offs_;
    uint32_t socket_drops_ = 0; // the kernel's running count

    std::shared_ptr<Opener> opener_;
    bool filters_changed_ = false;
    std::optional<Worker> filter_worker_;

    std::deque<Queued> queue_;
    int send_error_ = 0; // one that ends the link
    Duration pause_{};
    Timer retry_{[this] { flush(); }};
    Link link_;
};

} // namespace vaiod
