#pragma once

#include "hal/device/point.h"
#include "hal/drivers/gpio/call_queue.h"
#include "hal/drivers/gpio/chips.h"
#include "hal/drivers/gpio/counter.h"

namespace vaiod::gpio {

class Lines;

struct GpioPoint : Point {
    std::vector<LineId> lines;
    Bias bias = Bias::as_is;
    Drive drive = Drive::push_pull;
    Duration debounce{};
    // True if the lines' interrupt is to be used, where they have one.
    bool interrupt = true;
    // Lines that use no interrupt are read this often.
    Duration poll_period{};
    // The counter is kept in the point, so that the count outlasts the chip.
    std::optional<Counter> counter;
    // This is valid while the point is ready, and spares each write a look-up.
    Lines* held = nullptr;
};

// A Lines object holds the lines of one point, from the request to the release. After a failure it
// only waits to be destroyed, and the device starts over with a new one.
class Lines : Pinned, public std::enable_shared_from_this<Lines> {
public:
    class Owner {
    public:
        // Handles a failure of the point's lines. It must not destroy them before it returns.
        virtual void lines_failed(GpioPoint& point, const Error& why) = 0;
        CallQueue calls;

    protected:
        ~Owner() = default;
    };

    Lines(Owner& owner, GpioPoint& point, Place place)
        : point_(point), place_(std::move(place)), owner_(owner) {
        point.held = this;
    }
    virtual ~Lines() {
        if (!place_.chip->slow)
            return;
        cancel_calls();
        owner_.calls.push([slot = std::move(slot_)] { slot->reset(); }, [] {});
    }

    // Requests the lines. The point then becomes ready, or the owner is told of the failure.
    virtual void start() = 0;
    // Ends the write under way with this error, as when the chip is gone.
    virtual void abandon(const Error& /*why*/) {}

    const Place& place() const { return place_; }
    bool has_failed() const { return failed_; }

protected:
    using Slot = std::unique_ptr<Request>;

    // Runs `job(Slot&)`, then `done` with its result. Both run at once, unless the chip is slow. In
    // that case the job runs on the worker, so it must capture by value, and `done` is called only
    // if these lines still exist.
    template <class Job, class Done>
    void call(const Job& job, const Done& done, Priority priority = {}) {
        if (!place_.chip->slow)
            return done(job(*slot_));
        auto result = std::make_shared<decltype(job(*slot_))>();
        owner_.calls.push([job, result, slot = slot_] { *result = job(*slot); },
                          [done, result, self = weak_from_this()] {
                              if (!self.expired())
                                  done(*result);
                          },
                          priority, this);
    }
    // Drops the calls that have not begun. Returns true if there was one.
    bool cancel_calls() { return owner_.calls.cancel(this); }

    // Marks the lines as failed, tells the owner, and returns the error.
    Error fail(int code, std::string_view action) {
        Error why = place_.failure(code, action);
        failed_ = true;
        owner_.lines_failed(point_, why);
        return why;
    }

    // Returns the request, which must have been made. Use it only for calls that never block.
    Request& request() { return **slot_; }

    GpioPoint& point_;
    const Place place_;

private:
    Owner& owner_;
    std::shared_ptr<Slot> slot_ = std::make_shared<Slot>();
    bool failed_ = false;
};

} // namespace vaiod::gpio
