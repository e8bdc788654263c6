#include "hal/drivers/rioc/guard_list.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

// A request is taken to last this long on a line that is faster, or whose rate is not known.
constexpr Duration shortest_request = 3ms;

Duration read_blocking_time(const Object& object) {
    return object.recipe.blocking_time(object.recipe.request(object.recipe.type->read));
}

// Returns the longest time for which one request to the object can block its unit.
Duration longest_blocking_time(const Object& object) {
    if (object.uart)
        return {};
    const Recipe& recipe = object.recipe;
    Duration longest =
        std::max(read_blocking_time(object), recipe.blocking_time(recipe.request(command::show)));
    for (const auto& any : object.points) {
        const auto& point = static_cast<const ObjectPoint&>(*any);
        if (point.direction == Direction::output)
            longest = std::max(longest, recipe.blocking_time(point.write_request(point.range.hi)));
    }
    return longest;
}

} // namespace

void GuardList::update(std::map<uint8_t, Unit>& units, const Route& route) {
    const Duration request =
        std::max({route.pace, route.turn, 2 * route.request_time, shortest_request});
    guards_.clear();
    round_ = {};
    for (auto& [id, unit] : units) {
        int count = 0;
        Duration blocked{};
        for (const auto& [place, object] : unit.objects()) {
            blocked = std::max(blocked, longest_blocking_time(*object));
            object->guards = !object->uart && object->is_polled() &&
                             std::ranges::any_of(object->points, &Point::guards);
            if (!object->guards)
                continue;
            guards_.push_back({&unit, object});
            round_ += 2 * request + read_blocking_time(*object);
            ++count;
        }
        // A blocking command can come before each read, and one more before a read's retry.
        if (count > 0)
            round_ += (count + 1) * blocked;
    }
}

std::optional<GuardList::Guard> GuardList::most_overdue(Time time) const {
    const Guard* first = nullptr;
    for (const Guard& guard : guards_)
        if (guard.object->is_due_guard(time) &&
            (!first || guard.object->due < first->object->due) && guard.unit->can_serve_guard())
            first = &guard;
    return first ? std::optional(*first) : std::nullopt;
}

Time GuardList::next_due(Time time) const {
    Time next = never;
    for (const Guard& guard : guards_)
        if (!guard.object->busy && guard.object->due > time)
            next = std::min(next, guard.object->due);
    return next;
}

} // namespace vaiod::rioc
