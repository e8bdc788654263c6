// What a Bus makes of the outcome of a call.

#include "hal/bus/bus.h"

#include <algorithm>

namespace vaiod {

void Bus::finish() {
    Batch& batch = job_->batch;
    SlaveState* state = current_;
    if (job_->call == Call::open) {
        finish_open();
    } else if (state) {
        for (const auto& [name, count] : batch.counts)
            state->node->counters[name] += count;
        for (auto& [name, text] : batch.details)
            state->node->details[name] = std::move(text);
        ++state->node->counters["requests"];
        if (job_->error.trouble != Trouble::link_lost && !slaves_.contains({}))
            node().up();

        if (job_->call == Call::set_up)
            state->steps += job_->master->answers + !job_->error;
        if (job_->error.trouble == Trouble::interrupted)
            handle_interruption(*state);
        else if (job_->error)
            handle_failure(*state);
        else
            handle_success(*state);
    }

    const bool link_lost = job_->error && job_->error.trouble == Trouble::link_lost && open_;
    if (link_lost && !renew_link(state))
        lose_link(job_->error);
    job_->error = {};
    batch.items.clear();
    batch.counts.clear();
    batch.details.clear();
    batch.again = batch.may_take_writes = false;
    if (link_lost)
        start(Call::close, nullptr);
    else
        dispatch_.schedule(); // after the clients, whose next writes go first
}

// A connection from before an outage may have died with it. That is no try at an urgent write, so
// a new one is made at once. True if so.
bool Bus::renew_link(SlaveState* state) {
    if (!state || !is_urgent_ || job_->call != Call::set_up || state->node->is_up() ||
        has_live_neighbour(*state) || std::exchange(is_renewed_, true))
        return false;
    open_ = false;
    retry_.hurry();
    state->suspend(now());
    return true;
}

void Bus::finish_open() {
    if (is_contested_ && is_taken(job_->error))
        return retry_.pause(handover_pause);
    if (job_->error)
        return lose_link(job_->error);
    open_ = true;
    // After a fault, the link must first outlast a call: a server may accept, and then hang up.
    if (!slaves_.contains({}) && node().state() == Node::State::starting)
        node().up();
}

void Bus::handle_success(SlaveState& state) {
    state.suspect = is_renewed_ = false;
    if (job_->call == Call::write) {
        // Readers must not wait for ever on a slave that takes writes but answers no poll.
        state.misses = state.poll_misses;
        state.missed_urgent = false;
        if (!state.node->is_up() && !is_urgent_)
            state.set_up_at = std::min(state.set_up_at, now());
        if (writing_.point)
            writing_.point->tried = {};
        return end_write({});
    }
    state.misses = state.poll_misses = 0;
    if (job_->call == Call::poll)
        return state.finish_poll(job_->batch, job_->started, false);
    if (!state.finish_set_up(job_->batch, job_->started))
        return;
    retry_.succeed();
    for (const Batch::Item& item : job_->batch.items)
        if (item.error)
            fail_writes([&](const Point& point) { return &point == item.point.get(); }, item.error);
}

void Bus::handle_interruption(SlaveState& state) {
    job_->batch.again = true;
    if (job_->call == Call::poll)
        state.finish_poll(job_->batch, job_->started, true);
    else if (job_->call == Call::set_up)
        state.finish_set_up(job_->batch, job_->started);
    else if (writing_.is_recalled)
        end_write(recalled(writing_.tries > 0));
    else if (writing_.point)
        writes_.push_front(std::exchange(writing_, {}));
}

void Bus::handle_failure(SlaveState& state) {
    const Error& error = job_->error;
    state.failed_at = state.missed_at = now();
    if (writing_.point)
        writing_.point->tried = now();
    if (error.trouble == Trouble::silent)
        return handle_silence(state);
    if (error.trouble == Trouble::link_lost)
        return;
    state.suspect = false;
    if (job_->call == Call::write && error.trouble == Trouble::refused)
        // An earlier try may have arrived.
        return end_write(writing_.tries > 0 ? error.as(Trouble::silent) : error);
    state.misses = state.poll_misses = 0;
    lose(state, error);
}

void Bus::handle_silence(SlaveState& state) {
    const bool conclusive = !job_->batch.again;
    state.node->counters["timeouts"] += conclusive;
    state.misses += conclusive;
    state.poll_misses += conclusive && job_->call != Call::write;
    state.suspect = true;
    state.missed_urgent = state.missed_urgent || is_urgent_;

    const Duration cost = job_->ended - job_->started;
    retry_silent_at_ = now() + cost;
    if (state.misses >= attempts)
        retry_down_at_ = now() + 9 * cost;
    const bool is_lost = state.misses >= attempts && conclusive;
    if (job_->batch.may_take_writes && state.admit_outputs(job_->error, is_lost))
        return;
    if (is_lost)
        return lose(state, job_->error);

    job_->batch.again = true;
    if (job_->call == Call::set_up)
        state.set_up_at = now();
    else if (job_->call == Call::poll)
        state.finish_poll(job_->batch, job_->started, true);
    else if (writing_.point && writing_.point->kind != Kind::action && !writing_.is_recalled &&
             writing_.urgency.purpose != Purpose::pulse_start && ++writing_.tries < attempts)
        writes_.push_back(std::exchange(writing_, {}));
    else
        end_write(job_->error);
}

void Bus::end_write(const Error& error) {
    if (const std::shared_ptr<Point> point = std::exchange(writing_, {}).point)
        point->done(error);
}

// They leave the queue first, since an owner may write again from done().
template <class Predicate>
void Bus::fail_writes(Predicate is_affected, const Error& why) {
    const auto first = std::stable_partition(
        writes_.begin(), writes_.end(), [&](auto& write) { return !is_affected(*write.point); });
    const std::vector<Write> failed(first, writes_.end());
    writes_.erase(first, writes_.end());
    for (const Write& write : failed)
        write.point->done(write.tries > 0 ? why.as(Trouble::silent) : why);
}

void Bus::lose(SlaveState& state, const Error& why) {
    state.suspend(why.trouble == Trouble::restarted ? now() : state.retry.fail());
    state.node->down(why);
    end_write(why);
    fail_writes([&](const Point& point) { return point.node == state.node; }, why);
}

void Bus::lose_link(const Error& why) {
    open_ = false;
    retry_.fail();
    for (auto& [id, state] : slaves_) {
        state.suspend({});
        state.misses = state.poll_misses = 0;
        state.suspect = true;
        state.retry.hurry();
    }
    node().down(why);
    end_write(why);
    fail_writes([](const Point&) { return true; }, why);
}

} // namespace vaiod
