#include "hal/device/device.h"

namespace vaiod {
namespace {

std::string slave_name(const std::string& device, SlaveId id) {
    // A number too long to be an address is an identifier, and those are read in hex.
    return id.number > 0xffff ? fmt::format("{} {} {:#010x}", device, id.kind, id.number)
                              : fmt::format("{} {} {}", device, id.kind, id.number);
}

} // namespace

void Device::release_all_but(const Points& old, const Points& staying) {
    if (old.empty())
        return;
    for (const auto& point : old)
        point->is_leaving_ = true;
    for (const auto& point : staying)
        point->is_leaving_ = false;
    for (const auto& point : old) {
        if (!point->is_leaving_)
            continue;
        if (!point->tells_online)
            release(*point);
        point->node = nullptr;
    }
}

Node& Device::node_for(SlaveId id) {
    if (id.kind.empty())
        return node_;
    const auto found = node_.slaves.find(id);
    return found != node_.slaves.end()
               ? found->second
               : node_.slaves.try_emplace(id, slave_name(node_.name(), id)).first->second;
}

void Device::assign(Points points) {
    const auto for_each_node = [this](auto action) {
        action(node_);
        for (auto& [id, slave] : node_.slaves)
            action(slave);
    };
    Points old;
    for_each_node([&](Node& node) {
        old.insert(old.end(), node.points_.begin(), node.points_.end());
        old.insert(old.end(), node.online_points_.begin(), node.online_points_.end());
    });
    release_all_but(old, points);

    for_each_node([](Node& node) {
        node.points_.clear();
        node.online_points_.clear();
    });
    for (auto& point : points) {
        Node& node = node_for(point->slave);
        point->node = &node;
        (point->tells_online ? node.online_points_ : node.points_).push_back(std::move(point));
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
