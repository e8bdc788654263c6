#include "server/blocks/track/track.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"
#include "server/config/limits.h"

namespace vaiod::track {
namespace {

// A run starts or moves this many parts at most, so that a leap of the count holds nothing up.
constexpr unsigned most_steps = 64;

// The store is written each time that half of this many part numbers have been used.
constexpr uint64_t reserved_numbers = 10000;

} // namespace

void Track::configure(Settings settings) {
    const Settings old = std::exchange(settings_, std::move(settings));
    const bool takes_verdicts = std::ranges::any_of(settings_.fields, [](const auto& own) {
        return own.second > Field::part && own.second < Field::parts;
    });
    belt_.configure(lanes_.assign(settings_.actuators), settings_.verdict_within, takes_verdicts);
    trigger_.holdoff = settings_.holdoff;
    if (old.trigger && old.trigger != settings_.trigger)
        trigger_.replace();
    if (!settings_.trigger)
        trigger_ = {};
    if (old.every != settings_.every)
        next_part_at_ = settings_.every && odometer_.is_working()
                            ? odometer_.position() + settings_.every
                            : INT64_MAX;
    if (old.encoder != settings_.encoder)
        lose_position();
    if (old.name != settings_.name && reserved_serial_)
        reserved_serial_ = 0;
}

bool Track::adopt(Block& fresh) {
    configure(std::move(static_cast<Track&>(fresh).settings_));
    return true;
}

bool Track::is_renamed_to(const Block& fresh) const {
    const Settings& other = static_cast<const Track&>(fresh).settings_;
    return other.trigger == settings_.trigger && other.encoder == settings_.encoder &&
           !trigger_.is_replaced() && !is_encoder_replaced_;
}

void Track::retire() {
    if (belt_.size() > 0)
        log(Level::warning, "{}: the track is gone, so no output fires for its {} parts",
            settings_.name, belt_.size());
}

bool Track::take(const Event& event) {
    return event.channel == settings_.trigger ? trigger_.take(event) : take_encoder(event);
}

bool Track::take_encoder(const Event& event) {
    if (event.kind == Event::Kind::gap) {
        odometer_.note_gap();
        return false;
    }
    is_encoder_replaced_ |= event.kind == Event::Kind::removal;
    if (!event.has_value() || event.is_clamped)
        return lose_position();
    if (!odometer_.is_working() && settings_.every)
        next_part_at_ = odometer_.position() + settings_.every;
    if (!odometer_.read(event, settings_.encoder_max))
        return lose_position();
    return belt_.unplaced() ||
           odometer_.position() >=
               std::min({next_part_at_, belt_.next_mark(by_distance), lanes_.review_from()});
}

// This returns true if the position was known until now.
bool Track::lose_position() {
    if (!odometer_.is_working())
        return false;
    odometer_.lose();
    belt_.lose_position();
    belt_.add_unseen(settings_.every != 0);
    next_part_at_ = INT64_MAX;
    return true;
}

Time Track::run(Time time, Host& host) {
    is_encoder_replaced_ = false;
    trigger_.end_reload();
    reserve_numbers(host);
    const bool has_started_all = start_parts();
    const bool has_placed = place_parts();
    if (has_placed || !unpublished_.empty() || odometer_.position() >= lanes_.review_from() ||
        !odometer_.is_working())
        lanes_.review(host);
    const bool has_moved_all = move_parts(time, host);
    belt_.tidy(time);
    count_doubts(time);
    publish(time, host);
    return has_started_all && has_moved_all ? belt_.next_time() : time;
}

// After a crash the numbers go on from what was reserved, so a late verdict finds no new part.
void Track::reserve_numbers(Host& host) {
    if (!reserved_serial_)
        belt_.set_next_serial(std::max<uint64_t>(host.stored("next_part").value_or(1), 1));
    if (belt_.next_serial() + reserved_numbers / 2 > reserved_serial_.value_or(0))
        host.store("next_part", reserved_serial_.emplace(belt_.next_serial() + reserved_numbers));
}

// This returns false if there are more parts to start.
bool Track::start_parts() {
    const int64_t position = odometer_.position();
    for (const Interval time : trigger_.starts)
        start_part(time, odometer_.is_working() ? std::optional(position) : std::nullopt);
    trigger_.starts.clear();

    const int64_t every = settings_.every;
    for (unsigned steps = 0; position >= next_part_at_; ++steps, next_part_at_ += every) {
        if (const int64_t leapt = (position - next_part_at_) / every; leapt > int64_t{most_parts}) {
            belt_.add_unseen(static_cast<uint32_t>(leapt));
            next_part_at_ += leapt * every;
        }
        if (steps == most_steps)
            return false;
        start_part({odometer_.read_at(), odometer_.read_at()}, next_part_at_);
        while (belt_.unplaced())
            belt_.place_next(Belt::Span{next_part_at_, next_part_at_});
    }
    return true;
}

void Track::start_part(Interval time, std::optional<int64_t> position) {
    const std::optional<uint32_t> number = belt_.start(time, position);
    if (number)
        unpublished_.push_back({*number, time.latest});
    if (!number && !std::exchange(is_overflowing_, true))
        log(Level::warning, "{}: over {} parts are in flight, so the next ones are rejected unseen",
            settings_.name, most_parts);
    else if (belt_.size() < most_parts / 2 && std::exchange(is_overflowing_, false))
        log(Level::info, "{}: working again", settings_.name);
}

// A part is placed once there are readings on both sides of its trigger. This returns true if any
// was.
bool Track::place_parts() {
    bool has_placed = false;
    while (const std::optional<Interval> time = belt_.unplaced()) {
        if (odometer_.is_working() && !odometer_.has_covered(time->latest))
            break;
        const auto at = [&](Time when) {
            return odometer_.is_working() ? odometer_.place_at(when) : std::nullopt;
        };
        const std::optional<Odometer::Place> first = at(time->earliest);
        const std::optional<Odometer::Place> last = at(time->latest);
        if (first && last)
            belt_.place_next(
                Belt::Span{std::min(first->position - first->doubt.counts, last->position),
                           last->position},
                last->doubt);
        else
            belt_.place_next(std::nullopt);
        has_placed = true;
    }
    return has_placed;
}

// This returns false if there are more parts to move.
bool Track::move_parts(Time time, Host& host) {
    for (unsigned steps = 0; steps < most_steps; ++steps) {
        std::optional<Belt::Shot> shot;
        // Until all parts have started, it is not known which is nearest to an actuator.
        const int64_t position = odometer_.position();
        if (belt_.next_mark(by_time) <= on_time_axis(time))
            shot = belt_.step(by_time, on_time_axis(time), time);
        else if (lanes_.fire_next(time, host))
            continue;
        else if (belt_.next_mark(by_distance) <= position && position < next_part_at_)
            shot = belt_.step(by_distance, position, time);
        else
            return true;
        if (shot)
            lanes_.take(*shot, time, host);
    }
    return false;
}

void Track::count_doubts(Time time) {
    if (trigger_.doubts == 0)
        return;
    belt_.add_unseen(std::exchange(trigger_.doubts, 0));
    if (time > doubt_logged_at_ + 10s) {
        doubt_logged_at_ = time;
        log(Level::warning,
            "{}: parts may have passed unseen, since there is a gap in the trigger's readings; "
            "missed counts each such gap",
            settings_.name);
    }
}

Error Track::accept(uint32_t channel, uint32_t value, Time time, Host& host) {
    const auto own =
        std::ranges::find(settings_.fields, channel, &std::pair<uint32_t, Field>::first);
    Error error = own->second == Field::verdict
                      ? belt_.judge(std::nullopt, value == 1, time)
                      : belt_.judge(value, own->second == Field::pass, time);
    publish(time, host);
    return error;
}

void Track::publish(Time time, Host& host) {
    for (const Start& start : unpublished_) {
        last_part_ = start.number;
        for (const auto& [channel, field] : settings_.fields)
            if (field == Field::part)
                host.set(channel, start.number, start.time);
    }
    unpublished_.clear();

    const Belt::Counts& counts = belt_.counts();
    const uint32_t values[] = {
        last_part_,   0, 0, 0, counts.parts, counts.passed, counts.failed, counts.unjudged,
        counts.missed};
    for (const auto& [channel, field] : settings_.fields)
        if (field == Field::part || field >= Field::parts)
            host.set(channel, values[static_cast<size_t>(field)], time);
    for (auto index = static_cast<size_t>(Field::parts); index < std::size(values); ++index)
        host.count(field_names[index], values[index]);
    host.count("in_flight", belt_.size());
}

} // namespace vaiod::track
