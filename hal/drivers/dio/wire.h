#pragma once

#include "hal/bus/link.h"
#include "hal/device/keys.h"
#include "hal/device/node.h"
#include "hal/io/tcp.h"
#include "proto/dio/packet.h"

namespace vaiod::dio {

struct Route {
    bool is_tcp = true;
    Endpoint box;
    std::optional<Endpoint> local; // where vaiod listens, if it does
};

// Reads a device's keys that say where its box is.
Route read_route(Keys& keys);

// Carries packets to and from one box, in any of its four modes, and keeps trying to.
class Wire final : Link::User, Pinned {
public:
    class User {
    public:
        virtual void wire_opened() = 0;
        virtual void wire_received(const Packet& packet) = 0;
        // Also after each failed try to open, and from send() and fail().
        virtual void wire_lost(const Error& why) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open. It keeps its counters in `node`, and leaves the node's state to the user.
    Wire(User& user, Node& node, Route route);

    bool is_open() const { return open_; }
    // The packet leaves now or never.
    void send(const Packet& packet);
    void hurry(Urgency urgency) { link_.hurry(urgency); }
    // Starts over. That sheds late replies, unless vaiod listens on UDP and so must keep its port.
    void fail(const Error& why);

private:
    using Addresses = std::vector<Address>;

    void link_opened() override;
    void link_ready(unsigned events) override;
    void link_lost(const Error& why) override;

    void open();
    void end_pause();
    void accept_connection();
    void read_stream();
    void read_datagram();
    bool send_datagram(const Frame& frame);
    bool admit(const Address& sender);
    int fd() const { return connection_ ? connection_.get() : link_.fd(); }

    User& user_;
    const Route route_;
    uint64_t& strangers_;
    bool open_ = false;
    Decoder decoder_;

    // The rest, but for the link, is for listening.
    Addresses box_;
    std::shared_ptr<Addresses> found_ = std::make_shared<Addresses>(); // by the link's worker
    std::optional<Worker> resolver_;
    Time next_look_up_;
    std::optional<Address> sender_; // of the box's last datagram
    bool heard_ = false;            // since the wire opened
    Fd connection_;
    std::optional<Poll> connection_poll_;
    Timer pause_{[this] { end_pause(); }};
    Link link_;
};

} // namespace vaiod::dio
