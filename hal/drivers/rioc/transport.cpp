#include "hal/drivers/rioc/transport.h"

#include "hal/bus/can_port.h"
#include "hal/bus/link.h"
#include "hal/device/link_keys.h"
#include "hal/drivers/rioc/websocket.h"
#include "hal/io/serial.h"
#include "proto/rioc/frame.h"

namespace vaiod::rioc {
namespace {

class SerialTransport final : public Transport, Link::User {
public:
    SerialTransport(Transport::User& user, Node& node, const SerialSettings& settings)
        : user_(user), path_(settings.path), sent_(node.counters["frames_sent"]),
          received_(node.counters["frames_received"]), junk_(node.counters["junk_bytes"]),
          link_(*this, [settings] { return open_serial(settings); }) {}

    void send(const Message& message) override {
        const Frame frame = encode(message);
        output_.insert(output_.end(), frame.begin(), frame.end());
        ++sent_;
    }

    // So few frames are in flight that only a dead port has no room. They are then lost rather than
    // sent late, and a read tells of any fault.
    void flush() override {
        if (!output_.empty() && link_.is_open())
            std::ignore = write(link_.fd(), output_.data(), output_.size());
        output_.clear();
    }

    void hurry(Urgency urgency) override { link_.hurry(urgency); }

    // Closing lowers DTR, and opening raises it.
    void reset_hardware(const Error& why) override { link_.fail(why); }

private:
    void link_opened() override {
        decoder_ = {};
        user_.opened();
    }

    void link_lost(const Error& why) override { user_.lost(why); }

    void link_ready(unsigned events) override {
        uint8_t buffer[4096];
        const ssize_t size = read(link_.fd(), buffer, sizeof buffer);
        if (size < 0 && (errno == EAGAIN || errno == EINTR) && !(events & Poll::broken))
            return;
        if (size <= 0)
            return link_.fail(code_failure(size < 0 ? errno : ENODEV, "read " + path_)
                                  .advise("plug the adapter in again"));
        const Time time = now();
        for (uint8_t byte : Bytes(buffer, static_cast<size_t>(size))) {
            if (const auto message = decoder_.push(byte)) {
                ++received_;
                user_.received(*message, time);
            }
        }
        junk_ += decoder_.take_junk();
    }

    Transport::User& user_;
    std::string path_;
    uint64_t& sent_;
    uint64_t& received_;
    uint64_t& junk_;
    Decoder decoder_;
    std::vector<uint8_t> output_;
    Link link_;
};

class CanTransport final : public Transport, CanPort::User {
public:
    CanTransport(Transport::User& user, Node& node, const CanSettings& settings)
        : user_(user), port_(*this, node, settings, {to_master, from_master}) {}

    void send(const Message& message) override {
        std::ignore = port_.send(to_item(message, Urgency{})); // The port counts failures.
    }

    void withdraw(uint8_t unit) override {
        port_.sender().cancel([unit](const CanSender::Item& item) {
            return (item.tag & 0xff) == unit && !item.is_urgent();
        });
    }

    void hurry(Urgency urgency) override { port_.hurry(urgency); }

    void undo(const Message& message) override {
        const CanSender::Item item = to_item(message, Urgency::switch_off(Danger::on));
        if (!port_.sender().holds(item.tag))
            return;
        port_.sender().cancel([&](const CanSender::Item& other) {
            return other.tag == item.tag && other.is_urgent();
        });
        if (port_.sender().is_stalled())
            std::ignore = port_.send(item);
        else
            undoing_[item.tag] = item;
    }

private:
    static constexpr can::Filter to_master{master, true, can::last_extended_id & ~0xff00U};
    static constexpr can::Filter from_master{master << 8, true, can::last_extended_id & ~0xffU};

    // The tag names an object: its unit, type and first pin.
    static CanSender::Item to_item(const Message& message, Urgency urgency) {
        can::Frame frame{.id = can_id(message), .extended = true, .length = sizeof message.data};
        std::ranges::copy(message.data, frame.data.begin());
        return {frame,
                uint64_t{message.data[2]} << 16 | uint64_t{message.type()} << 8 |
                    message.destination,
                urgency};
    }

    bool can_wants(const CanSender::Item& item) const override {
        return item.is_urgent() ||
               std::equal(version_request.begin(), version_request.end(), item.frame.data.begin());
    }

    void can_sent(uint64_t tag, const Error& error) override {
        const auto owed = undoing_.extract(tag);
        if (owed && error)
            std::ignore = port_.send(owed.mapped());
    }

    void can_opened() override { user_.opened(); }
    void can_lost(const Error& why) override { user_.lost(why); }

    void can_received(const can::Frame& frame, Time when) override {
        if (!frame.extended || frame.remote || frame.is_fd)
            return;
        if (const auto message = decode_can(frame.id, Bytes(frame.data).first(frame.length)))
            user_.received(*message, when);
    }

    Transport::User& user_;
    // Each of these frames is sent if the frame with its tag turns out to be stuck.
    std::map<uint64_t, CanSender::Item> undoing_;
    CanPort port_;
};

template <class T, class Settings>
auto opener(const Settings& settings) {
    return [settings](Transport::User& user, Node& node) {
        return std::make_unique<T>(user, node, settings);
    };
}

Route read_serial_route(const Key& path, const Key& baud) {
    const SerialSettings settings{
        .path = read_serial_path(path),
        .baud = static_cast<unsigned>(baud.integer(300, 4'000'000).value_or(115200))};
    const Duration frame_time = Duration(10s) * sizeof(Frame) / settings.baud;
    return {.name = settings.path,
            .timeout = std::max<Duration>(
                Route{}.timeout, std::chrono::ceil<std::chrono::milliseconds>(16 * frame_time)),
            .boot_time = 3s,
            .turn = 3 * frame_time + 2ms,
            .request_time = frame_time,
            .reply_time = frame_time,
            .advice = "check its power and cable, that it runs RIOC firmware, and unit and baud",
            .open = opener<SerialTransport>(settings)};
}

Route read_can_route(const Key& interface, const Key& bitrate) {
    const CanSettings settings = read_can_settings(interface, bitrate);
    if (!settings.interface.empty())
        interface.claim("the RIOC master's address on " + settings.interface);
    // An extended frame of eight bytes has about 140 bits, with its stuffing and the pause after
    // it.
    const Duration frame_time = settings.bitrate ? Duration(140s) / settings.bitrate : 0s;
    return {.name = settings.interface,
            .request_time = frame_time,
            .reply_time = frame_time,
            .is_duplex = false,
            .advice = "check its power and wiring, and unit and bitrate",
            .open = opener<CanTransport>(settings)};
}

} // namespace

Route read_route(Keys& keys) {
    const Key port = keys.need_one_of({"serial", "can", "websocket"});
    const Key baud = keys["baud"];
    const Key bitrate = keys["bitrate"];
    const Key pace = keys["pace"];
    if (port && baud && port.name() != "serial")
        baud.mistake("baud is for a serial port; CAN takes bitrate, and a WebSocket pace");
    if (port && bitrate && port.name() != "can")
        bitrate.mistake("bitrate is for CAN; a serial port takes baud, and a WebSocket pace");
    if (port && pace && port.name() != "websocket")
        pace.mistake("pace is for a WebSocket; a serial port takes baud, and CAN bitrate");
    Route route = port.name() == "websocket" ? read_websocket_route(port, pace, keys["timeout"])
                  : port.name() == "can"     ? read_can_route(port, bitrate)
                                             : read_serial_route(port, baud);
    route.timeout = keys["timeout"].duration(1ms, 60s).value_or(route.timeout);
    route.boot_time = keys["boot_time"].duration(0s, 60s).value_or(route.boot_time);
    return route;
}

} // namespace vaiod::rioc
