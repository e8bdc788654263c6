#include "hal/drivers/iio/capture.h"

#include <algorithm>

#include "hal/drivers/iio/chip.h"

namespace vaiod {
namespace {

// The buffer runs on for this long after a reading, so that a client that asks often never waits.
constexpr Duration linger = 2s;

// Samples are clamped to this size, which is beyond every range and cannot overflow when a range is
// applied.
constexpr Raw widest = Raw{1} << 62;

const std::string& stem_of(const std::shared_ptr<Point>& point) {
    return static_cast<const IioPoint&>(*point).stem;
}

} // namespace

IioCapture::IioCapture(Node& node, IioBufferSettings settings, Duration timeout,
                       std::function<void()> gone)
    : node_(node), settings_(std::move(settings)), timeout_(timeout), gone_(std::move(gone)) {}

void IioCapture::update() {
    inputs_ = node_.points();
    std::erase_if(inputs_, [](const auto& point) { return point->direction != Direction::input; });
    std::erase_if(stems_, [&](const std::string& stem) {
        return std::ranges::find(inputs_, stem, stem_of) == inputs_.end();
    });
    for (const auto& point : inputs_)
        if (std::ranges::find(stems_, stem_of(point)) == stems_.end())
            stems_.push_back(stem_of(point));
    if (poll_)
        match_inputs_to_fields();
    retry_at_ = {};
    plan_.schedule();
}

bool IioCapture::refresh(Point& point) {
    if (!node_.is_up())
        return false;
    needed_until_ = now() + linger;
    if (poll_ && job_.stems == stems_) {
        if (flow_ != Flow::awaited || !job_.buffer->fields.at(static_cast<IioPoint&>(point).stem))
            return false;
    } else if (point.is_ready()) {
        // The chip has returned since the last try.
        retry_at_ = {};
    } else if (now() < retry_at_) {
        return false;
    }
    plan_.schedule();
    reader_waits_ = true;
    return true;
}

void IioCapture::plan() {
    if (worker_.busy())
        return;
    const Time time = now();
    reader_waits_ = reader_waits_ && node_.is_up();
    const bool wanted = reader_waits_ || std::ranges::any_of(inputs_, &Point::watched);
    plan_timer_.stop();
    if (inputs_.empty() || (!wanted && time >= needed_until_))
        return stop();
    if (poll_ && job_.stems == stems_)
        return plan_timer_.start_at(time < needed_until_ ? needed_until_ : never);
    if (time >= retry_at_ && !node_.is_up())
        retry_at_ = time + backoff_.next();
    if (time < retry_at_)
        return plan_timer_.start_at(retry_at_);
    start();
}

void IioCapture::start() {
    if (poll_)
        receive();
    if (worker_.busy())
        return;
    if (const Error error = worker_.start())
        return give_up(error);
    // A running buffer takes no samples while it is set up again.
    has_gap_ |= poll_.has_value();
    poll_.reset();
    watchdog_.stop();
    job_.stems = stems_;
    awaits_handover_ = Worker::any_leaving();
    worker_.run(
        [&job = job_, settings = settings_] {
            job.error = job.buffer.emplace().start(settings, job.stems);
            if (job.error)
                job.buffer.reset();
        },
        [this] { finish_start(); });
}

void IioCapture::finish_start() {
    plan_.schedule();
    if (job_.error && awaits_handover_)
        retry_at_ = now() + handover_pause;
    else if (job_.error && job_.stems == stems_)
        give_up(job_.error);
    if (job_.error)
        return;
    records_.resize(IioBuffer::length * job_.buffer->record_size);
    poll_.emplace(job_.buffer->fd(), [this](unsigned) { receive(); });
    flow_ = Flow::awaited;
    last_read_ = now();
    watchdog_.start(timeout_);
    match_inputs_to_fields();
}

void IioCapture::stop() {
    poll_.reset();
    watchdog_.stop();
    captured_.clear();
    if (job_.buffer)
        worker_.run([&job = job_] { job.buffer.reset(); }, [this] { plan(); });
}

// Gives each input its place in the records.
void IioCapture::match_inputs_to_fields() {
    captured_.clear();
    if (flow_ == Flow::running)
        // An input that was just added has no value yet.
        flow_ = Flow::awaited;
    for (const auto& point : inputs_) {
        const auto entry = job_.buffer->fields.find(stem_of(point));
        if (entry == job_.buffer->fields.end())
            continue;
        if (entry->second)
            captured_.push_back({point, *entry->second});
        else
            point->fail(entry->second.error());
    }
}

void IioCapture::receive() {
    const IioBuffer& buffer = *job_.buffer;
    const ssize_t size = read(buffer.fd(), records_.data(), records_.size());
    if (size < 0 && errno != EAGAIN && errno != EINTR)
        return give_up(os_failure("capture from IIO device {}", settings_.chip));
    if (size <= 0)
        return;

    const Time read_before = std::exchange(last_read_, now());
    backoff_.reset();
    if (!watchdog_.active())
        watchdog_.start(timeout_);
    if (std::exchange(reader_waits_, false))
        plan_.schedule();
    Bytes rest(records_.data(), static_cast<size_t>(size));
    const bool was_full = rest.size() == records_.size();
    overflows_ += was_full;
    for (; rest.size() >= buffer.record_size; rest = rest.subspan(buffer.record_size)) {
        ++samples_;
        const Duration stamp(buffer.timestamp ? iio::decode(*buffer.timestamp, rest) : 0);
        const Time stamped = std::min(Time(stamp), last_read_);
        report_record(rest,
                      stamp > 0s ? Interval{stamped, stamped} : Interval{read_before, last_read_});
    }
    // The kernel does not tell when it drops samples. It drops the newest, and only from a full
    // buffer.
    has_gap_ |= was_full;
    flow_ = Flow::running;
}

// Reports one sample of each input. The chip took the samples within `taken`.
void IioCapture::report_record(Bytes record, Interval taken) {
    const Interval changed{std::min(last_sample_, taken.earliest), taken.latest};
    last_sample_ = taken.earliest;
    const bool ends_gap = std::exchange(has_gap_, false);
    for (const CapturedInput& input : captured_) {
        if (ends_gap)
            input.point->report_gap(changed);
        const Raw value = std::clamp<Raw>(iio::decode(input.field, record), -widest, widest);
        input.point->report({value, changed});
    }
}

// The buffer stays enabled through a silence, so that the trigger's next sample is not missed.
void IioCapture::check_flow() {
    if (poll_)
        // This also reads the samples that have not yet reached the watermark.
        receive();
    if (!poll_)
        return;
    if (job_.buffer->has_lost_trigger())
        return give_up(failure("Could not capture from IIO device {}: its trigger was removed",
                               settings_.chip));
    if (now() < last_read_ + timeout_)
        return watchdog_.start_at(last_read_ + timeout_);
    flow_ = Flow::silent;
    reader_waits_ = false;
    plan_.schedule();
    const Error why = failure("Could not capture from IIO device {}: no sample came for {}; check "
                              "its trigger, or raise timeout",
                              settings_.chip, to_string(timeout_));
    for (const CapturedInput& input : captured_)
        input.point->fail(why);
}

void IioCapture::give_up(const Error& why) {
    stop();
    reader_waits_ = false;
    retry_at_ = now() + backoff_.next();
    plan_.schedule();
    // The node logs a chip's absence.
    const bool absent = why.code == ENODEV || !node_.is_up();
    for (const auto& point : inputs_)
        absent ? point->fail_quietly(why.text) : point->fail(why);
    if (absent)
        gone_();
}

} // namespace vaiod
