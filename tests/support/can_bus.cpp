#include "tests/support/can_bus.h"

#include <cstring>

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <linux/pci_regs.h>
#include <net/if.h>
#include <sys/socket.h>

#include "tests/support/process.h"
#include "tests/support/test.h"

namespace vaiod::test {
namespace {

uint32_t hex(std::string_view digits) {
    return std::stoul(std::string(digits), nullptr, 16);
}

Fd open_socket(const std::string& interface) {
    Fd fd(socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW));
    const sockaddr_can address{.can_family = AF_CAN,
                               .can_ifindex = static_cast<int>(if_nametoindex(interface.c_str()))};
    if (!address.can_ifindex ||
        bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
        BOOST_FAIL("could not open " << interface << ": " << strerror(errno));
    const int on = 1;
    setsockopt(fd.get(), SOL_CAN_RAW, CAN_RAW_FD_FRAMES, &on, sizeof on);
    const int room = 16 << 20;
    setsockopt(fd.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    return fd;
}

void transmit(int fd, const canfd_frame& raw, bool is_fd = false) {
    const auto taken = [&] { return write(fd, &raw, is_fd ? CANFD_MTU : CAN_MTU) > 0; };
    if (!taken())
        wait_until(taken, "room for a CAN frame");
}

} // namespace

can::Frame parse_frame(std::string_view text) {
    const size_t digits = text.find('#');
    can::Frame frame{hex(text.substr(0, digits)), digits == 8, text.ends_with('R')};
    frame.is_fd = contains(text, "##");
    for (size_t at = digits + (frame.is_fd ? 3 : 1); at + 1 < text.size(); at += 2)
        frame.data.at(frame.length++) = hex(text.substr(at, 2));
    return frame;
}

std::string format_frame(const can::Frame& frame) {
    std::string text = fmt::format("{:0{}X}#", frame.id, frame.extended ? 8 : 3);
    if (frame.remote)
        return text + 'R';
    if (frame.is_fd)
        text += frame.switches_rate ? "#1" : "#0";
    for (size_t i = 0; i < frame.length; ++i)
        text += fmt::format("{:02X}", frame.data[i]);
    return text;
}

Vcan::Vcan(std::string name) : name_(std::move(name)) {
    shell(fmt::format("ip link add {0} type vcan && ip link set {0} up", name_));
}

Vcan::~Vcan() {
    run({"/bin/sh", "-c", "ip link delete " + name_});
}

CanPeer::CanPeer(const std::string& interface) : socket_(open_socket(interface)) {}

void CanPeer::send(const can::Frame& frame) {
    canfd_frame raw{};
    raw.can_id = frame.id | (frame.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
    raw.len = frame.length;
    std::memcpy(raw.data, frame.data.data(), sizeof raw.data);
    transmit(socket_.get(), raw, frame.is_fd);
}

void CanPeer::send_error(uint32_t classes, uint8_t controller_status) {
    canfd_frame raw{};
    raw.can_id = CAN_ERR_FLAG | classes;
    raw.len = CAN_MAX_DLEN;
    raw.data[1] = controller_status;
    transmit(socket_.get(), raw);
}

std::string CanPeer::next() {
    wait_until([this] { return pending() > 0; }, "a CAN frame");
    std::string text = format_frame(frames_.front());
    frames_.pop_front();
    return text;
}

void CanPeer::wait_for(std::string_view frame) {
    wait_until(
        [&] {
            while (pending() > 0)
                if (next() == frame)
                    return true;
            return false;
        },
        fmt::format("the CAN frame {}", frame));
}

size_t CanPeer::pending() {
    read();
    return frames_.size();
}

void CanPeer::read() {
    canfd_frame raw{};
    for (ssize_t size = 0; (size = ::read(socket_.get(), &raw, sizeof raw)) > 0;) {
        can::Frame frame{raw.can_id & CAN_EFF_MASK, (raw.can_id & CAN_EFF_FLAG) != 0,
                         (raw.can_id & CAN_RTR_FLAG) != 0, raw.len};
        std::memcpy(frame.data.data(), raw.data, raw.len);
        frame.is_fd = size == CANFD_MTU;
        frame.switches_rate = frame.is_fd && raw.flags & CANFD_BRS;
        if (on_frame)
            on_frame(frame);
        else
            frames_.push_back(frame);
    }
}

RealBus::RealBus() {
    shell("ip link set can0 down && ip link set can1 down && "
          "ip link set can1 up type can bitrate 250000");
}

RealBus::~RealBus() {
    stall(false);
    run({"/bin/sh", "-c", "ip link set can0 down; ip link set can1 down"});
}

void RealBus::stall(bool stalled) {
    const Fd config(open("/sys/class/net/can0/device/config", O_RDWR | O_CLOEXEC));
    uint16_t command = 0;
    BOOST_TEST(pread(config.get(), &command, sizeof command, PCI_COMMAND) == 2);
    command = stalled ? command | PCI_COMMAND_INTX_DISABLE : command & ~PCI_COMMAND_INTX_DISABLE;
    BOOST_TEST(pwrite(config.get(), &command, sizeof command, PCI_COMMAND) == 2);
}

std::vector<std::string> RealBus::recover() {
    while (peer.pending() > 0)
        peer.next();
    stall(false);
    const std::string last = "7FF#";
    CanPeer("can0").send(last);
    std::vector<std::string> frames;
    for (std::string frame; (frame = peer.next()) != last;)
        frames.push_back(frame);
    return frames;
}

} // namespace vaiod::test
