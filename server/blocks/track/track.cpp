#include "server/blocks/track/track.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"
#include "server/config/limits.h"

namespace vaiod::track {

void Track::configure(Settings settings) {
    const Settings old = std::exchange(settings_, std::move(settings));
    assign_lanes();
    if (old.trigger != settings_.trigger) {
        level_.reset();
        is_trigger_replaced_ = old.trigger.has_value();
    }
    if (old.every != settings_.every)
        next_part_at_ = settings_.every && odometer_.is_working()
                            ? odometer_.position() + settings_.every
                            : INT64_MAX;
    if (old.encoder != settings_.encoder)
        lose_position();
}

// The parts in flight know an actuator by its name, or else by its number and its hardware.
void Track::assign_lanes() {
    std::map<std::string, size_t> by_name;
    std::map<std::pair<uint32_t, uint64_t>, size_t> by_hardware;
    if (belt_.size() == 0 &&
        std::ranges::all_of(lanes_, [](auto& lane) { return lane.sent.empty(); }))
        lanes_.clear();
    for (size_t index = 0; index < lanes_.size(); ++index) {
        const Actuator& old = lanes_[index].actuator;
        if (!old.name.empty())
            by_name.emplace(old.name, index);
        if (std::exchange(lanes_[index].is_in_file, false))
            by_hardware.emplace(std::pair(old.channel, old.hardware_hash), index);
    }

    std::vector<Actuator> actuators = settings_.actuators;
    const auto occupy = [&](Actuator& actuator, size_t index) {
        lanes_[index].actuator = actuator;
        lanes_[index].is_in_file = true;
        actuator.channel = static_cast<uint32_t>(index);
    };
    std::vector<Actuator*> unnamed;
    for (Actuator& actuator : actuators) {
        const auto found = by_name.find(actuator.name);
        found != by_name.end() ? occupy(actuator, found->second) : unnamed.push_back(&actuator);
    }
    for (Actuator* actuator : unnamed) {
        const auto found = by_hardware.find({actuator->channel, actuator->hardware_hash});
        const bool is_free = found != by_hardware.end() && !lanes_[found->second].is_in_file;
        if (!is_free)
            lanes_.emplace_back();
        occupy(*actuator, is_free ? found->second : lanes_.size() - 1);
    }
    belt_.configure(std::move(actuators), settings_.verdict_within);
}

bool Track::adopt(Block& fresh) {
    configure(std::move(static_cast<Track&>(fresh).settings_));
    return true;
}

bool Track::is_renamed_to(const Block& fresh) const {
    const Settings& other = static_cast<const Track&>(fresh).settings_;
    return other.trigger == settings_.trigger && other.encoder == settings_.encoder &&
           !is_trigger_replaced_ && !is_encoder_replaced_;
}

void Track::retire() {
    if (belt_.size() > 0)
        log(Level::warning, "{}: the track is gone, so no output fires for its {} parts",
            settings_.name, belt_.size());
}

bool Track::take(const Event& event) {
    return event.channel == settings_.trigger ? take_trigger(event) : take_encoder(event);
}

bool Track::take_trigger(const Event& event) {
    if (event.kind == Event::Kind::gap)
        return false;
    if (!event.has_value() || event.is_clamped) {
        level_.reset();
        is_trigger_replaced_ |= event.kind == Event::Kind::removal;
        return event.kind == Event::Kind::fault && !event.is_device_ready && go_blind();
    }
    is_blind_ = false;
    const Time time = event.time.latest;
    if (std::exchange(level_, event.value) != 0U || event.value != 1 || time < deaf_until_)
        return false;
    deaf_until_ = time + settings_.holdoff;
    triggers_.push_back(time);
    return true;
}

// Parts may pass unseen from now on. This returns true if that is new.
bool Track::go_blind() {
    if (std::exchange(is_blind_, true))
        return false;
    belt_.add_unseen(1);
    return true;
}

bool Track::take_encoder(const Event& event) {
    if (event.kind == Event::Kind::gap)
        return false;
    is_encoder_replaced_ |= event.kind == Event::Kind::removal;
    if (!event.has_value() || event.is_clamped)
        return lose_position();
    if (!odometer_.is_working() && settings_.every)
        next_part_at_ = odometer_.position() + settings_.every;
    return odometer_.read(event.value, settings_.encoder_max, event.time.latest) &&
           odometer_.position() >= std::min(next_part_at_, belt_.next_position());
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
    if (std::exchange(is_trigger_replaced_, false) && settings_.trigger && !level_)
        go_blind();

    // The list can grow meanwhile, since a pulse may be wired to the trigger.
    const size_t triggers = triggers_.size();
    for (size_t index = 0; index < triggers; ++index) {
        const Time started = triggers_[index];
        start_part(started,
                   odometer_.is_working() ? std::optional(odometer_.position_at(started))
                                          : std::nullopt,
                   time, host);
    }
    triggers_.erase(triggers_.begin(), triggers_.begin() + static_cast<ptrdiff_t>(triggers));

    // A count that leaps must not hold the loop up.
    const int64_t every = settings_.every;
    if (odometer_.position() >= next_part_at_) {
        if (const int64_t leapt = (odometer_.position() - next_part_at_) / every;
            leapt > int64_t{most_parts}) {
            belt_.add_unseen(static_cast<uint32_t>(leapt));
            next_part_at_ += leapt * every;
        }
    }
    for (const int64_t reached = odometer_.position(); reached >= next_part_at_;)
        start_part(odometer_.moved_at(), std::exchange(next_part_at_, next_part_at_ + every), time,
                   host);

    fire_due(time, host);
    publish(time, host);
    return belt_.next_time();
}

void Track::start_part(Time started, std::optional<int64_t> position, Time time, Host& host) {
    const std::optional<uint32_t> number = belt_.start(started, position);
    fire_due(time, host);
    last_part_ = number.value_or(last_part_);
    for (const auto& [channel, field] : settings_.fields)
        if (field == Field::part)
            host.set(channel, last_part_, started);
    if (!number && !std::exchange(is_overflowing_, true))
        log(Level::warning, "{}: over {} parts are in flight, so the next ones are rejected unseen",
            settings_.name, most_parts);
    else if (belt_.size() < most_parts / 2 && std::exchange(is_overflowing_, false))
        log(Level::info, "{}: working again", settings_.name);
}

void Track::fire_due(Time time, Host& host) {
    while (const std::optional<Belt::Shot> shot = belt_.take_due(time, odometer_.position()))
        if (Lane& lane = lanes_[shot->channel]; shot->serial != 0 || lane.waiting.empty())
            lane.waiting.push_back(*shot);
    for (uint32_t ticket = 0; ticket < lanes_.size(); ++ticket)
        if (lanes_[ticket].sent.empty() && !lanes_[ticket].waiting.empty())
            fire(ticket, time, host);
}

// One pulse serves all the shots that wait. A shot that is too late is dropped, since it would hit
// another part.
void Track::fire(uint32_t ticket, Time time, Host& host) {
    Lane& lane = lanes_[ticket];
    const Actuator& actuator = lane.actuator;
    for (const Belt::Shot& shot : lane.waiting) {
        if (lane.is_in_file && shot.due + actuator.tolerance > time)
            lane.sent.push_back(shot);
        else
            belt_.finish(shot, false);
    }
    lane.waiting.clear();
    if (!lane.sent.empty())
        host.write(
            {ticket, actuator.channel, actuator.max, lane.sent.back().due + actuator.tolerance});
}

bool Track::finish(uint32_t ticket, bool was_taken) {
    Lane& lane = lanes_[ticket];
    for (const Belt::Shot& shot : lane.sent)
        belt_.finish(shot, was_taken);
    lane.sent.clear();
    return !was_taken || !lane.waiting.empty();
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

void Track::publish(Time time, Host& host) const {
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
