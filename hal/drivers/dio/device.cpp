#include "hal/device/device.h"

#include <algorithm>

#include "hal/drivers/dio/wire.h"

// A reply does not say what it answers, so one request is under way at a time. A write sets all
// three outputs, so it stands between two reads: the first tells what the others hold, and the
// second that it was this write which the box acknowledged.

namespace vaiod {
namespace dio {
namespace {

constexpr Duration check_every = 1s;
// Over UDP, a read is tried this many times within one timeout. Nothing else is sent twice.
constexpr int datagram_reads = 3;
// The reply to an alarm is expected within this time at the latest.
constexpr Duration longest_alarm_reply = 10s;

struct DioPoint final : Point {
    size_t index = 0;
    std::string alarm;

    // This is the value that the box is known to have taken.
    std::optional<bool> held;
    // These are the value and the urgency of the write under way.
    bool value = false;
    Urgency urgency;
};

using Writes = std::vector<DioPoint*>;

class DioDevice final : public Device, Wire::User {
public:
    DioDevice(std::string name, Keys& keys)
        : Device(std::move(name)), route_(read_route(keys)),
          poll_(keys["poll"].duration(1ms).value_or(20ms)),
          timeout_(keys["timeout"].duration(10ms, 10s).value_or(1s)),
          fixed_order_(keys["byte_order"].choice<ByteOrder>(
              {{"big", ByteOrder::big}, {"little", ByteOrder::little}})),
          order_(fixed_order_.value_or(ByteOrder::big)) {}

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<DioPoint>();
        const Key key = keys.need_one_of({"point", "alarm"});
        if (!key)
            return nullptr;
        if (key.name() == "alarm") {
            keys["direction"].choice<Direction>({{"output", Direction::output}});
            point->direction = Direction::output;
            point->kind = Kind::action;
            point->alarm = key.text().value_or("");
            if (point->alarm.size() > longest_alarm ||
                std::ranges::any_of(point->alarm, [](uint8_t byte) { return byte > '~'; }))
                key.must_be(fmt::format("at most {} ASCII characters", longest_alarm));
            return point;
        }
        point->direction = read_direction(keys);
        if (point->direction == Direction::input)
            point->poll = std::min(poll_, check_every);
        const std::optional<int64_t> number = key.integer(1, Contacts().size());
        point->index = static_cast<size_t>(number.value_or(1) - 1);
        if (number && point->direction == Direction::output)
            key.claim(fmt::format("output {} of {}", *number, node().name()));
        return point;
    }

    void write(Point& point, Raw value, Urgency urgency) override {
        if (point.kind == Kind::action && value == 0)
            return point.done();
        if (point.kind == Kind::action && now() < alarm_in_doubt_until_)
            return point.done(failure("Could not send the alarm: the last one is unanswered")
                                  .advise("try again in " + to_string(longest_alarm_reply)));
        auto& output = static_cast<DioPoint&>(point);
        output.value = value != 0;
        output.urgency = urgency;
        waiting_.insert(
            std::ranges::upper_bound(waiting_, urgency, std::greater{}, &DioPoint::urgency),
            &output);
        advance_.schedule();
    }

    void hurry(Point& point, Urgency urgency) override {
        wire_->hurry(urgency);
        if (std::erase(waiting_, &point) > 0)
            point.done(recalled());
    }

    bool refresh(Point& /*point*/) override {
        if (!node().is_up())
            return false;
        read_soon();
        return true;
    }

    void watch(Point& /*point*/) override { advance_.schedule(); }

    // Every read has all inputs, and at most one other request stands between two reads.
    Duration age_bound(const Point& point) const override { return point.poll + 3 * timeout_; }

private:
    void release(Point& point) override {
        std::erase(waiting_, &point);
        std::erase(sent_, &point);
    }

    void update() override {
        if (!wire_)
            wire_.emplace(static_cast<Wire::User&>(*this), node(), route_);
        read_soon();
    }

    void wire_opened() override {
        tried_both_orders_ = false;
        read_soon();
    }

    void wire_lost(const Error& why) override {
        if (request_ == Code::alarm && route_.local && !route_.is_tcp)
            alarm_in_doubt_until_ = now() + longest_alarm_reply;
        end_request();
        just_read_ = false;
        has_gap_ = true;
        node().down(why);
        for (const auto& point : node().points())
            static_cast<DioPoint&>(*point).held.reset();
        fail_all(sent_, why.as(Trouble::link_lost));
        fail_all(waiting_, why.as(Trouble::refused));
    }

    void wire_received(const Packet& packet) override {
        if (packet.code == Code::report) {
            ++node().counters["reports"];
            if (node().is_up())
                report_inputs(packet.inputs(), since_last_state(), {});
        } else if (request_ && !meaning(packet.code).empty()) {
            handle_refusal(packet.code);
        } else if (request_ == Code::read && packet.code == Code::state) {
            handle_state(packet);
        } else if (request_ == Code::write && packet.code == Code::written) {
            end_request();
            read_soon();
        } else if (packet.code == Code::alarm_sent) {
            alarm_in_doubt_until_ = {};
            if (request_ != Code::alarm)
                return;
            end_request();
            for (DioPoint* alarm : std::exchange(sent_, {}))
                alarm->done();
        }
    }

    void read_soon() {
        read_due_ = true;
        advance_.schedule();
    }

    void advance() {
        if (request_ || !wire_->is_open())
            return;
        // The table acts on a reading in tasks of its own. Those go first, so that they can recall
        // a write or add one that switches off.
        if (std::exchange(has_just_reported_, false))
            return advance_.schedule();
        drop_late_writes();
        if (std::exchange(just_read_, false) && !waiting_.empty())
            return send_waiting();
        const bool is_watched = std::ranges::any_of(node().points(), &Point::watched);
        const Time due = last_read_ + (is_watched ? std::min(poll_, check_every) : check_every);
        if (!read_due_ && waiting_.empty() && now() < due)
            return timer_.start_at(due);
        last_read_ = now();
        repeats_left_ = route_.is_tcp ? 0 : datagram_reads - 1;
        send({.code = Code::read});
    }

    void drop_late_writes() {
        const auto is_late = [](const DioPoint* point) { return now() > point->write_deadline; };
        // The search starts anew each time, since the end of one write can recall others.
        for (Writes::iterator late;
             (late = std::ranges::find_if(waiting_, is_late)) != waiting_.end();) {
            DioPoint* point = *late;
            waiting_.erase(late);
            point->done(too_late());
        }
    }

    // Sends the first alarm if that is next in the queue, or else all the outputs that wait.
    void send_waiting() {
        if (DioPoint* first = waiting_.front(); first->kind == Kind::action) {
            waiting_.erase(waiting_.begin());
            sent_.push_back(first);
            return send(alarm_request(first->alarm));
        }
        Contacts outputs = outputs_;
        for (DioPoint* point : waiting_) {
            if (point->kind == Kind::action)
                continue;
            outputs[point->index] = point->value;
            sent_.push_back(point);
        }
        std::erase_if(waiting_, [](const DioPoint* point) { return point->kind != Kind::action; });
        send(write_request(outputs));
    }

    void send(Packet packet) {
        packet.order = order_;
        request_ = packet.code;
        timer_.start(is_repeatable() ? timeout_ / datagram_reads : timeout_);
        wire_->send(packet);
    }

    bool is_repeatable() const { return request_ == Code::read && !route_.is_tcp; }

    void end_request() {
        request_.reset();
        timer_.stop();
        advance_.schedule();
    }

    // The byte order is unknown until the box has answered a read. Until then it is sent only
    // reads.
    bool is_finding_order() { return !fixed_order_ && !node().is_up(); }
    void swap_order() { order_ = order_ == ByteOrder::big ? ByteOrder::little : ByteOrder::big; }

    void handle_timer() {
        if (!request_)
            return advance();
        ++node().counters["timeouts"];
        has_gap_ = true;
        if (is_repeatable() && repeats_left_-- > 0)
            return send({.code = Code::read});
        const Error error = failure("Could not {}: {} did not answer in {}", action(),
                                    route_.box.host, to_string(timeout_))
                                .advise("check the box, its I/O mode and the network");
        if (request_ == Code::write && !route_.is_tcp)
            return give_up_write(error);
        if (is_finding_order())
            swap_order();
        wire_->fail(error);
    }

    // One lost datagram is no fault of the box. The next read shows whether it is still there.
    void give_up_write(const Error& why) {
        end_request();
        read_soon();
        for (DioPoint* point : sent_)
            point->held.reset();
        fail_all(sent_, why.as(Trouble::silent));
    }

    std::string_view action() const {
        return request_ == Code::read    ? "read the state"
               : request_ == Code::write ? "set the outputs"
                                         : "send the alarm";
    }

    void handle_refusal(Code code) {
        if (code == Code::bad_command && is_finding_order() &&
            !std::exchange(tried_both_orders_, true)) {
            swap_order();
            end_request();
            return read_soon();
        }
        ++node().counters["refusals"];
        const Error error = failure("Could not {}: {}", action(), meaning(code));
        if (request_ == Code::read)
            return wire_->fail(error.advise(fixed_order_ && code == Code::bad_command
                                                ? "change or remove byte_order"
                                                : "check that this is the box's I/O port"));
        end_request();
        // Over UDP the refusal may belong to an earlier request, so the outcome is unknown.
        fail_all(sent_, error.as(route_.is_tcp ? Trouble::refused : Trouble::silent));
    }

    void handle_state(const Packet& packet) {
        end_request();
        // A reply in the other byte order is a late one. The driver tries that order again, since
        // it has not yet seen it work in time.
        if (is_finding_order() && std::exchange(order_, packet.order) != packet.order)
            return read_soon();
        read_due_ = false;
        just_read_ = true;
        outputs_ = packet.outputs();
        if (!node().is_up())
            node().details["byte_order"] = order_ == ByteOrder::big ? "big" : "little";
        node().up();
        confirm_writes();
        const Interval changed = since_last_state();
        report_inputs(packet.inputs(), changed, last_read_);
        state_asked_ = last_read_;
        for (const auto& point : node().points()) {
            if (point->kind == Kind::action)
                point->ready();
            else if (point->direction == Direction::output)
                report_output(static_cast<DioPoint&>(*point), changed);
        }
    }

    void confirm_writes() {
        for (DioPoint* point : std::exchange(sent_, {})) {
            if (outputs_[point->index] == point->value) {
                point->held = point->value;
                point->done();
                continue;
            }
            point->held.reset();
            point->done(
                failure("Could not set output {}: the box did not change it", point->index + 1)
                    .advise("check that nothing else drives it, such as I/O mapping")
                    .as(Trouble::silent));
        }
    }

    // Returns the time in which a contact can have changed, if a packet now shows a change.
    Interval since_last_state() const {
        const Time time = now();
        return {std::min(state_asked_, time), time};
    }

    // For a report that the box sent unasked, `asked` is zero, so that it answers no waiting
    // reader.
    void report_inputs(const Contacts& inputs, Interval changed, Time asked) {
        has_just_reported_ = true;
        const bool ends_gap = std::exchange(has_gap_, false) && state_asked_ != never;
        for (const auto& point : node().points()) {
            if (point->direction != Direction::input)
                continue;
            if (ends_gap)
                point->report_gap(changed);
            point->report({inputs[static_cast<DioPoint&>(*point).index], changed, asked});
        }
    }

    void report_output(DioPoint& point, Interval changed) {
        const bool found = outputs_[point.index];
        if (point.held == !found && std::ranges::count(waiting_, &point) == 0) {
            // The report below makes the point ready again, and the table then writes its value.
            ++node().counters["restored"];
            point.held.reset();
            point.fail(failure("Could not hold output {}: the box restarted, or something else "
                               "wrote to it",
                               point.index + 1));
        }
        point.report({found, changed});
    }

    static void fail_all(Writes& writes, const Error& why) {
        for (DioPoint* point : std::exchange(writes, {}))
            point->done(why);
    }

    const Route route_;
    const Duration poll_;
    const Duration timeout_;
    const std::optional<ByteOrder> fixed_order_;

    ByteOrder order_;
    bool tried_both_orders_ = false;
    // This is the request that waits for its reply.
    std::optional<Code> request_;
    int repeats_left_ = 0;
    bool read_due_ = false;
    // True if `outputs_` was just read, so that a write may be built from it.
    bool just_read_ = false;
    // True if the inputs were reported since advance() last ran.
    bool has_just_reported_ = false;
    // The latest read was first sent at this time.
    Time last_read_;
    // The latest read that the box has answered was first sent at this time.
    Time state_asked_ = never;
    // True if a reply or the connection was lost since the inputs were last reported.
    bool has_gap_ = false;
    // Until this time, a late reply to a failed alarm could pass for the reply to the next.
    Time alarm_in_doubt_until_;
    Contacts outputs_{};
    Writes waiting_;
    Writes sent_;

    Task advance_{[this] { advance(); }};
    // The timer fires at a request's timeout or, with none under way, when the next read is due.
    Timer timer_{[this] { handle_timer(); }};
    std::optional<Wire> wire_;
};

} // namespace
} // namespace dio

extern const Driver dio_driver{.name = "dio", .read_device = make_device<dio::DioDevice>};

} // namespace vaiod
