#include "server/config/track_device.h"

#include <utility>

namespace vaiod {

std::shared_ptr<Point> TrackDevice::read_point(Keys& keys) {
    const std::optional<size_t> index = keys.need("field", R"("part")").choice(field_names);
    if (!index)
        return nullptr;
    auto point = std::make_shared<FieldPoint>();
    const Field field = point->field = static_cast<Field>(*index);
    const bool is_count = field >= parts;
    const bool is_input = is_count || field == part;
    point->direction = is_input ? Direction::input : Direction::output;
    point->kind = is_count ? Kind::counter : is_input ? Kind::message : Kind::action;
    point->limits = {0, is_count ? UINT32_MAX : field == verdict ? 1 : last_part_number};
    keys["direction"].choice<bool>({{is_input ? "input" : "output", true}});
    if (!is_count)
        for (const Key& key : {keys["range"], keys["active_low"]})
            if (key)
                key.mistake(fmt::format("{} would change a part's number or verdict; remove it",
                                        key.name()));
    return point;
}

void TrackDevice::write(Point& point, Raw value, Urgency /*urgency*/) {
    const Field field = static_cast<FieldPoint&>(point).field;
    point.done(judge ? judge(field, static_cast<uint32_t>(value)) : Error{});
}

void TrackDevice::publish(Field field, uint32_t value, Time when) {
    if (std::exchange(values_[field], value) == value)
        return;
    if (field >= parts)
        node().counters[field_names[field]] = value;
    for (const auto& point : node().points())
        if (static_cast<FieldPoint&>(*point).field == field)
            point->report(value, when);
}

void TrackDevice::update() {
    node().up();
    // The counts wait for the track, which may have them from before a reload.
    std::fill(values_.begin() + parts, values_.end(), std::nullopt);
    for (const auto& point : node().points()) {
        const Field field = static_cast<FieldPoint&>(*point).field;
        if (field < parts && !point->is_ready()) // nobody monitors it yet, so this is no event
            point->report(values_[field].value_or(0), now());
    }
}

const Driver track_driver{"track", make_device<TrackDevice>};

} // namespace vaiod
