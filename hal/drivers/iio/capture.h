#pragma once

#include "hal/device/node.h"
#include "hal/drivers/iio/buffer.h"
#include "hal/io/backoff.h"
#include "hal/io/hotplug.h"
#include "hal/io/worker.h"

namespace vaiod {

// An IioCapture serves a node's inputs from the kernel's buffer, which runs only while they have
// readers. It leaves the node's state and its outputs to the device.
class IioCapture : Pinned {
public:
    // The inputs are at fault when no sample has come for `timeout`. `gone` is called when the chip
    // turns out to be removed.
    IioCapture(Node& node, IioBufferSettings settings, Duration timeout,
               std::function<void()> gone);

    // These three do what the functions of the same names in Device promise.
    void update();
    bool refresh(Point& point);
    void watch() { plan_.schedule(); }

private:
    // The Job belongs to the worker while that is busy, and otherwise to the loop.
    struct Job {
        std::optional<IioBuffer> buffer;
        std::vector<std::string> stems;
        Error error;
    };
    // A CapturedInput is an input with its place in the buffer's records.
    struct CapturedInput {
        std::shared_ptr<Point> point;
        iio::Field field;
    };
    enum class Flow { awaited, running, silent };

    void plan();
    void start();
    void finish_start();
    void stop();
    void match_inputs_to_fields();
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
    // The oldest input comes first, so that a new one displaces none if the chip cannot take all.
    std::vector<std::string> stems_;
    std::vector<CapturedInput> captured_;
    std::vector<uint8_t> records_;
    Flow flow_ = Flow::awaited;
    // True while a device that a reload has replaced may still have the buffer.
    bool awaits_handover_ = false;
    // True while a reader waits for a sample.
    bool reader_waits_ = false;
    Time needed_until_;
    // The buffer last gave samples, or was started, at this time.
    Time last_read_;
    // The last sample was taken no earlier than this.
    Time last_sample_ = never;
    // True if samples may have been lost since the last one.
    bool has_gap_ = false;
    Time retry_at_;
    Backoff backoff_;

    std::shared_ptr<Job> initial_job_ = std::make_shared<Job>();
    // The job lives as long as the worker's thread, and is destroyed on that thread.
    Job& job_ = *initial_job_;
    Worker worker_{std::move(initial_job_)};
    // This is set while the buffer runs.
    std::optional<Poll> poll_;
    Task plan_{[this] { plan(); }};
    Timer plan_timer_{[this] { plan(); }};
    Timer watchdog_{[this] { check_flow(); }};
    // Only a hotplug event shows that the device was removed, since its descriptor then never
    // becomes readable.
    Hotplug hotplug_{"iio", [this] { check_flow(); }};
};

} // namespace vaiod
