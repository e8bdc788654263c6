#include "hal/device/device.h"

namespace vaiod {
namespace {

std::string slave_name(const std::string& device, SlaveId id) {
    // A number too long to be an address is an identifier, and those are read in hex.
    return id.number > 0xffff ? fmt::format("{} {} {:#010x}", device, id.kind, id.number)
                              : fmt::format("{} {} {}", device, id.kind, id.number);
}

} // namespace

void Device::assign(Points points) {
    for (const auto& point : points_)
        point->is_leaving_ = true;
    if (!points_.empty())
        for (const auto& point : points)
            point->is_leaving_ = false;
    for (const auto& point : points_) {
        if (!point->is_leaving_)
            continue;
        if (!point->tells_online)
            release(*point);
        point->node = nullptr;
    }
    points_ = std::move(points);

    const auto for_each_node = [this](auto action) {
        action(node_);
        for (auto& [id, slave] : node_.slaves)
            action(slave);
    };
    for_each_node([](Node& node) {
        node.points_.clear();
        node.online_points_.clear();
    });
    if (!points_.empty() && points_.front()->slave.kind.empty())
        node_.points_.reserve(points_.size());
    for (const auto& point : points_) {
        const SlaveId id = point->slave;
        Node& node = id.kind.empty()
                         ? node_
                         : node_.slaves.try_emplace(id, slave_name(node_.name(), id)).first->second;
        point->node = &node;
        (point->tells_online ? node.online_points_ : node.points_).push_back(point);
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
    return {"The output went safe before this was written", 0,
            was_sent ? Trouble::silent : Trouble::recalled};
}

Error too_late(bool was_sent) {
    return {"The write came too late, so it was not carried out", 0,
            was_sent ? Trouble::silent : Trouble::not_accepted};
}

Direction read_direction(Keys& keys) {
    return keys.need("direction", R"("input")")
        .choice<Direction>({{"input", Direction::input}, {"output", Direction::output}})
        .value_or(Direction::input);
}

} // namespace vaiod
