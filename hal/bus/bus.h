#pragma once

#include "hal/bus/bus_job.h"
#include "hal/bus/load.h"
#include "hal/bus/scheduler.h"
#include "hal/bus/slave_state.h"
#include "hal/bus/write_queue.h"
#include "hal/device/device.h"
#include "hal/io/worker.h"

namespace vaiod {

// A Bus is a device that speaks only when it is asked, through calls that block. It runs those
// calls on a worker, one at a time and in the order that its Scheduler chooses, and acts on their
// outcomes. A driver derives from it, reads its keys, and supplies a Master and its Slaves.
class Bus : public Device {
public:
    ~Bus() override;

    void write(Point& point, Raw value, Urgency urgency) override;
    void hurry(Point& point, Urgency urgency) override;
    unsigned progress(const Point& point) const override;
    Time first_asked(const Point& point, Time since) const override;
    bool refresh(Point& point) override;
    void watch(Point& point) override;
    Duration age_bound(const Point& point) const override;
    void update_counters() override;

protected:
    using Device::Device;

    // Makes the port or connection. The bus calls this once, when it starts.
    virtual std::unique_ptr<Master> make_master() = 0;
    // Makes a slave. This must not use the master, which may be in a call. If `id` has no kind, the
    // slave is the device itself.
    virtual std::unique_ptr<Slave> make_slave(Master& master, SlaveId id) = 0;
    void release(Point& point) override;
    void update() override;
    // Checks on every slave now, as after a hot-plug event.
    void check();

    // Returns the longest time for which a slave goes unasked. With zero, the slave is asked only
    // when someone needs it.
    virtual Duration keep_alive(const Node& /*slave*/) const { return keep_alive_; }

    // Returns how long a slow request takes, with its pause.
    Duration request_time() const { return std::max(load_.slow_request(), request_pause_); }
    // Returns how many requests it takes to read these inputs of one slave. There is at least one.
    virtual size_t count_requests(const Points& inputs) const { return inputs.size(); }

    Duration keep_alive_{};
    // A request waits this long for its reply, and the next one waits for `request_pause_`.
    Duration reply_timeout_ = 500ms;
    Duration request_pause_{};

private:
    using Call = BusJob::Call;

    bool start_worker();
    void dispatch();
    void list_work();
    void start_write(size_t index);
    void start_set_up_or_poll(SlaveState& state, Time time);
    void start_poll(SlaveState& state, Time time, bool is_guarding);
    void start(Call call, SlaveState* state);
    bool is_overdue(const Point& point, Time asked) const;
    size_t guard_requests() const;
    void measure_call();
    void warn_of_overload();

    void finish();
    bool renew_link(SlaveState* state);
    void finish_open();
    void handle_success(SlaveState& state);
    void handle_interruption(SlaveState& state);
    void handle_failure(SlaveState& state);
    void handle_silence(SlaveState& state);
    void lose_slave(SlaveState& state, const Error& why);
    void lose_link(const Error& why);

    // The worker's thread owns the job, which may therefore outlive the bus.
    BusJob* job_ = nullptr;
    std::optional<Worker> worker_;
    std::map<SlaveId, SlaveState> slaves_;
    WriteQueue writes_;

    Scheduler scheduler_;
    // These two lists are members only so that a choice needs no allocation.
    std::vector<Scheduler::SlaveStatus> slave_statuses_;
    std::vector<Scheduler::WriteStatus> write_statuses_;

    // The latest call went to this slave. It is null if the call had none, or the slave has left.
    SlaveState* called_slave_ = nullptr;
    Time called_at_;
    bool is_call_urgent_ = false;
    bool is_call_switching_off_ = false;

    Load load_;
    // One round of the guarding inputs takes this many requests. It is empty until it is needed.
    mutable std::optional<size_t> guard_requests_;
    // The next look for an overload is due at this time, which is `never` after the warning.
    Time overload_check_at_;

    bool is_link_open_ = false;
    Retry link_retry_;
    // True if renew_link() has reopened the link, and no call has succeeded since.
    bool is_link_renewed_ = false;
    // True if a device that a reload replaced may still hold the port.
    bool is_contested_ = false;

    Time timed_out_at_;    // A request last got no reply at this time.
    Time switched_off_at_; // An output was last switched off at this time.

    Task dispatch_{[this] { dispatch(); }};
    Timer timer_{[this] { dispatch(); }};
};

} // namespace vaiod
