#include "hal/drivers/rioc/object_table.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

const Recipe& recipe_of(const Point& point) {
    const auto* port = dynamic_cast<const UartPort*>(&point);
    return port ? port->recipe : static_cast<const ObjectPoint&>(point).recipe;
}

} // namespace

bool Object::is_output() const {
    return !uart && std::ranges::any_of(points, [](const auto& point) {
        return point->direction == Direction::output;
    });
}

std::optional<Duration> Object::poll_interval() const {
    if (uart || !is_polled())
        return std::nullopt;
    std::optional<Duration> shortest;
    for (const auto& point : points)
        if (point->watched && point->direction == Direction::input)
            shortest = std::min(shortest.value_or(Duration::max()),
                                std::max(point->poll, recipe.shelf_life));
    return shortest;
}

bool ObjectTable::update(const Node& node) {
    const auto old = std::exchange(objects_, {});
    for (const auto& [place, object] : old) {
        object->points.clear();
        if (object->uart && object->uart->port().node != &node)
            object->uart.reset();
    }
    for (const auto& point : node.points())
        add_point(point);

    bool has_new = false;
    for (auto& [place, object] : objects_) {
        const auto kept = old.find(place);
        if (kept != old.end() && kept->second->recipe == object->recipe) {
            kept->second->points = std::move(object->points);
            object = kept->second;
        } else {
            has_new = true;
        }
    }
    return has_new;
}

void ObjectTable::add_point(const std::shared_ptr<Point>& point) {
    const Recipe& recipe = recipe_of(*point);
    ObjectPtr& object = objects_[recipe.place()];
    if (!object)
        object = std::make_shared<Object>(Object{.recipe = recipe});
    object->points.push_back(point);
    Recipe& shared = object->recipe;
    shared.shelf_life = std::max(shared.shelf_life, recipe.shelf_life);
    for (const Message& message : recipe.tuning)
        if (std::ranges::find(shared.tuning, message) == shared.tuning.end())
            shared.tuning.push_back(message);
}

Object* ObjectTable::find(Place place) const {
    const auto found = objects_.find(place);
    return found == objects_.end() ? nullptr : found->second.get();
}

ObjectPtr ObjectTable::most_overdue(Time time) const {
    const ObjectPtr* first = nullptr;
    for (const auto& [place, object] : objects_)
        if (!object->busy && object->due <= time && !object->is_due_guard(time) &&
            (!first || object->due < (*first)->due))
            first = &object;
    return first ? *first : nullptr;
}

} // namespace vaiod::rioc
