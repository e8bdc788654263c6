// The RIOC master shares one port among its units.

#include "hal/device/device.h"

#include <algorithm>

#include "hal/drivers/rioc/control.h"
#include "hal/drivers/rioc/guard_list.h"
#include "hal/drivers/rioc/hazards.h"
#include "hal/drivers/rioc/wake_list.h"
#include "hal/io/log.h"

namespace vaiod {
namespace rioc {
namespace {

// An AVR's receive buffer holds four frames.
constexpr size_t window = 4;
// Probes of absent units may take up this much of the window.
constexpr size_t search_window = 2;
// Reads of guarding inputs may take up this much of the window. Only they and switching off may
// take its last frame, so that a silent unit does not hold them up.
constexpr size_t guard_window = 2;
// Clients' writes, and the routine requests, each get a turn after so many requests of other kinds.
constexpr unsigned most_turns_missed = 8;

ObjectPoint& object(Point& point) {
    return static_cast<ObjectPoint&>(point);
}

class RiocDevice final : public Device, Transport::User {
public:
    RiocDevice(std::string name, Keys& keys) : Device(std::move(name)) {
        line_.route = read_route(keys);
        // Checks on a unit must leave turns for setting it up.
        line_.poll = std::max(keys["poll"].duration(1ms).value_or(250ms), 4 * line_.route.pace);
        line_.wake = [this] { wake_all(); };
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        const SlaveId slave = read_unit(keys);
        const auto point = read_object(keys, name_of(slave));
        if (!point)
            return nullptr;
        point->slave = slave;
        if (point->direction == Direction::input)
            point->poll = keys["poll"].duration(1ms).value_or(line_.poll);
        entries_[slave].push_back({point, &keys});
        return point;
    }

    void finish_reading() override {
        for (const auto& [slave, entries] : std::exchange(entries_, {})) {
            if (entries.front().keys->mistakes_so_far() > 0)
                return;
            for (const ChannelEntry& entry : entries)
                entry.point->off = entry.off();
            warn_of_hazards(entries);
        }
    }

    std::shared_ptr<Port> read_port(Keys& keys) override {
        const SlaveId slave = read_unit(keys);
        const auto port = read_uart(keys, name_of(slave));
        port->slave = slave;
        return port;
    }

    SlaveId read_slave(Keys& keys) override {
        const auto unit = keys["unit"].integer(master + 1, broadcast - 1);
        return unit ? SlaveId{"unit", static_cast<uint32_t>(*unit)} : SlaveId{};
    }

    void write(Point& point, Raw value, Urgency urgency) override {
        unit_of(point).write(object(point), value, urgency);
        dispatch_.schedule();
    }

    void hurry(Point& point, Urgency urgency) override {
        if (urgency.is_switching_off())
            line_.transport->hurry(urgency);
        const std::optional<Raw> value = point.halt ? point.halt : point.wanted();
        if (value && urgency.purpose != Purpose::pulse_start) {
            Message message = object(point).write_request(*value);
            message.destination = static_cast<uint8_t>(point.slave.number);
            line_.transport->undo(message);
        }
        unit_of(point).hurry(object(point), urgency);
        dispatch_.schedule();
    }

    unsigned progress(const Point& point) const override {
        return units_.at(point.slave.number).progress(static_cast<const ObjectPoint&>(point));
    }

    // Even an input that notifies is asked: only an answer shows that the unit is still there.
    bool refresh(Point& point) override {
        if (point.direction != Direction::input || !unit_of(point).refresh(object(point)))
            return false;
        dispatch_.schedule();
        return true;
    }

    void watch(Point& point) override {
        if (point.direction != Direction::input)
            return;
        unit_of(point).watch(object(point));
        are_guards_stale_ = is_demand_stale_ = true;
        dispatch_.schedule();
    }

    Duration age_bound(const Point& any) const override {
        const auto& point = static_cast<const ObjectPoint&>(any);
        if (!point.guards || point.recipe.type->read == 0)
            return {};
        const Object& shared = *units_.at(point.slave.number).objects().of(point);
        return std::max(point.poll, shared.recipe.shelf_life) + guards().round() +
               3 * line_.route.timeout;
    }

private:
    // A channel that names no unit is on unit 1, which is the stock firmware's id.
    SlaveId read_unit(Keys& keys) {
        const SlaveId slave = read_slave(keys);
        return slave.kind.empty() ? SlaveId{"unit", 1} : slave;
    }

    std::string name_of(SlaveId slave) {
        return fmt::format("unit {} of device {}", slave.number, node().name());
    }

    Unit& unit_of(const Point& point) {
        Unit& unit = units_.at(point.slave.number);
        wake_list_.wake_soon(unit);
        return unit;
    }

    // A reload changes many guards at once, so they are found anew only when they are needed.
    const GuardList& guards() const {
        if (std::exchange(are_guards_stale_, false))
            guards_.update(units_, line_.route);
        return guards_;
    }

    void warn_of_overload() {
        const auto share = [this](Duration interval) {
            return 100.0 * line_.route.busy_time(1, 1) / interval;
        };
        double percent = 0;
        for (const auto& [id, unit] : units_)
            for (const auto& [place, object] : unit.objects())
                if (const auto interval = object->poll_interval())
                    percent += share(*interval);
        if (percent > 100 && !std::exchange(has_warned_of_overload_, true))
            log(Level::warning,
                "{}: polling the watched inputs would take {:.0f}% of what {} carries, so they are "
                "read less often; raise poll, or use a faster line",
                node().name(), percent, line_.route.name);
    }

    void wake_all() {
        for (auto& [id, unit] : units_)
            wake_list_.wake_soon(unit);
        dispatch_.schedule();
    }

    void update() override {
        if (!line_.transport) {
            node().details["port"] = line_.route.name;
            line_.transport = line_.route.open(*this, node());
            line_.load.restart(node(), line_.route, now());
        }
        wake_list_.clear();
        guards_ = {};
        std::erase_if(units_, [this](const auto& entry) {
            if (node().slaves.contains({"unit", entry.first}))
                return false;
            line_.transport->withdraw(entry.first);
            return true;
        });
        for (auto& [id, slave] : node().slaves) {
            const auto [entry, is_new] = units_.try_emplace(id.number, id.number, slave, line_);
            if (is_new)
                entry->second.opened(now());
            entry->second.update();
        }
        are_guards_stale_ = is_demand_stale_ = true;
        wake_all();
    }

    void opened() override {
        node().up();
        booted_at_ = now() + line_.route.boot_time;
        for (auto& [id, unit] : units_)
            unit.opened(now());
        wake_all();
    }

    void lost(const Error& why) override {
        timer_.stop();
        line_.load.restart(node(), line_.route, now());
        node().down(why);
        for (auto& [id, unit] : units_)
            unit.lost(why);
    }

    void received(const Message& message, Time when) override {
        if (message.source != master)
            line_.load.count_received();
        const auto unit = units_.find(message.source);
        if (message.destination != master || !(message.command() & command::reply_bit))
            return; // The frame is for another master, or is our own echo.
        if (unit == units_.end()) {
            node().details["other_unit_heard"] = std::to_string(message.source);
            return;
        }
        wake_list_.wake_soon(unit->second);
        unit->second.received(message, when);
        dispatch_.schedule();
    }

    // Only the timer ends the wait for a reply: it fires after pending input is read, so a delay on
    // our side is no timeout.
    void expire() {
        const Time time = now();
        for (Unit* unit : wake_list_.awake())
            unit->expire(time);
        const auto is_present = [](const auto& entry) { return entry.second.is_present(); };
        if (time > booted_at_ && !units_.empty() && std::ranges::none_of(units_, is_present))
            line_.transport->nobody_answers();
        dispatch();
    }

    void dispatch() {
        if (!node().is_up())
            return;
        const Time time = now();
        line_.load.show(node(), line_.route, time);
        if (std::exchange(is_demand_stale_, false))
            warn_of_overload();
        wake_list_.update();
        in_flight_ = 0;
        while (time >= line_.transport->ready_at() && send_next(time))
            if (!node().is_up())
                return; // A unit has closed the port in order to be reset.
        line_.transport->flush();
        Time next = never;
        for (const Time due : {line_.transport->ready_at(), next_dead_probe_, wake_list_.next_due(),
                               guards().next_due(time)})
            if (due > time)
                next = std::min(next, due);
        // With no room to send, all else waits for a reply or a timeout.
        for (const Unit* unit : wake_list_.awake())
            next = std::min(next, in_flight_ >= window ? unit->deadline() : unit->next_due(time));
        // A wake-up too many is cheaper than moving the timer with every frame.
        if (next < timer_.deadline())
            timer_.start_at(next);
    }

    // Sends one request. Switching off goes first, and then the due reads of guarding inputs take
    // turns with all else.
    bool send_next(Time time) {
        const bool has_guards = !guards().empty();
        size_t guard_reads = 0;
        in_flight_ = searching_ = 0;
        for (const Unit* unit : wake_list_.awake()) {
            const size_t frames = unit->in_flight();
            in_flight_ += frames;
            searching_ += unit->is_present() ? 0 : frames;
            guard_reads += has_guards ? unit->guard_reads_in_flight() : 0;
        }
        if (in_flight_ >= window)
            return false;
        has_extra_work_ = std::ranges::any_of(wake_list_.awake(), &Unit::has_extra_work);
        for (const Danger danger : {Danger::on, Danger::unknown, Danger::safe})
            if (send_urgent(time, Urgency::switch_off(danger)))
                return true;

        const std::optional<GuardList::Guard> guard =
            guard_reads < guard_window ? guards().most_overdue(time) : std::nullopt;
        const bool others_have_room = !has_guards || in_flight_ - guard_reads < window - 1;
        // Requests that get no reply keep their room until a probe has followed them.
        const auto resolve_doubt = [&](Unit& unit) { return unit.resolve_doubt(time); };
        if ((!guard || guard_went_last_) &&
            (others_have_room ? send_other(time) : offer(resolve_doubt, last_writer_))) {
            guard_went_last_ = false;
            return true;
        }
        if (!guard)
            return false;
        guard->unit->serve_guard(guard->object, time);
        wake_list_.wake_soon(*guard->unit);
        wake_list_.update();
        guard_went_last_ = true;
        return true;
    }

    bool send_urgent(Time time, Urgency least) {
        return has_extra_work_ &&
               offer([&](Unit& unit) { return unit.send_urgent(time, least); }, last_urgent_);
    }

    // Sends a pulse's start, a client's write or a routine request, in that order unless one of
    // the last two has waited for too long.
    bool send_other(Time time) {
        const auto pulse = [&] { return send_urgent(time, {Purpose::pulse_start}); };
        const auto write = [&] {
            if (!has_extra_work_ ||
                !offer([&](Unit& unit) { return unit.send_queued(time); }, last_writer_))
                return false;
            turns_since_write_ = 0;
            return true;
        };
        const auto routine = [&] {
            const auto search = [&](Unit& unit) { return send_search(unit, time); };
            if (!(has_extra_work_ && searching_ < search_window && offer(search, last_searched_)) &&
                !send_routine(time))
                return false;
            turns_since_routine_ = 0;
            return true;
        };
        const bool is_routine_owed = turns_since_routine_ > most_turns_missed;
        if ((is_routine_owed && routine()) || (turns_since_write_ > most_turns_missed && write()) ||
            pulse() || write() || (!is_routine_owed && routine())) {
            ++turns_since_write_;
            ++turns_since_routine_;
            return true;
        }
        if (in_flight_ == searching_)
            turns_since_write_ = turns_since_routine_ = 0;
        return false;
    }

    bool send_routine(Time time) {
        const auto routine = [&](Unit& unit) {
            return unit.send_routine(time, window - in_flight_);
        };
        for (bool has_woken = true; has_woken;) {
            has_woken = wake_list_.wake_next(time);
            if (offer(routine, last_routine_))
                return true;
        }
        return false;
    }

    // The dead units together get a tenth of the line's turns.
    bool send_search(Unit& unit, Time time) {
        if ((unit.is_dead() && time < next_dead_probe_) || !unit.send_search(time))
            return false;
        if (unit.is_dead())
            next_dead_probe_ = time + 10 * std::max(line_.route.pace, line_.route.turn);
        return true;
    }

    // Lets the units send in turn, starting after the one that sent `last`.
    template <class Send>
    bool offer(const Send& send, uint8_t& last) {
        const std::vector<Unit*>& units = wake_list_.awake();
        auto next = std::ranges::upper_bound(units, last, {}, &Unit::id);
        for (size_t left = units.size(); left > 0; --left, ++next) {
            if (next == units.end())
                next = units.begin();
            if (send(**next)) {
                last = (*next)->id();
                return true;
            }
        }
        return false;
    }

    // These are kept only while the file is read.
    std::map<SlaveId, std::vector<ChannelEntry>> entries_;
    Line line_;
    mutable std::map<uint8_t, Unit> units_;
    mutable GuardList guards_; // Use this only through guards().
    mutable bool are_guards_stale_ = false;
    bool is_demand_stale_ = false; // True if the polls have changed since they were added up.
    bool has_warned_of_overload_ = false;
    WakeList wake_list_;
    // The next three fields are what send_next() last found among the awake units.
    size_t in_flight_ = 0;
    size_t searching_ = 0;
    bool has_extra_work_ = false;
    Time booted_at_;
    // These are the units that last sent a frame of each kind, so that units take turns.
    uint8_t last_urgent_ = 0;
    uint8_t last_writer_ = 0;
    uint8_t last_routine_ = 0;
    uint8_t last_searched_ = 0;
    bool guard_went_last_ = false;
    unsigned turns_since_write_ = 0;
    unsigned turns_since_routine_ = 0;
    Time next_dead_probe_;
    Task dispatch_{[this] { dispatch(); }};
    Timer timer_{[this] { expire(); }};
};

} // namespace
} // namespace rioc

extern const Driver rioc_driver{"rioc", make_device<rioc::RiocDevice>, rioc::read_scan,
                                rioc::read_control};

} // namespace vaiod
