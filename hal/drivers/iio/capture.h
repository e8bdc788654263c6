#pragma once

#include "hal/bus/backoff.h"
#include "hal/device/node.h"
#include "hal/drivers/iio/buffer.h"
#include "hal/io/hotplug.h"
#include "hal/io/worker.h"

namespace vaiod {

// Serves a node's inputs from the kernel's buffer, which runs only while they have readers. The
// node's state and its outputs are left to the device.
class IioCapture : Pinned {
public:
    // No sample for `timeout` is a fault. `gone` is called when the chip turns out to be removed.
    IioCapture(Node& node, IioBufferSettings settings, Duration timeout,
               std::function<void()> gone);

    // As those of Device.
    void update();
    bool refresh(Point& point);
    void watch() { plan_.schedule(); }

private:
    // The worker's, while it is busy.
    struct Job {
        std::optional<IioBuffer> buffer;
        std::vector<std::string> stems;
        Error error;
    };
    struct Tap {
        std::shared_ptr<Point> point;
        iio::Field field;
    };
    enum class Flow { awaited, running, silent };

    void plan();
    void start();
    void finish_start();
    void stop();
    void connect();
    void receive();
    void report_record(Bytes record, Interval taken);
    void check_flow();
    void give_up(const Error& why);

    Node& node_;
    const IioBufferSettings settings_;
    const Duration timeout_;
    const std::function<void()> gone_;
    uint64_t& samples_ = node_.counters["samples"];
    uint64_t& overflows_ = node_.counters["overflows"];

    Points inputs_;
    std::vector<std::string> stems_; // oldest first, so that a newcomer displaces none
    std::vector<Tap> taps_;
    std::vector<uint8_t> records_;
    Flow flow_ = Flow::awaited;
    bool contested_ = false; // a device that a reload replaced may still have the buffer
    bool asked_ = false;     // a reader waits
    Time needed_until_;
    // The buffer last gave samples, or was started, at this time.
    Time heard_;
    // The last sample was taken no earlier than this.
    Time last_sample_ = never;
    // True if samples may have been lost since the last one.
    bool has_gap_ = false;
    Time retry_at_;
    Backoff backoff_;

    std::shared_ptr<Job> initial_job_ = std::make_shared<Job>();
    Job& job_ = *initial_job_; // lives as long as the worker's thread, and ends there
    Worker worker_{std::move(initial_job_)};
    std::optional<Poll> poll_; // while the buffer runs
    Task plan_{[this] { plan(); }};
    Timer plan_timer_{[this] { plan(); }};
    Timer watchdog_{[this] { check_flow(); }};
    // The descriptor of a device that was removed never becomes readable.
    Hotplug hotplug_{"iio", [this] { check_flow(); }};
};

} // namespace vaiod
