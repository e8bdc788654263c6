#include "hal/drivers/gpio/output.h"

#include <utility>

#include "hal/device/device.h"

namespace vaiod::gpio {
namespace {

const Error taken;

} // namespace

void Output::start() {
    struct Outcome {
        int error;
        Bits value;
    };
    const std::optional<Raw> wanted = point_.wanted();
    const Settings settings{Settings::Use::output, point_.bias, point_.drive,
                            static_cast<Bits>(wanted.value_or(0))};
    const bool keep = !wanted;

    // The first value is part of the request, so the lines never hold another. Lines that are to
    // keep their levels are requested as they are, then read, and only then driven.
    const auto take = [path = place_.chip->path, offsets = place_.offsets, settings,
                       keep](Slot& request) {
        request = Request::make(path, offsets, keep ? Settings{} : settings);
        if (!request || !keep)
            return Outcome{request ? 0 : errno};
        Settings kept = settings;
        if (const int error = request->read(kept.value))
            return Outcome{error};
        return Outcome{request->configure(kept), kept.value};
    };
    call(take, [this, keep](Outcome outcome) {
        if (outcome.error)
            (void)fail(outcome.error, "request");
        else if (keep)
            point_.report(outcome.value, now());
        else
            point_.ready();
    });
}

void Output::write(Bits value, Urgency urgency) {
    if (place_.chip->slow)
        return write_on_worker(value, urgency);
    if (point_.write_deadline != never && now() > point_.write_deadline)
        return point_.done(too_late());
    if (const int error = request().write(value))
        return point_.done(fail(error, "set").as(Trouble::silent));
    point_.done(taken);
}

// The write may have to wait its turn, so it is checked just before it leaves.
void Output::write_on_worker(Bits value, Urgency urgency) {
    struct Outcome {
        bool was_tried;
        int error;
    };
    writing_ = true;
    *is_recalled_ = false;
    const auto set = [value, deadline = point_.write_deadline,
                      is_recalled = is_recalled_](Slot& request) {
        if (*is_recalled || (deadline != never && now() > deadline))
            return Outcome{false};
        return Outcome{true, request->write(value)};
    };
    const auto finish = [this](Outcome outcome) {
        writing_ = false;
        if (!outcome.was_tried)
            return point_.done(*is_recalled_ ? recalled() : too_late());
        point_.done(outcome.error ? fail(outcome.error, "set").as(Trouble::silent) : Error{});
    };
    call(set, finish, {urgency});
}

void Output::recall() {
    *is_recalled_ = true;
    if (writing_ && cancel_calls())
        abandon(recalled());
}

void Output::abandon(const Error& why) {
    if (std::exchange(writing_, false))
        point_.done(why);
}

} // namespace vaiod::gpio
