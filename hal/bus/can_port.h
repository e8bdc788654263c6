#pragma once

#include "hal/bus/can_sender.h"
#include "hal/bus/link.h"
#include "hal/device/node.h"
#include "hal/io/can_interface.h"
#include "proto/can/frame.h"

namespace vaiod {

// A raw CAN socket on the loop. When its interface goes down, away or bus-off, it says so and keeps
// trying to open it again.
class CanPort final : Link::User, CanSender::Socket, Pinned {
public:
    // Called from the loop, never from inside a call to the port. These may call the port, but not
    // destroy it.
    class User : public CanSender::Owner {
    public:
        virtual void can_opened() = 0;
        // Also after each failed try to open. can_sent() then fails each frame under way.
        virtual void can_lost(const Error& why) = 0;
        // Remote frames come too, and at times frames that the filters do not ask for.
        virtual void can_received(const can::Frame& frame, Time when) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open. It keeps its counters in `node`, and leaves the node's state to the user.
    // The filters must also pass the frames to be sent, or their echoes are missed.
    CanPort(User& user, Node& node, CanSettings settings, std::vector<can::Filter> filters);
    ~CanPort();

    bool is_open() const { return link_.is_open(); }

    void hurry(Urgency urgency) { link_.hurry(urgency); }

    // Takes effect soon, and loses no frame that both the old and the new filters pass.
    void set_filters(std::vector<can::Filter> filters);

    // As CanSender::send(). Frames of one urgency go out in order.
    Error send(const CanSender::Item& item);
    CanSender& sender() { return sender_; }

private:
    struct Opener;

    void link_opened() override;
    void link_ready(unsigned events) override;
    void link_lost(const Error& why) override;

    bool transmit(const can::Frame& frame) override;
    bool is_drained() const override;
    void purge(const Error& why) override;

    void fail();
    void refilter();
    void handle_error_frame(uint32_t classes, uint8_t controller_status);

    User& user_;
    uint64_t& received_;
    uint64_t& dropped_; // by the socket, for want of room
    uint64_t& overruns_;
    uint64_t& bus_offs_;
    uint32_t socket_drops_ = 0; // the kernel's running count

    std::vector<can::Filter> filters_;
    std::shared_ptr<Opener> opener_;
    bool filters_changed_ = false;
    std::optional<Worker> filter_worker_;

    int send_error_ = 0; // one that ends the link
    Task fail_{[this] { fail(); }};
    CanSender sender_;
    Link link_;
};

} // namespace vaiod
