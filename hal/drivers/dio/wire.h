#pragma once

#include "hal/bus/link.h"
#include "hal/device/keys.h"
#include "hal/device/node.h"
#include "hal/io/tcp.h"
#include "proto/dio/packet.h"

namespace vaiod::dio {

// A Route says how a box is reached.
struct Route {
    bool is_tcp = true;
    Endpoint box;
    // This is where vaiod listens, if the box is the client.
    std::optional<Endpoint> local;
};

// Reads a device's keys that say where its box is.
Route read_route(Keys& keys);

// A Wire carries packets to and from one box, in any of the box's four modes. It opens again by
// itself after a failure.
class Wire final : Link::User, Pinned {
public:
    class User {
    public:
        virtual void wire_opened() = 0;
        virtual void wire_received(const Packet& packet) = 0;
        // This is called when the wire is lost and after each failed try to open it. The call can
        // come from inside send() and fail().
        virtual void wire_lost(const Error& why) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open the wire. It keeps its counters in `node`, and leaves the node's state to the
    // user.
    Wire(User& user, Node& node, Route route);

    bool is_open() const { return open_; }
    // Sends the packet at once, or loses the wire. A packet is never queued.
    void send(const Packet& packet);
    // Shortens the wait for the next try to open, since an urgent write needs the wire.
    void hurry(Urgency urgency) { link_.hurry(urgency); }
    // Closes the wire and opens it again, so that late replies are dropped. If vaiod listens on UDP
    // it must keep its port, and only ignores packets for a while.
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

    // The members from here on, except `link_`, are used only when vaiod listens for the box.
    Addresses box_addresses_;
    // The link's worker stores the box's addresses here.
    std::shared_ptr<Addresses> found_ = std::make_shared<Addresses>();
    std::optional<Worker> resolver_;
    Time next_look_up_;
    // The box's last datagram came from this address.
    std::optional<Address> sender_;
    // True if the box was heard since the wire was last lost.
    bool has_heard_box_ = false;
    Fd connection_;
    std::optional<Poll> connection_poll_;
    Timer pause_{[this] { end_pause(); }};
    Link link_;
};

} // namespace vaiod::dio
