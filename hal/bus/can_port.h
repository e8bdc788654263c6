#pragma once

#include "hal/bus/can_sender.h"
#include "hal/bus/link.h"
#include "hal/device/node.h"
#include "hal/io/can_interface.h"
#include "proto/can/frame.h"

namespace vaiod {

// A CanPort is a raw CAN socket on the loop. When its interface goes down, away or bus-off, it
// tells its user and keeps trying to open the socket again.
class CanPort final : Link::User, CanSender::Socket, Pinned {
public:
    // The port calls its User from the loop, never from inside a call to the port. The User may
    // call the port, but must not destroy it.
    class User : public CanSender::Owner {
    public:
        virtual void can_opened() = 0;
        // The socket is lost, or a try to open it has failed. Each frame under way then fails
        // through can_sent().
        virtual void can_lost(const Error& why) = 0;
        // A frame has come. It may be a remote frame, or at times one that the filters do not ask
        // for.
        virtual void can_received(const can::Frame& frame, Time when) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open the socket. The port keeps its counters in `node`, and leaves the node's state
    // to the user. The filters must also pass the frames to be sent, or their echoes are missed.
    CanPort(User& user, Node& node, CanSettings settings, std::vector<can::Filter> filters);
    ~CanPort();

    bool is_open() const { return link_.is_open(); }

    void hurry(Urgency urgency) { link_.hurry(urgency); }

    // Replaces the filters soon. No frame is lost that both the old and the new filters pass.
    void set_filters(std::vector<can::Filter> filters);

    // Queues a frame, as CanSender::send() does. Frames of the same urgency go out in order.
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
    // This counts the frames that the socket dropped for want of room.
    uint64_t& dropped_;
    uint64_t& overruns_;
    uint64_t& bus_offs_;
    // This is the kernel's count of dropped frames, as last seen on this socket.
    uint32_t socket_drops_ = 0;

    std::vector<can::Filter> filters_;
    std::shared_ptr<Opener> opener_;
    bool filters_changed_ = false;
    std::optional<Worker> filter_worker_;

    // This is the errno of a failed send that is about to end the link, or 0.
    int send_error_ = 0;
    Task fail_{[this] { fail(); }};
    CanSender sender_;
    Link link_;
};

} // namespace vaiod
