#include "hal/device/device.h"

#include <unordered_set>

namespace vaiod {
namespace {

std::string slave_name(const std::string& device, SlaveId id) {
    // A number too long to be an address is an identifier, and those are read in hex.
    return id.number > 0xffff ? fmt::format("{} {} {:#010x}", device, id.kind, id.number)
                              : fmt::format("{} {} {}", device, id.kind, id.number);
}

bool is_online_point(const Point& point) {
    return dynamic_cast<const OnlinePoint*>(&point) != nullptr;
}

} // namespace

void Device::assign(const Points& points) {
    const std::unordered_set staying(points.begin(), points.end());
    for (const auto& point : points_) {
        if (staying.contains(point))
            continue;
        if (!is_online_point(*point))
            release(*point);
        point->node = nullptr;
    }
    points_ = points;

    const auto for_each_node = [this](auto action) {
        action(node_);
        for (auto& [id, slave] : node_.slaves)
            action(slave);
    };
    for_each_node([](Node& node) {
        node.points_.clear();
        node.online_points_.clear();
    });
    for (const auto& point : points_) {
        const SlaveId id = point->slave;
        Node& node = id.kind.empty()
                         ? node_
                         : node_.slaves.try_emplace(id, slave_name(node_.name(), id)).first->second;
        point->node = &node;
        (is_online_point(*point) ? node.online_points_ : node.points_).push_back(point);
    }
    std::erase_if(node_.slaves, [](const auto& entry) {
        return entry.second.points_.empty() && entry.second.online_points_.empty();
    });

    // Newcomers learn how things stand.
    for_each_node([](Node& node) {
        if (node.state() == Node::State::down)
            node.fault({node.last_error()});
        else
            node.report_online();
    });
    update();
}

Error recalled(bool was_sent) {
    return {"The output went safe before this was written", ECANCELED,
            was_sent ? Cause::silent : Cause::refused};
}

Direction read_direction(Keys& keys) {
    return keys.need("direction", R"("input")")
        .choice<Direction>({{"input", Direction::input}, {"output", Direction::output}})
        .value_or(Direction::input);
}

} // namespace vaiod
