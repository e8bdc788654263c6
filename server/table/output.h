#pragma once

#include "hal/bus/backoff.h"
#include "server/table/interlock.h"
#include "server/table/output_state.h"
#include "server/table/schedule.h"

namespace vaiod {

// Joins an OutputState to its point, its writers and the clock. Writes pass one at a time.
class Output final : public Channel {
public:
    Output(ChannelConfig config, Audience& audience);

    void write(uint32_t value, Requester& user); // as Table::write()
    void fire(Requester& track);                 // the same for a track's pulse, which is urgent
    void withdraw_shot();                        // refuses that, unless it has been sent
    void release(Requester& user);               // it will write no more
    void shut_off();                             // goes safe, and takes no more writes
    // It enters the table. It takes over the safe value that the output before it still owes.
    void start(const Output* old);

    void set_interlock(std::span<const Interlock::Condition> conditions); // with none, none
    const Interlock* interlock() const { return interlock_.get(); }

    const OutputState& state() const { return state_; }
    // Its device has been tried since shut_off(), and is away.
    bool is_out_of_reach() const { return out_of_reach_; }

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
        Requester* user;     // none if it has left
        bool is_due = false; // its delay is over
        Origin origin = Origin::client;
    };

    bool fetch() override;
    void became_ready() override;
    void became_faulty() override;
    void sampled(const Sample& sample) override;
    void written(const Error& error) override;
    std::optional<Raw> wanted() const override;

    // After a reload has removed the delay, a write must still not overtake those that wait.
    bool is_delaying() const { return config_.delay != 0s || !schedule_.empty(); }
    bool is_full(uint32_t value) const; // it can take no more delayed writes of this value
    [[gnu::cold]] void refuse_bad(uint32_t value, Requester& user) const;
    bool is_idle() const { return !state_.writing() && !state_.owes() && requests_.empty(); }
    bool is_held(uint32_t value) const; // the interlock forbids it
    bool expects_other_than(uint32_t value) const;
    void notice_interlock();
    void go_safe();
    void go_safe_because(std::string_view why);
    void cancel_writes();
    void end_pulse();
    void advance();
    bool start_next();
    void take(const Request& request);
    void begin(const Request& request);
    void send(const Write& write);
    void miss(uint32_t value);
    [[gnu::cold]] void recover();
    [[gnu::cold]] void handle_failure(const Write& write, Requester* user, const Error& error);
    [[gnu::cold]] void refuse(const Request& request, std::string_view fault);
    void refuse_all(std::string_view why);

    OutputState state_;
    bool advancing_ = false;
    bool is_shut_off_ = false;
    bool out_of_reach_ = false;
    unsigned failures_ = 0;            // of the values that it owes, in a row
    Requester* writer_ = nullptr;      // of the write under way
    Requester* last_writer_ = nullptr; // of a write that was acknowledged, or may have arrived
    std::vector<Request> requests_;
    std::unique_ptr<Interlock> interlock_;
    Backoff backoff_;
    Timer retry_{[this] { advance(); }};
    Timer pulse_{[this] { end_pulse(); }};
    Schedule schedule_{[this] { advance(); }};
    Timer unattended_{[this] { go_safe_because("nobody has written it in time"); }};
    Task next_{[this] { advance(); }};
};

} // namespace vaiod
