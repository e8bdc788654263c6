#pragma once

#include "hal/io/backoff.h"
#include "server/table/channel.h"
#include "server/table/output_state.h"
#include "server/table/schedule.h"

namespace vaiod {

class Interlock;

// An Output joins an OutputState to its point, its writers and the clock. Writes pass one at a
// time.
class Output final : public Channel {
public:
    Output(ChannelConfig config, EventStream& stream);
    // It enters the table. It takes over the safe value that the output before it still owes.
    void start(const Output* old);

    // Each of these two ends with user.written() or user.refused(), before returning or later.
    // A write that has not left by its deadline is refused.
    void write(uint32_t value, Requester& user, Time deadline);
    // This is for a block, whose write has no delay and goes ahead of those that wait.
    void write_first(uint32_t value, Requester& user, Time deadline);
    // Refuses the user's write, unless that has been sent.
    void recall(Requester& user);
    // The user will write no more, so `safe_on_disconnect` applies.
    void release(Requester& user);

    // Goes safe, unless it is on its way there already. The log says `why`.
    void make_safe(Cause cause, std::string_view why);
    // Goes safe, and takes no more writes.
    void shut_off(Cause cause);
    // True if its device has been tried since shut_off(), and is away.
    bool is_out_of_reach() const { return is_out_of_reach_; }
    const OutputState& state() const { return state_; }

    // Each write asks this guard first, if there is one.
    const Interlock* interlock = nullptr;
    void publish_note() { publish(Event::Kind::note); }

    std::string note() const override;
    bool holds(uint32_t value) const override;
    void end_startup_wait() override;
    void forget(Requester& user) override;
    void reconfigure(ChannelConfig config) override;
    void abandon() override;

private:
    using Origin = OutputState::Origin;
    using Write = OutputState::Write;
    struct Request {
        uint32_t value;
        Requester* user;     // This is null once the user has left.
        bool is_due = false; // The output's delay does not apply to it, or is over.
        Origin origin = Origin::client;
        Time deadline = never;
    };

    bool fetch() override;
    void became_ready() override;
    void became_faulty() override;
    void sampled(const Sample& sample) override;
    void written(const Error& error) override;
    std::optional<Raw> wanted() const override;

    // After a reload has removed the delay, a write must still not overtake those that wait.
    bool is_delaying() const { return config_.delay != 0s || !schedule_.empty(); }
    bool has_no_room_for(uint32_t value) const;
    bool is_idle() const { return !state_.writing() && !state_.owes() && requests_.empty(); }
    bool expects_other_than(uint32_t value) const;
    bool admit(uint32_t value, Requester& user);
    [[gnu::noinline]] bool check_fully(uint32_t value, Requester& user);
    void publish_change();
    [[gnu::noinline]] void publish_change(std::optional<Event::Kind> change);

    void go_safe(Cause cause, std::string_view why = "");
    [[gnu::noinline]] void queue(const Request& request);
    void cancel_writes();
    void end_pulse();
    [[gnu::noinline]] void advance();
    bool start_next();
    [[gnu::noinline]] void take(const Request& request);
    void begin(const Request& request);
    void send(const Write& write, Time deadline = never);
    void miss(uint32_t value);
    [[gnu::noinline]] void recover();
    [[gnu::noinline]] void handle_failure(const Write& write, Requester* user, const Error& error);
    void refuse(const Request& request, std::string_view fault);
    void refuse_all(std::string_view why);

    OutputState state_;
    bool is_advancing_ = false;
    bool is_shut_off_ = false;
    bool is_out_of_reach_ = false;
    unsigned failures_ = 0;       // This many tries in a row have failed to write what it owes.
    Requester* writer_ = nullptr; // The write under way is this one's.
    // This one made the last write that was acknowledged, or that may have arrived.
    Requester* last_writer_ = nullptr;
    std::vector<Request> requests_;
    Backoff backoff_;
    Timer retry_{[this] { advance(); }};
    Timer pulse_{[this] { end_pulse(); }};
    Schedule schedule_{[this] { advance(); }};
    Timer unattended_{[this] { go_safe(Cause::safe_after, "nobody has written it in time"); }};
    Task next_{[this] { advance(); }};
};

} // namespace vaiod
