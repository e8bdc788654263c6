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
    bool interrupt = true;          // is used where the lines have one
    Duration poll_period{};         // otherwise
    std::optional<Counter> counter; // here, so that the count outlasts the chip
    Lines* held = nullptr;          // valid while the point is ready; spares each write a look-up
};

// The lines of one point, from the request to the release. After a failure they only wait to be
// destroyed, and the device starts over with new ones.
class Lines : Pinned, public std::enable_shared_from_this<Lines> {
public:
    class Owner {
    public:
        // Does not destroy the lines before it returns.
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

    virtual void start() = 0;
    // The chip is gone: ends what is under way.
    virtual void abandon(const Error& /*why*/) {}

    const Place& place() const { return place_; }
    bool has_failed() const { return failed_; }

protected:
    using Slot = std::unique_ptr<Request>;

    // Runs `job(Slot&)`, then `done` with its result: at once, unless the chip is slow. Then the
    // job runs on the worker, so it captures by value, and `done` only if these lines still exist.
    template <class Job, class Done>
    void call(const Job& job, const Done& done, Urgency urgency = Urgency{}) {
        if (!place_.chip->slow)
            return done(job(*slot_));
        auto result = std::make_shared<decltype(job(*slot_))>();
        owner_.calls.push([job, result, slot = slot_] { *result = job(*slot); },
                          [done, result, self = weak_from_this()] {
                              if (!self.expired())
                                  done(*result);
                          },
                          urgency, this);
    }
    // True if a call had not begun, and now never will.
    bool cancel_calls() { return owner_.calls.cancel(this); }

    Error fail(int code, std::string_view action) {
        Error why = place_.failure(code, action);
        failed_ = true;
        owner_.lines_failed(point_, why);
        return why;
    }

    // For what never blocks, once the request is made.
    Request& request() { return **slot_; }

    GpioPoint& point_;
    const Place place_;

private:
    Owner& owner_;
    std::shared_ptr<Slot> slot_ = std::make_shared<Slot>();
    bool failed_ = false;
};

} // namespace vaiod::gpio
