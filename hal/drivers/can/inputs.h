#pragma once

#include <set>

#include "hal/device/node.h"
#include "hal/drivers/can/keys.h"

namespace vaiod {

// Hands a device's inputs their signals, and faults those whose frames stay away.
class CanInputs : Pinned {
public:
    CanInputs(Node& node, std::string interface) : node_(node), interface_(std::move(interface)) {}

    void update(); // the node has new points
    std::set<can::Filter> filters() const;
    // The chosen ones wait for their first frame.
    void start(bool (*is_chosen)(const Point&));
    void stop();
    void receive(const can::Frame& frame, Time when);

private:
    // The signals of one id and page.
    struct Message {
        explicit Message(std::function<void()> on_time) : timer(std::move(on_time)) {}

        std::vector<CanPoint*> points;
        std::optional<uint8_t> length;
        Timer timer; // the next timeout
    };

    void report_lost_frames(Time when);
    void receive(Message& message, const can::Frame& frame, Time when);
    Error shortness(const Message& message, const CanPoint& point) const;
    static void expect(Message& message, CanPoint& point, Time from);
    void expire(CanId id);

    Node& node_;
    std::string interface_;
    uint64_t& remote_frames_ = node_.counters["remote_frames"];
    uint64_t& short_frames_ = node_.counters["short_frames"];
    uint64_t& timeouts_ = node_.counters["timeouts"];
    // The CanPort counts the frames that its socket and the controller had no room for. It does so
    // before it hands on the next frame.
    const uint64_t& socket_drops_ = node_.counters["frames_dropped"];
    const uint64_t& controller_overruns_ = node_.counters["overruns"];
    // This is the sum of those two counts when the last frame came.
    uint64_t known_losses_ = 0;
    // The last gap that was reported ended at this time.
    Time gap_ended_;
    std::map<CanId, Message> messages_;
    std::set<uint32_t> masks_;
};

} // namespace vaiod
