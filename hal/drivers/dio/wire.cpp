#include "hal/drivers/dio/wire.h"

#include <algorithm>

#include "hal/device/link_keys.h"
#include "proto/text.h"

namespace vaiod::dio {
namespace {

constexpr Duration connect_time = 2s;
// After a failure, no request is sent for this long, so that a late datagram cannot pass for its
// reply.
constexpr Duration quiet_time = 500ms;

Result<Fd> open_route(const Route& route, std::vector<Address>& box) {
    if (!route.local)
        return route.is_tcp ? connect_tcp(route.box, connect_time) : connect_udp(route.box);
    const Result<std::vector<Address>> addresses = resolve(route.box);
    if (!addresses)
        return addresses.error();
    box = *addresses;
    return route.is_tcp ? listen_tcp(*route.local) : listen_udp(*route.local);
}

bool would_block() {
    return errno == EAGAIN || errno == EINTR;
}

} // namespace

Route read_route(Keys& keys) {
    const Key key = keys.need_one_of({"tcp", "udp", "listen_tcp", "listen_udp"});
    const std::optional<Endpoint> endpoint = read_endpoint(key, default_port);
    const bool listens = key.name().starts_with("listen");
    const Key peer = listens ? keys.need("peer", R"("192.168.1.20")") : keys["peer"];
    Route route{.is_tcp = key.name().ends_with("tcp"), .box = endpoint.value_or(Endpoint{})};
    if (listens)
        route.local =
            std::exchange(route.box, read_endpoint(peer, default_port).value_or(Endpoint{}));
    else if (key && peer)
        peer.mistake("peer is for listen_tcp and listen_udp; remove it");

    if (endpoint && listens)
        key.claim(fmt::format("{} {}", route.is_tcp ? "TCP" : "UDP", lower_case(endpoint->text())));
    // Each write sets all outputs, so two devices on one box would undo each other's writes.
    if (route.box.port != 0)
        (listens ? peer : key).claim("the box at " + lower_case(route.box.text()));
    return route;
}

Wire::Wire(User& user, Node& node, Route route)
    : user_(user), route_(std::move(route)), strangers_(node.counters["strangers"]),
      link_(*this, [route = route_, box = found_] { return open_route(route, *box); }) {}

void Wire::link_opened() {
    box_addresses_ = *found_;
    if (route_.local && route_.is_tcp)
        pause_.start(connect_time);
    else
        open();
}

void Wire::link_ready(unsigned /*events*/) {
    if (!route_.is_tcp)
        read_datagram();
    else if (route_.local)
        accept_connection();
    else
        read_stream();
}

void Wire::link_lost(const Error& why) {
    open_ = false;
    has_heard_box_ = false;
    connection_poll_.reset();
    connection_ = {};
    pause_.stop();
    user_.wire_lost(why);
}

void Wire::open() {
    open_ = true;
    decoder_ = {};
    pause_.stop();
    user_.wire_opened();
}

void Wire::fail(const Error& why) {
    if (!route_.local)
        return link_.fail(why);
    link_lost(why);
    if (!route_.is_tcp)
        pause_.start(quiet_time);
}

void Wire::end_pause() {
    if (!route_.is_tcp)
        return open();
    user_.wire_lost(failure("Could not reach {}: it has not connected to {}", route_.box.host,
                            route_.local->text())
                        .advise("set the box to TCP client mode, with this machine as its server"));
}

bool Wire::admit(const Address& sender) {
    if (std::ranges::any_of(box_addresses_,
                            [&](const Address& box) { return box.is_same_host(sender); }))
        return true;
    ++strangers_;
    // The sender may still be the box, if its name has moved to a new address.
    if (has_heard_box_ || now() < next_look_up_ || (resolver_ && resolver_->busy()))
        return false;
    next_look_up_ = now() + Backoff::longest;
    if (!resolver_)
        resolver_.emplace();
    if (resolver_->start())
        return false;
    const auto found = std::make_shared<Addresses>(box_addresses_);
    resolver_->run(
        [found, box = route_.box] {
            if (const Result<Addresses> addresses = resolve(box))
                *found = *addresses;
        },
        [this, found] { box_addresses_ = *found; });
    return false;
}

void Wire::accept_connection() {
    Address sender;
    Fd connection(accept4(link_.fd(), sender.get(), &sender.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!connection) {
        // Any other error concerns only the one connection, and the listener goes on.
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
            link_.fail(os_failure("accept a connection on {}", route_.local->text()));
        return;
    }
    drop_unsent_on_close(connection.get());
    if (!admit(sender))
        return;
    if (open_)
        fail(
            failure("Could not keep the connection of {}: it has made a new one", route_.box.host));
    keep_alive(connection.get());
    connection_ = std::move(connection);
    connection_poll_.emplace(connection_.get(), [this](unsigned) { read_stream(); });
    has_heard_box_ = true;
    open();
}

void Wire::read_stream() {
    std::array<uint8_t, 1024> buffer;
    const ssize_t size = recv(fd(), buffer.data(), buffer.size(), 0);
    if (size == 0)
        return fail(failure("Could not read from {}: it closed the connection", route_.box.host));
    if (size < 0 && !would_block())
        return fail(os_failure("read from {}", route_.box.host));
    for (ssize_t i = 0; i < size && open_; ++i)
        if (const std::optional<Packet> packet = decoder_.push(buffer[i]))
            user_.wire_received(*packet);
}

void Wire::read_datagram() {
    // The extra byte shows if a datagram is too long.
    std::array<uint8_t, packet_size + 1> buffer;
    Address sender;
    const ssize_t size =
        recvfrom(fd(), buffer.data(), buffer.size(), 0, sender.get(), &sender.size);
    if (size < 0) {
        if (!would_block())
            link_.fail(os_failure("reach {}", route_.box.text())
                           .advise("check the address, and that the box is in a UDP mode"));
        return;
    }
    if (route_.local && !admit(sender))
        return;
    const std::optional<Packet> packet = decode(Bytes(buffer).first(size));
    if (!packet)
        return;
    sender_ = sender;
    has_heard_box_ = true;
    if (open_)
        user_.wire_received(*packet);
}

void Wire::send(const Packet& packet) {
    const Frame frame = encode(packet);
    // This errno stays if send() takes only a part of the packet.
    errno = ENOBUFS;
    if (route_.local && !route_.is_tcp
            ? !send_datagram(frame)
            : ::send(fd(), frame.data(), frame.size(), MSG_NOSIGNAL) != std::ssize(frame))
        fail(os_failure("send to {}", route_.box.host));
}

bool Wire::send_datagram(const Frame& frame) {
    const auto send_to = [&](const Address& address) {
        return sendto(fd(), frame.data(), frame.size(), 0, address.get(), address.size) >= 0;
    };
    bool sent = sender_ && send_to(*sender_);
    if (has_heard_box_)
        return sent;
    // A box that is not heard gets only reads, so it does no harm to try each place it may be.
    for (const Address& box : box_addresses_)
        if (!sender_ || !sender_->is_same_host(box) || sender_->port() != box.port())
            sent |= send_to(box);
    return sent;
}

} // namespace vaiod::dio
