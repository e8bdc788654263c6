#pragma once

#include <deque>

#include "hal/bus/slave_state.h"
#include "hal/device/device.h"
#include "hal/io/worker.h"

namespace vaiod {

// A device that must be asked, by calls that block. It decides what its Master does next: urgent
// writes at once, other writes before polls, inputs only as their readers need, and dead slaves
// within a tenth of the time, or half of it while they are owed a safe value.
// A driver derives from it to read its keys.
class Bus : public Device {
public:
    ~Bus() override;

    void write(Point& point, Raw value, Urgency urgency) override;
    void hurry(Point& point, Urgency urgency) override;
    unsigned progress(const Point& point) const override;
    Time first_asked(const Point& point, Time since) const override;
    bool refresh(Point& point) override;
    void watch(Point& point) override;

protected:
    using Device::Device;

    // Called once, at the start.
    virtual std::unique_ptr<Master> make_master() = 0;
    // Only constructs, since the master may be in a call. With no kind in `id`, the slave is the
    // device itself.
    virtual std::unique_ptr<Slave> make_slave(Master& master, SlaveId id) = 0;
    void release(Point& point) override;
    void update() override;
    // Checks on every slave now, as after a hot-plug event.
    void check();

    // The longest that a slave goes unasked. Zero: until someone needs it.
    virtual Duration keep_alive(const Node& /*slave*/) const { return keep_alive_; }

    Duration keep_alive_{};

private:
    // How often a silent slave is asked before it counts as down.
    static constexpr unsigned attempts = 3;

    struct Write {
        std::shared_ptr<Point> point;
        Raw value;
        Urgency urgency;
        SlaveState* state;
        unsigned tries = 0;
        bool is_recalled = false;
    };
    // The write or set-up that must go next, if there is one.
    struct Urgent {
        SlaveState* state = nullptr;
        std::optional<size_t> write;
        Time next_at = never; // of those that must wait
    };
    enum class Call { open, close, set_up, poll, write };
    // The worker's, while it is busy.
    struct Job {
        std::unique_ptr<Master> master;
        std::shared_ptr<Slave> slave;
        Call call = Call::open;
        Batch batch;
        Error error;
        Time started;
        Time ended;

        void run();
    };

    bool start_worker();
    void dispatch();
    void dispatch_ordinary(Time time, Time urgent_at);
    Urgent find_urgent(Time time);
    bool has_live_neighbour(const SlaveState& state) const;
    Time earliest_try(const SlaveState& state) const;
    void start_write(size_t index);
    void start_set_up_or_poll(SlaveState& state, Time time);
    void start(Call call, SlaveState* state);

    // bus_results.cpp
    void finish();
    bool renew_link(SlaveState* state);
    void finish_open();
    void handle_success(SlaveState& state);
    void handle_interruption(SlaveState& state);
    void handle_failure(SlaveState& state);
    void handle_silence(SlaveState& state);
    void end_write(const Error& error);
    template <class Predicate>
    void fail_writes(Predicate is_affected, const Error& why);
    void lose(SlaveState& state, const Error& why);
    void lose_link(const Error& why);

    Job* job_ = nullptr; // lives as long as the worker's thread
    std::optional<Worker> worker_;
    std::map<SlaveId, SlaveState> slaves_;
    std::deque<Write> writes_;
    SlaveState* current_ = nullptr;
    Write writing_{}; // no point once it has ended, or its point has left
    unsigned writes_in_a_row_ = 0;

    bool open_ = false;
    Retry retry_; // of the link
    Time called_at_;
    bool is_renewed_ = false;   // by renew_link(), and nothing has succeeded since
    bool is_urgent_ = false;    // the call under way
    bool is_contested_ = false; // a device that a reload replaced may still hold the port
    Time retry_silent_at_;      // when a slave that has just been silent may be asked again
    Time retry_down_at_;        // the same for one that is down

    Task dispatch_{[this] { dispatch(); }};
    Timer timer_{[this] { dispatch(); }};
};

} // namespace vaiod
