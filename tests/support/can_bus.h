#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "hal/io/fd.h"
#include "hal/io/loop.h"
#include "proto/can/frame.h"

// CAN on the test board. Frames are spelled as for cansend: "123#01FF", "00000123#" with an
// extended id, "123#R" for a remote frame, "123##001FF" for an FD frame.

namespace vaiod::test {

can::Frame parse_frame(std::string_view text);
std::string format_frame(const can::Frame& frame);

// A virtual CAN interface that is up, and is deleted at the end.
class Vcan : Pinned {
public:
    explicit Vcan(std::string name = "vcan0");
    ~Vcan();

private:
    std::string name_;
};

// Another node on the bus, whose input is gathered whenever the loop runs. It outlasts its
// interface going down, but not being deleted.
class CanPeer : Pinned {
public:
    explicit CanPeer(const std::string& interface = "vcan0");

    // These wait until the kernel takes the frame.
    void send(const can::Frame& frame);
    void send(std::string_view frame) { send(parse_frame(frame)); }
    // As a controller's driver would: CAN_ERR_BUSOFF and the like. Only on a vcan.
    void send_error(uint32_t classes, uint8_t controller_status = 0);

    std::string next();                    // waits for a frame, and takes it
    void wait_for(std::string_view frame); // takes frames up to and including this one
    size_t pending();

    // If set, it gets each frame instead: for an emulated slave.
    std::function<void(const can::Frame&)> on_frame;

private:
    void read();

    Fd socket_;
    std::deque<can::Frame> frames_;
    Poll poll_{socket_.get(), [this](unsigned) { read(); }};
};

// The two emulated controllers. can0 is the daemon's, and is down; can1 is another node on its bus.
struct RealBus : Pinned {
    RealBus();
    ~RealBus();

    // The emulated bus acknowledges everything, so this blocks can0's interrupt instead. Its next
    // frame is never confirmed, though the peer gets it, and the others wait in the kernel.
    static void stall(bool stalled = true);
    // Ends the stall, and returns the frames that can0 still had to send.
    std::vector<std::string> recover();

    CanPeer peer{"can1"};
};

} // namespace vaiod::test
