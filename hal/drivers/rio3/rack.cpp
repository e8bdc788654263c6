#include "hal/drivers/rio3/rack.h"

#include <algorithm>
#include <utility>

namespace vaiod::rio3 {
namespace {

constexpr Duration check_every = 1s;
// Neither a restart nor the shortest watchdog that can be set here fits into a shorter silence.
constexpr Duration harmless_silence = 400ms;
constexpr uint16_t open_sensor = 0x8000;

Image image_of(const Point& point) {
    return point.direction == Direction::input ? Image::inputs : Image::outputs;
}

Error restart(std::string_view what) {
    return failure("{}", what).as(Trouble::restarted);
}

} // namespace

unsigned count_points(const Slot& slot, Type type, Direction direction) {
    const bool is_input = direction == Direction::input;
    const unsigned bits = (is_input ? slot.inputs : slot.outputs).size;
    const unsigned points = is_input ? slot.model.inputs : slot.model.outputs;
    const Family family = slot.model.family;
    if (type == Type::digital)
        return family == Family::digital ? std::min(points, bits) : 0;
    if (type == Type::analog)
        return family != Family::digital ? std::min(points, bits / 16) : 0;
    // A word that was meant for a counter must not switch the relays that took its place.
    return is_input || family == Family::other ? (bits + 15) / 16 : 0;
}

Result<Slot> Rack::find_slot(unsigned number) const {
    if (number <= adapter_.slots().size())
        return adapter_.slots()[number - 1];
    return failure("Could not use slot {}: the rack has {} modules; check with vaioctl scan rio3",
                   number, adapter_.slots().size());
}

Result<Area> Rack::locate(const RackPoint& terminal) const {
    const Result<Slot> slot = find_slot(terminal.slot);
    if (!slot)
        return slot.error();
    if (terminal.model && *terminal.model != slot->model.id)
        return failure("Could not use slot {}: it holds {}, not {}; check with vaioctl scan rio3",
                       terminal.slot, name_of(slot->model), name_of(find_model(*terminal.model)));
    const bool is_input = terminal.direction == Direction::input;
    if (terminal.index >= count_points(*slot, terminal.type, terminal.direction))
        return failure("Could not use slot {}: it holds {}, which has no {} {} {}; check with "
                       "vaioctl scan rio3",
                       terminal.slot, name_of(slot->model),
                       type_names[static_cast<size_t>(terminal.type)],
                       is_input ? "input" : "output", terminal.index);
    const Area all = is_input ? slot->inputs : slot->outputs;
    const unsigned width = terminal.type == Type::digital ? 1 : 16;
    const unsigned offset = terminal.index * width;
    return Area{all.first + offset, std::min(width, all.size - offset)};
}

Raw Rack::value_of(const RackPoint& terminal, Area area) const {
    const uint32_t value = load_le(adapter_.bytes(image_of(terminal), area));
    return terminal.limits.lo < 0 ? sign_extend(value, 16) : value;
}

Error Rack::prepare(Batch& batch) {
    is_started_ = is_started_ && !batch.anew;
    if (Error error = is_started_ ? check() : start(batch))
        return error;
    is_started_ = true;

    std::vector<SerialStream> streams;
    std::map<unsigned, Held> held;
    std::vector<std::pair<Batch::Item*, Area>> kept;
    std::vector<Area> areas;
    for (Batch::Item& item : batch.items) {
        if (dynamic_cast<SerialPort*>(item.point.get())) {
            if (Error error = set_up_port(item, streams))
                return error;
            continue;
        }
        const Result<Area> area = locate(item.as<RackPoint>());
        item.error = area.error();
        if (!area || item.point->direction == Direction::input)
            continue;
        if (const auto old = held_.find(area->first); old != held_.end())
            held.insert(*old);
        if (!item.value) {
            kept.emplace_back(&item, *area);
            areas.push_back(*area);
        }
    }
    if (Error error = adapter_.read(Image::outputs, areas))
        return error;
    for (const auto& [item, area] : kept)
        item->value = value_of(item->as<RackPoint>(), area);
    streams_ = std::move(streams);
    held_ = std::move(held);
    kept_.clear();
    for (const auto& [item, area] : kept)
        kept_.emplace_back(item->point, area);
    return {};
}

Error Rack::start(Batch& batch) {
    held_.clear();
    kept_.clear();
    check_at_ = {};
    if (Error error = adapter_.check_status())
        return error;
    if (Error error = adapter_.discover())
        return error;
    if (Error error = read_watchdog(found_watchdog_))
        return error;
    // Writing the watchdog's setting also clears an expiry, which an adapter may be set to keep.
    if (watchdog_ || found_watchdog_.expiries > 0) {
        const uint16_t setting =
            watchdog_ ? (*watchdog_ + 100ms - 1ns) / 100ms : found_watchdog_.setting;
        if (Error error = adapter_.write_object(object::watchdog, {&setting, 1}))
            return error;
    }
    std::string names;
    for (const Slot& slot : adapter_.slots())
        names += (names.empty() ? "" : ", ") + name_of(slot.model);
    batch.details.emplace_back("modules", names);
    return read_watchdog(found_watchdog_);
}

// Works on a copy of the port's stream, since a set-up that is cut short must change nothing.
Error Rack::set_up_port(Batch::Item& item, std::vector<SerialStream>& streams) {
    const auto port = std::static_pointer_cast<SerialPort>(item.point);
    const Result<Slot> slot = find_slot(port->slot);
    item.error = slot ? check_serial(port->slot, *slot) : slot.error();
    if (!item.error)
        item.error = give_parameters(adapter_, *port);
    if (item.error)
        return item.error.trouble == Trouble::refused ? Error{} : item.error;
    if (Error error = adapter_.read(Image::outputs, {slot->outputs}))
        return error;
    const auto old = std::ranges::find_if(streams_, [&](auto& old) { return old.serves(*port); });
    streams.push_back(old != streams_.end() ? *old : SerialStream(port));
    streams.back().resume(adapter_, *slot);
    return {};
}

Error Rack::read_watchdog(Watchdog& watchdog) {
    if (Error error = adapter_.read_optional(object::watchdog, watchdog.setting))
        return error;
    return adapter_.read_optional(object::expiries, watchdog.expiries);
}

Error Rack::read_state(Watchdog& watchdog) {
    if (Error error = adapter_.check_status())
        return error;
    if (Error error = adapter_.check_layout())
        return error;
    return read_watchdog(watchdog);
}

// Returns true if the rack has had the time to restart with other modules.
bool Rack::is_in_doubt() const {
    return may_have_restarted_ || adapter_.longest_silence() > harmless_silence;
}

// Checks that the rack has not restarted or changed. The adapter announces nothing, and on a serial
// line not even a restart breaks the link.
Error Rack::check() {
    check_at_ = {};
    if (adapter_.longest_silence() > harmless_silence) {
        may_have_restarted_ = true;
        adapter_.forget_replies();
    }
    adapter_.forget_silences();
    // After a silence, no other work can be done before the check has ended.
    adapter_.may_give_way = !may_have_restarted_;
    Watchdog watchdog;
    Error unread = read_state(watchdog);
    adapter_.may_give_way = false;
    if (unread)
        return unread;
    if (watchdog.expiries > found_watchdog_.expiries)
        return restart("The rack's watchdog has expired");
    if (watchdog.expiries < found_watchdog_.expiries || watchdog.setting != found_watchdog_.setting)
        return restart("The rack has restarted");

    std::vector<Area> areas;
    for (const auto& [first, held] : held_)
        areas.push_back(held.area);
    for (const auto& [point, area] : kept_)
        areas.push_back(area);
    for (const SerialStream& stream : streams_)
        areas.push_back(stream.slot().outputs);
    if (Error error = adapter_.read(Image::outputs, areas))
        return error;
    const auto holds = [&](const auto& entry) {
        return adapter_.bytes(Image::outputs, entry.second.area) == entry.second.bytes;
    };
    if (!std::ranges::all_of(held_, holds) ||
        !std::ranges::all_of(streams_, [&](auto& stream) { return stream.is_intact(adapter_); }))
        return restart("The rack has restarted, or another master writes the same outputs");
    adapter_.forget_silences();
    check_at_ = now() + check_every;
    kept_are_fresh_ = true;
    may_have_restarted_ = false;
    return {};
}

Error Rack::check_if_due() {
    return now() >= check_at_ || adapter_.longest_silence() > harmless_silence ? check() : Error{};
}

Error Rack::write_streams() {
    for (SerialStream& stream : streams_) {
        if (Error error = check_if_due())
            return error;
        if (Error error = stream.write(adapter_))
            return error;
    }
    return {};
}

void Rack::report_kept(Batch& batch) {
    if (!std::exchange(kept_are_fresh_, false))
        return;
    for (const auto& [point, area] : kept_)
        batch.items.push_back({point, value_of(static_cast<RackPoint&>(*point), area)});
}

Error Rack::poll(Batch& batch) {
    return batch.is_guarding ? read_guards(batch) : adapter_.end_call(exchange(batch));
}

// This leaves a routine check that is under way to go on afterwards.
Error Rack::read_guards(Batch& batch) {
    const auto check_if_in_doubt = [this] {
        return is_in_doubt() ? adapter_.end_call(check()) : Error{};
    };
    if (Error error = check_if_in_doubt())
        return error;
    const std::vector<Area> areas = areas_of(batch);
    const Time asked = now();
    if (Error error = adapter_.read(Image::inputs, areas))
        return error;
    const Time answered = now();
    if (Error error = check_if_in_doubt())
        return error;
    report_inputs(batch, areas, {asked, answered});
    return {};
}

std::vector<Area> Rack::areas_of(const Batch& batch) const {
    std::vector<Area> areas;
    areas.reserve(batch.items.size());
    for (const Batch::Item& item : batch.items)
        areas.push_back(*locate(item.as<RackPoint>()));
    return areas;
}

void Rack::report_inputs(Batch& batch, const std::vector<Area>& areas, Interval read_during) const {
    for (size_t i = 0; i < batch.items.size(); ++i) {
        Batch::Item& item = batch.items[i];
        const RackPoint& terminal = item.as<RackPoint>();
        item.value = value_of(terminal, areas[i]);
        item.read_during = read_during;
        const Model& model = adapter_.slots()[terminal.slot - 1].model;
        if (terminal.type == Type::analog && model.family == Family::temperature &&
            static_cast<uint16_t>(*item.value) == open_sensor)
            item.error = failure("Could not read point {} of {} in slot {}: the sensor is open; "
                                 "check its wiring",
                                 terminal.index, model.name, terminal.slot);
    }
}

// Each port takes one step, so that a busy one delays channels by one read and one write.
Error Rack::exchange(Batch& batch) {
    if (Error error = check_if_due())
        return error;
    // This finishes the writes that a fault has cut short.
    if (Error error = write_streams())
        return error;

    std::vector<Area> areas = areas_of(batch);
    for (const SerialStream& stream : streams_)
        areas.push_back(stream.slot().inputs);
    if (areas.empty()) {
        report_kept(batch);
        // With nothing to read, this request keeps the watchdog from expiring.
        return adapter_.check_status();
    }
    const Time asked = now();
    if (Error error = adapter_.read(Image::inputs, areas))
        return error;
    const Time answered = now();
    if (Error error = check_if_due())
        return error;

    report_inputs(batch, areas, {asked, answered});
    report_kept(batch);
    for (SerialStream& stream : streams_)
        stream.step(adapter_, batch);
    return write_streams();
}

// An urgent write waits for a check only if the rack has had the time to restart with other
// modules.
Error Rack::check_before_write() {
    if (adapter_.is_urgent && !is_in_doubt())
        return {};
    Error error = adapter_.end_call(check_if_due());
    if (error || !adapter_.is_serial())
        return error;
    error = adapter_.check_layout();
    adapter_.forget_replies();
    return error;
}

Error Rack::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    if (Error error = check_before_write())
        return error;
    const Result<Area> area = locate(item.as<RackPoint>());
    if (!area)
        return area.error();
    if (area->size < 16 && (*item.value < 0 || *item.value >> area->size != 0))
        return failure("Could not write {}: the module's last word has only {} bits", *item.value,
                       area->size);

    std::vector<uint8_t> bytes((area->size + 7) / 8);
    store_le(bytes, static_cast<uint32_t>(*item.value));
    if (Error error = adapter_.write(*area, bytes)) {
        // Unless the write was withdrawn, what the output holds is unknown.
        if (error.trouble != Trouble::interrupted)
            held_.erase(area->first);
        return error;
    }
    held_[area->first] = {*area, std::move(bytes)};
    return {};
}

} // namespace vaiod::rio3
