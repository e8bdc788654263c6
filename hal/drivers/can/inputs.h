#pragma once

#include <set>

#include "hal/device/node.h"
#include "hal/drivers/can/keys.h"

namespace vaiod {

// CanInputs reports the signals of received frames to a device's inputs, and puts an input at fault
// when its frame does not come in time.
class CanInputs : Pinned {
public:
    CanInputs(Node& node, std::string interface) : node_(node), interface_(std::move(interface)) {}

    // Takes up the node's present points. Call it whenever they have changed.
    void update();
    // Returns the filters that pass the frames of all inputs.
    std::set<can::Filter> filters() const;
    // Makes the chosen inputs wait for their first frame, and starts their timeouts.
    void start(bool (*is_chosen)(const Point&));
    // Stops all timeouts.
    void stop();
    // Reports the signals in a frame. If frames were lost before it, it first reports a gap.
    void receive(const can::Frame& frame, Time when);

private:
    // A Message holds the inputs that share an id and a page.
    struct Message {
        explicit Message(std::function<void()> on_time) : timer(std::move(on_time)) {}

        std::vector<CanPoint*> points;
        std::optional<uint8_t> length;
        // The timer fires at the earliest timeout of these inputs.
        Timer timer;
    };

    void report_lost_frames(Time when);
    void receive(Message& message, const can::Frame& frame, Time when);
    Error too_short_error(const Message& message, const CanPoint& point) const;
    static void restart_timeout(Message& message, CanPoint& point, Time from);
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
