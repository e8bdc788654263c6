#pragma once

#include "hal/backoff.h"
#include "server/table/schedule.h"

namespace vaiod {

// Passes writes to a point one at a time, and keeps the hardware at the level that it should have:
// at start, after a fault, and when going safe.
class Output final : public Channel {
public:
    explicit Output(ChannelConfig config);

    // Ends with user.written(), before returning or later.
    void write(uint32_t value, User& user);
    // It can take no more delayed writes.
    bool is_full() const { return config_.delay != 0s && Schedule::is_full(); }
    void release(User& user); // it will write no more
    void retire();            // goes safe, and takes no more writes

    // The hardware has acknowledged all that it was to be given.
    bool is_settled() const { return !writing_ && requests_.empty() && !owes() && !halt_owed_; }
    // It may hold a value from us other than the safe one, or still be moving.
    bool is_active() const { return active_; }

    void lose_patience() override;
    void forget(User& user) override;
    void reconfigure(ChannelConfig config) override;
    void abandon() override;

private:
    struct Request {
        uint32_t value;
        User* user; // none if it has left, or if the write is our own
    };
    enum class Origin { client, schedule, level, halt };
    struct Write : Request {
        Origin origin;
        bool was_owed;          // the level, when this started
        bool overtaken = false; // the level was set meanwhile

        bool is_own() const { return origin == Origin::level || origin == Origin::halt; }
    };

    bool fetch() override { return writing_ && writing_->is_own(); }
    void became_ready() override;
    void became_faulty() override;
    void sampled(Raw raw, Time when) override;
    void written(const Error& error) override;
    std::optional<Raw> wanted() const override;

    bool owes() const { return owed_ && level_; }
    // After a reload has removed the delay, a write must still not overtake those that wait.
    bool is_delaying() const { return config_.delay != 0s || !schedule_.empty(); }
    bool is_pulse(const Write& write) const { return config_.pulse != 0s && !write.is_own(); }
    void go_safe();
    void go_safe_because(std::string_view why);
    void set_level(uint32_t value);
    void end_pulse();
    void advance();
    void take(const Request& request);
    void start(Request request, Origin origin);
    void miss(uint32_t value);
    void handle_success(const Write& write);
    [[gnu::cold]] void recover();
    [[gnu::cold]] void handle_failure(const Write& write, const Error& error);
    [[gnu::cold]] void refuse(const Request& request, std::string_view fault);
    void refuse_all(std::string_view why);

    std::optional<uint32_t> level_; // what the hardware should hold
    bool owed_ = true;              // and is not known to
    bool halt_owed_ = false;
    bool active_ = false;
    bool advancing_ = false;
    bool retired_ = false;
    bool was_written_ = false;    // since the start
    User* last_writer_ = nullptr; // of a write that was acknowledged
    unsigned failures_ = 0;       // of our own writes, in a row
    std::optional<Write> writing_;
    std::vector<Request> requests_;
    Backoff backoff_;
    Timer retry_{[this] { advance(); }};
    Time pulse_ends_ = never;
    Timer pulse_{[this] { end_pulse(); }}; // stopped while a write prolongs the pulse
    Schedule schedule_{[this] { advance(); }};
    Timer unattended_{[this] { go_safe_because("nobody has written it in time"); }};
    Task next_{[this] { advance(); }};
};

} // namespace vaiod
