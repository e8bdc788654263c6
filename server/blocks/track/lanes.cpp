#include "server/blocks/track/lanes.h"

#include <algorithm>
#include <utility>

namespace vaiod::track {
namespace {

// All lanes of a track share this bound. A shot past it is dropped, and its part counts as missed.
constexpr size_t most_waiting_shots = 16384;

} // namespace

std::vector<Actuator> Lanes::assign(std::vector<Actuator> actuators) {
    if (belt_.size() == 0 && writing_.empty() && waiting_shots_ == 0 &&
        belt_.next_mark(by_time) == INT64_MAX && belt_.next_mark(by_distance) == INT64_MAX) {
        lanes_.clear();
        ready_.clear();
    }
    std::map<std::string, size_t> by_name;
    std::map<std::pair<uint32_t, uint64_t>, size_t> by_hardware;
    for (size_t index = 0; index < lanes_.size(); ++index) {
        const Actuator& old = lanes_[index].actuator;
        if (!old.name.empty())
            by_name.emplace(old.name, index);
        if (std::exchange(lanes_[index].is_in_file, false))
            by_hardware.emplace(std::pair(old.channel, old.hardware_hash), index);
    }

    const auto occupy = [&](Actuator& actuator, size_t index) {
        lanes_[index].actuator = actuator;
        lanes_[index].is_in_file = true;
        actuator.channel = static_cast<uint32_t>(index);
    };
    std::vector<Actuator*> unmatched;
    for (Actuator& actuator : actuators) {
        const auto found = by_name.find(actuator.name);
        found != by_name.end() ? occupy(actuator, found->second) : unmatched.push_back(&actuator);
    }
    for (Actuator* actuator : unmatched) {
        const auto found = by_hardware.find({actuator->channel, actuator->hardware_hash});
        const bool is_free = found != by_hardware.end() && !lanes_[found->second].is_in_file;
        if (!is_free)
            lanes_.emplace_back();
        occupy(*actuator, is_free ? found->second : lanes_.size() - 1);
    }
    return actuators;
}

void Lanes::take(const Belt::Shot& shot, Time time, Block::Host& host) {
    Lane& lane = lanes_[shot.lane];
    if (!shot.fires) {
        // A pulse for an earlier part may still be acting, if it came late or its end was lost.
        const uint32_t channel = lane.actuator.channel;
        const bool may_act =
            lane.is_in_file && ((!lane.sent.empty() && lane.deadline < time) ||
                                (lane.pulse_ends < due_time_of(shot) && host.is_on(channel)) ||
                                host.is_stuck_on(channel));
        return belt_.finish(shot, !may_act);
    }
    if (waiting_shots_ == most_waiting_shots || (shot.serial == 0 && !lane.waiting.empty()))
        return belt_.finish(shot, false);
    lane.waiting.push_back(shot);
    ++waiting_shots_;
    if (lane.sent.empty())
        fire(shot.lane, time, host);
}

bool Lanes::fire_next(Time time, Block::Host& host) {
    if (ready_.empty())
        return false;
    const uint32_t index = ready_.front();
    ready_.pop_front();
    if (lanes_[index].sent.empty())
        fire(index, time, host);
    return true;
}

// One pulse serves all the shots that wait and are still in time.
void Lanes::fire(uint32_t index, Time time, Block::Host& host) {
    Lane& lane = lanes_[index];
    lane.deadline = never;
    for (const Belt::Shot& shot : lane.waiting) {
        if (const Time deadline = deadline_of(shot); lane.is_in_file && deadline >= time) {
            lane.sent.push_back(shot);
            lane.pulse_ends = due_time_of(shot) + lane.actuator.pulse;
            lane.deadline = std::min(lane.deadline, deadline);
        } else {
            belt_.finish(shot, false);
        }
    }
    waiting_shots_ -= lane.waiting.size();
    lane.waiting.clear();
    if (!lane.sent.empty())
        host.write({index, lane.actuator.channel, lane.actuator.max, lane.deadline});
    if (!lane.sent.empty())
        writing_.insert(index);
}

Time Lanes::due_time_of(const Belt::Shot& shot) const {
    return shot.axis == by_time || !odometer_.is_working()
               ? shot.earliest_due
               : std::max(shot.earliest_due, odometer_.time_of(shot.mark));
}

// A pulse must leave within its tolerance, and before another part is nearer to the actuator.
Time Lanes::deadline_of(const Belt::Shot& shot) {
    const Actuator& actuator = lanes_[shot.lane].actuator;
    int64_t last_mark = belt_.last_mark_for(shot);
    if (shot.axis == by_time)
        return std::min(shot.earliest_due + actuator.tolerance, Time(Duration(last_mark)));
    if (actuator.tolerance_counts)
        last_mark = std::min(last_mark, shot.mark + *actuator.tolerance_counts);
    const bool is_in_doubt = shot.doubt.time > actuator.tolerance ||
                             shot.doubt.counts > actuator.tolerance_counts.value_or(UINT32_MAX);
    if (is_in_doubt || !odometer_.is_working() || odometer_.position() > last_mark)
        return {};
    const Time due = due_time_of(shot);
    if (last_mark == INT64_MAX)
        return due + actuator.tolerance;
    review_from_ = std::min(review_from_, last_mark + 1);
    return std::min(due + actuator.tolerance, odometer_.foresee(last_mark));
}

void Lanes::review(Block::Host& host) {
    review_from_ = INT64_MAX;
    for (const uint32_t index : writing_) {
        Lane& lane = lanes_[index];
        for (const Belt::Shot& shot : lane.sent)
            lane.deadline = std::min(lane.deadline, deadline_of(shot));
        host.move_deadline(index, lane.deadline);
    }
}

bool Lanes::finish(uint32_t index, bool was_taken) {
    Lane& lane = lanes_[index];
    for (const Belt::Shot& shot : lane.sent)
        belt_.finish(shot, was_taken);
    lane.sent.clear();
    const bool ends_later = writing_.erase(index) > 0;
    if (!lane.waiting.empty())
        ready_.push_back(index);
    return ends_later;
}

} // namespace vaiod::track
