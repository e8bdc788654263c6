#include "server/table/track.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"
#include "server/table/table.h"

namespace vaiod {
namespace {

constexpr size_t longest_history = 1024;

std::optional<uint32_t> fresh_value(const Channel& channel) {
    return channel.is_fresh() && !channel.is_clamped() ? channel.value() : std::nullopt;
}

// It has no value, but no fault either.
bool is_starting(const Channel& channel) {
    const Point& point = *channel.config().point;
    return point.is_starting() || point.is_ready();
}

} // namespace

Track::~Track() {
    for (Station& station : stations_)
        while (!table_.forget(station)) {
        }
    release_device();
}

void Track::release_device() {
    if (device_)
        std::exchange(device_, nullptr)->judge = nullptr;
}

void Track::configure(const TrackConfig& config) {
    device_ = config.device;
    device_->judge = [this](auto field, uint32_t value) { return judge(field, value); };
    take_stations(config.stations, config.verdict_within);

    holdoff_ = config.holdoff;
    const bool had_trigger = trigger_ != nullptr;
    if (follow(trigger_, config.trigger) && trigger_) {
        const Channel& trigger = *trigger_->channel();
        level_.reset();
        read_trigger(fresh_value(trigger), !had_trigger && is_starting(trigger), now());
    }
    if (std::exchange(every_, config.every) != every_)
        next_part_at_ = every_ && count_ ? position_ + every_ : INT64_MAX;
    if (follow(encoder_, config.encoder)) {
        read_encoder(std::nullopt, 0, now());
        if (encoder_)
            observed(*encoder_->channel(), now());
    }
    publish_counts();
    advance_.schedule();
}

// The parts in flight know an output by its name, or else by its number and its keys.
void Track::take_stations(std::vector<StationConfig> configs, Duration verdict_within) {
    std::vector<std::optional<uint32_t>> before;
    for (Station& station : stations_)
        before.push_back(std::exchange(station.channel, std::nullopt));
    std::vector<size_t> indexes(configs.size(), SIZE_MAX);
    for (const bool by_name : {true, false}) {
        for (size_t i = 0; i < configs.size(); ++i) {
            const ChannelConfig& output = table_.find(configs[i].channel)->config();
            for (size_t index = 0; index < stations_.size() && indexes[i] == SIZE_MAX; ++index) {
                const Station& old = stations_[index];
                const bool is_same = by_name ? !old.name.empty() && old.name == output.name
                                             : before[index] == output.number &&
                                                   old.fingerprint == output.fingerprint;
                if (!old.channel && (is_same || (!by_name && belt_.size() == 0)))
                    indexes[i] = index;
            }
            if (indexes[i] == SIZE_MAX && by_name)
                continue;
            if (indexes[i] == SIZE_MAX) {
                indexes[i] = stations_.size();
                stations_.emplace_back(*this);
                before.emplace_back();
            }
            Station& station = stations_[indexes[i]];
            station.channel = output.number;
            station.name = output.name;
            station.fingerprint = output.fingerprint;
            station.tolerance = configs[i].tolerance;
        }
    }
    for (size_t i = 0; i < configs.size(); ++i)
        configs[i].channel = static_cast<uint32_t>(indexes[i]);
    belt_.configure(std::move(configs), verdict_within);
}

bool Track::is_on_line_of(const TrackConfig& config) const {
    const auto is_same = [&](const auto& subscription, std::optional<uint32_t> number) {
        return number ? subscription && subscription->channel() == table_.find(*number)
                      : !subscription;
    };
    return is_same(trigger_, config.trigger) && is_same(encoder_, config.encoder);
}

// True if that is another channel than before.
bool Track::follow(std::unique_ptr<Subscription>& subscription, std::optional<uint32_t> number) {
    Channel* channel = number ? table_.find(*number) : nullptr;
    if (channel && subscription && subscription->channel() == channel)
        return false;
    subscription.reset();
    if (channel)
        subscription = std::make_unique<Subscription>(*channel, static_cast<Observer&>(*this));
    return true;
}

void Track::observed(const Channel& channel, Time when) {
    if (trigger_ && &channel == trigger_->channel())
        read_trigger(fresh_value(channel), is_starting(channel), when);
    else
        read_encoder(fresh_value(channel), channel.max(), when);
}

void Track::read_trigger(std::optional<uint32_t> level, bool is_starting, Time when) {
    const std::optional<uint32_t> before = std::exchange(level_, level);
    is_blind_ = is_blind_ && !level;
    if (!level && !is_starting && !std::exchange(is_blind_, true)) {
        belt_.add_unseen(1);
        advance_.schedule();
    }
    if (before != 0U || level != 1U || when < deaf_until_)
        return;
    deaf_until_ = when + holdoff_;
    triggers_.push_back(when);
    advance_.schedule();
}

void Track::read_encoder(std::optional<uint32_t> count, uint32_t max, Time when) {
    const std::optional<uint32_t> before = std::exchange(count_, count);
    if (before && !count) {
        belt_.lose_position();
        belt_.add_unseen(every_ != 0);
        history_.clear();
        next_part_at_ = INT64_MAX;
        advance_.schedule();
    }
    if (!count || count == before)
        return;
    if (before) {
        // The shorter way round.
        const int64_t size = int64_t{max} + 1;
        int64_t step = int64_t{*count} - *before;
        step += step > size / 2 ? -size : step <= -size / 2 ? size : 0;
        position_ += step;
    } else if (every_) {
        next_part_at_ = position_ + every_;
    }
    if (history_.size() == longest_history)
        history_.pop_front();
    history_.push_back({when, position_});
    if (position_ >= std::min(next_part_at_, belt_.next_position()))
        advance_.schedule();
}

std::optional<int64_t> Track::position_at(Time time) const {
    if (history_.empty())
        return std::nullopt;
    const auto later = std::ranges::upper_bound(history_, time, {}, &Place::time);
    return (later == history_.begin() ? later : std::prev(later))->position;
}

void Track::advance() {
    // By index: a pulse may be wired to the trigger.
    for (size_t i = 0; i < triggers_.size(); ++i)
        start_part(triggers_[i], position_at(triggers_[i]));
    triggers_.clear();

    // A count that leaps must not hold the loop up.
    if (every_ && count_ && (position_ - next_part_at_) / every_ > int64_t{most_parts}) {
        const int64_t leapt = (position_ - next_part_at_) / every_;
        belt_.add_unseen(static_cast<uint32_t>(leapt));
        next_part_at_ += leapt * every_;
    }
    while (position_ >= next_part_at_)
        start_part(history_.back().time, std::exchange(next_part_at_, next_part_at_ + every_));

    fire_due();
    publish_counts();
    timer_.start_at(belt_.next_time());
}

void Track::start_part(Time time, std::optional<int64_t> position) {
    const std::optional<uint32_t> number = belt_.start(time, position);
    fire_due();
    if (number)
        device_->publish(TrackDevice::part, *number, time);
    if (!number && !std::exchange(is_overflowing_, true))
        log(Level::warning, "{}: over {} parts are in flight, so the next ones are rejected unseen",
            device_->node().name(), most_parts);
    else if (belt_.size() < most_parts / 2 && std::exchange(is_overflowing_, false))
        log(Level::info, "{}: working again", device_->node().name());
}

void Track::fire_due() {
    const Time time = now();
    while (const std::optional<Belt::Shot> shot = belt_.take_due(time, position_))
        if (Station& station = stations_[shot->channel];
            shot->serial != 0 || station.waiting.empty())
            station.waiting.push_back(*shot);
    for (Station& station : stations_)
        if (station.sent.empty() && !station.waiting.empty())
            station.send(time);
}

Output* Track::Station::output() const {
    return channel ? static_cast<Output*>(track.table_.find(*channel)) : nullptr;
}

// One pulse serves all that wait. One that is too late would hit another part.
void Track::Station::send(Time time) {
    for (const Belt::Shot& shot : waiting) {
        if (output() && shot.due + tolerance > time)
            sent.push_back(shot);
        else
            track.belt_.finish(shot, false);
    }
    waiting.clear();
    if (sent.empty())
        return;
    const Time deadline = sent.back().due + tolerance;
    output()->fire(*this);
    if (!sent.empty())
        too_late.start_at(deadline);
}

void Track::Station::end(bool was_taken) {
    too_late.stop();
    for (const Belt::Shot& shot : sent)
        track.belt_.finish(shot, was_taken);
    sent.clear();
    if (!was_taken || !waiting.empty())
        track.advance_.schedule();
}

Error Track::judge(TrackDevice::Field field, uint32_t value) {
    const Time time = now();
    Error error = field == TrackDevice::verdict
                      ? belt_.judge(std::nullopt, value == 1, time)
                      : belt_.judge(value, field == TrackDevice::pass, time);
    publish_counts();
    return error;
}

void Track::publish_counts() {
    const Time time = now();
    const Belt::Counts& counts = belt_.counts();
    device_->publish(TrackDevice::parts, counts.parts, time);
    device_->publish(TrackDevice::passed, counts.passed, time);
    device_->publish(TrackDevice::failed, counts.failed, time);
    device_->publish(TrackDevice::unjudged, counts.unjudged, time);
    device_->publish(TrackDevice::missed, counts.missed, time);
    device_->node().counters["in_flight"] = belt_.size();
}

} // namespace vaiod
