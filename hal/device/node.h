#pragma once

#include <map>
#include <memory>
#include <vector>

#include "hal/device/point.h"
#include "hal/io/loop.h"

namespace vaiod {

using Points = std::vector<std::shared_ptr<Point>>;

// A Node is something that answers or does not: a device, or one slave on its bus. It keeps the
// health that `vaioctl status` shows, and logs one line when a fault starts and one when it ends.
class Node : Pinned {
public:
    enum class State { starting, up, down };

    explicit Node(std::string name) : name_(std::move(name)) {}

    // The node answers. Making each of its points ready is left to the driver.
    void up();
    // Faults its points and, for a device, its slaves. Writes under way must still be ended.
    void down(const Error& why);

    const std::string& name() const { return name_; } // A slave has one like "arduino unit 1".
    State state() const { return state_; }
    bool is_up() const { return state_ == State::up; }
    const std::string& last_error() const { return last_error_; }
    const Points& points() const { return points_; }
    bool has_online_point() const { return !online_points_.empty(); }

    // `vaioctl status` shows these too. Each name is a literal in snake case.
    std::map<std::string_view, uint64_t> counters{{"faults", 0}};
    std::map<std::string_view, std::string> details;

    std::map<SlaveId, Node> slaves; // A device has a node for each slave that its points name.

private:
    friend class Device;
    void fault(const Error& why);
    void report_online();

    std::string name_;
    State state_ = State::starting;
    bool logged_ = false;
    std::string last_error_;
    Points points_;
    Points online_points_;
};

} // namespace vaiod
