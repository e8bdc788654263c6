// The can driver serves the signals in the frames of a CAN bus.

#include "hal/device/device.h"

#include <algorithm>
#include <utility>

#include "hal/bus/can_port.h"
#include "hal/device/link_keys.h"
#include "hal/device/scan.h"
#include "hal/drivers/can/inputs.h"
#include "hal/io/log.h"
#include "hal/io/sysfs.h"

namespace vaiod {
namespace {

// An Outgoing holds the outputs that share an id and a page, and so leave in one frame.
struct Outgoing {
    explicit Outgoing(std::function<void()> on_time) : timer(std::move(on_time)) {}

    std::vector<CanPoint*> points;
    std::optional<uint8_t> length;
    // The timer fires when the frame is to be repeated.
    Timer timer;
    // The data has the values that were acknowledged, and those that must be sent even though their
    // write has failed.
    can::Payload data{};
    // This is the shortest period that any of the outputs asks for.
    Duration repeat{};
    Time repeat_at;
    bool has_data = false;
    // True if a new frame is to be sent.
    bool due = false;
    // True while a frame is in the port, which holds at most one for each id.
    bool queued = false;
};

uint64_t to_tag(CanId id) {
    return uint64_t{id.page.value_or(0)} << 32 | uint32_t{id.page.has_value()} << 31 |
           uint32_t{id.extended} << 30 | id.number;
}

CanId from_tag(uint64_t tag) {
    return {.number = static_cast<uint32_t>(tag) & can::last_extended_id,
            .extended = (tag >> 30 & 1) != 0,
            .page = tag >> 31 & 1 ? std::optional<uint32_t>(tag >> 32) : std::nullopt};
}

class CanDevice final : public Device, CanPort::User {
public:
    CanDevice(std::string name, Keys& keys)
        : Device(std::move(name)),
          settings_(read_can_settings(keys.need("interface", R"("can0")"), keys["bitrate"])),
          keys_(node().name(), settings_.interface) {}

    std::shared_ptr<Point> read_point(Keys& keys) override { return keys_.read_point(keys); }
    void finish_reading() override { keys_.finish(); }

    void write(Point& point, Raw value, Urgency urgency) override {
        auto& output = static_cast<CanPoint&>(point);
        Outgoing& message = outputs_.at(output.id);
        if (urgency.purpose == Purpose::pulse_start && port_->sender().is_stalled())
            return point.done(failure("Could not send on {}: an earlier frame is not acknowledged",
                                      settings_.interface));
        output.writing = value;
        output.urgency = urgency;
        if (urgency.is_urgent())
            take_back(output.id, message);
        if (urgency.is_switching_off())
            keep_if_owed(message, output, value);
        make_due(output.id);
    }

    void hurry(Point& point, Urgency urgency) override {
        auto& output = static_cast<CanPoint&>(point);
        port_->hurry(urgency);
        if (!output.writing)
            return;
        take_back(output.id, outputs_.at(output.id));
        if (output.sent)
            return;
        output.writing.reset();
        point.done(recalled());
    }

private:
    void release(Point& point) override {
        auto& leaving = static_cast<CanPoint&>(point);
        leaving.writing.reset();
        leaving.sent = false;
    }

    void update() override {
        sort_points();
        inputs_.update();
        std::set<can::Filter> distinct = inputs_.filters();
        for (const auto& [id, message] : outputs_)
            distinct.insert({id.number, id.extended});
        std::vector<can::Filter> filters(distinct.begin(), distinct.end());
        if (port_)
            port_->set_filters(std::move(filters));
        else
            port_.emplace(static_cast<CanPort::User&>(*this), node(), settings_,
                          std::move(filters));
        if (port_->is_open())
            start_points([](const Point& point) { return point.is_starting(); });
    }

    // A message that stays keeps its data, and so the last value of a signal that has left it.
    void sort_points() {
        for (auto& [id, message] : outputs_) {
            message.points.clear();
            message.length.reset();
        }
        for (const auto& shared : node().points()) {
            auto& point = static_cast<CanPoint&>(*shared);
            if (point.direction != Direction::output)
                continue;
            const CanId id = point.id;
            Outgoing& message =
                outputs_.try_emplace(id, [this, id] { make_due(id); }).first->second;
            message.points.push_back(&point);
            if (point.length)
                message.length = point.length;
            if (id.page)
                point.multiplexer.insert(message.data, *id.page);
        }

        for (auto& [id, message] : outputs_) {
            const Duration before = std::exchange(message.repeat, {});
            for (const CanPoint* point : message.points)
                if (point->repeat > 0s && (message.repeat == 0s || point->repeat < message.repeat))
                    message.repeat = point->repeat;
            if (message.repeat != before) {
                message.timer.stop();
                plan_repeat(message);
            }
            if (message.points.empty())
                cancel(id);
        }
        std::erase_if(outputs_, [](const auto& entry) { return entry.second.points.empty(); });
    }

    void start_points(bool (*is_chosen)(const Point&)) {
        inputs_.start(is_chosen);
        // Frames leave in a task, so the first one has the values of all its signals.
        for (auto& [id, message] : outputs_) {
            for (CanPoint* point : message.points) {
                if (!is_chosen(*point))
                    continue;
                if (const std::optional<Raw> value = point->wanted()) {
                    point->signal.insert(message.data, *value);
                    message.has_data = true;
                }
                point->ready();
            }
        }
    }

    void can_opened() override {
        node().up();
        start_points([](const Point&) { return true; });
    }

    void can_lost(const Error& why) override {
        inputs_.stop();
        for (auto& [id, message] : outputs_)
            message.timer.stop();
        congested_ = false;
        node().down(why);
    }

    void can_received(const can::Frame& frame, Time when) override { inputs_.receive(frame, when); }

    void make_due(CanId id) {
        Outgoing& message = outputs_.at(id);
        if (std::exchange(message.due, true) || message.queued)
            return;
        due_.push_back(id);
        send_due_.schedule();
    }

    // Even if the write of a safe value fails, no later frame may carry the old one.
    static void keep_if_owed(Outgoing& message, const CanPoint& point, Raw value) {
        if (point.wanted() != value)
            return;
        point.signal.insert(message.data, value);
        message.has_data = true;
    }

    bool cancel(CanId id) {
        return port_->sender().cancel([id](const auto& item) { return item.tag == to_tag(id); });
    }

    // Takes the message's frame back if it has not left the port yet, and has a new one made.
    void take_back(CanId id, Outgoing& message) {
        if (message.queued && cancel(id))
            remake(id, message);
    }

    // Has a new frame made in place of one that was never sent.
    void remake(CanId id, Outgoing& message) {
        message.queued = message.due = false;
        for (CanPoint* point : message.points)
            point->sent = false;
        make_due(id);
    }

    void send_due() {
        due_.swap(sending_);
        for (const CanId id : sending_)
            if (const auto found = outputs_.find(id); found != outputs_.end())
                send(id, found->second);
        sending_.clear();
    }

    // Ends the writes whose deadlines have passed. Returns true if there were any.
    static bool drop_late_writes(Outgoing& message) {
        bool has_dropped = false;
        for (CanPoint* point : message.points) {
            if (!point->writing || point->write_deadline == never || now() <= point->write_deadline)
                continue;
            has_dropped = true;
            point->writing.reset();
            point->done(too_late());
        }
        return has_dropped;
    }

    void send(CanId id, Outgoing& message) {
        if (message.queued || !message.due)
            return;
        const bool has_dropped = drop_late_writes(message);
        message.due = false;
        const bool is_writing = std::ranges::any_of(
            message.points, [](const CanPoint* point) { return point->writing.has_value(); });
        if (!is_writing && (!message.has_data || (has_dropped && message.repeat == 0s)))
            return;
        can::Frame frame{.id = id.number, .extended = id.extended, .data = message.data};
        unsigned length = can::classic_length;
        Urgency urgency;
        for (const CanPoint* point : message.points) {
            length = std::max(length, point->bytes_needed());
            frame.is_fd |= point->is_fd || length > can::classic_length;
            frame.switches_rate |= point->switches_rate;
            if (point->writing)
                urgency = std::max(urgency, point->urgency);
        }
        frame.length = message.length.value_or(can::fitting_length(length));
        // On a stalled bus a frame that switches off may go out late, so no other write rides on
        // it.
        const bool is_exclusive = urgency.is_switching_off() && port_->sender().is_stalled();
        Time deadline = never;
        for (CanPoint* point : message.points) {
            point->sent = point->writing && (!is_exclusive || point->urgency.is_switching_off());
            if (point->sent) {
                point->signal.insert(frame.data, *point->writing);
                deadline = std::min(deadline, point->write_deadline);
            } else if (point->writing) {
                message.due = true;
            }
        }
        const Error error = port_->send({frame, to_tag(id), urgency, deadline});
        message.queued = true;
        if (error)
            can_sent(to_tag(id), error);
    }

    bool can_wants(const CanSender::Item& item) const override {
        const auto found = outputs_.find(from_tag(item.tag));
        if (found == outputs_.end())
            return item.is_urgent();
        return found->second.has_data && item.frame.data == found->second.data;
    }

    // The frame's other writes are still in time, and go out in the new one.
    void can_dropped(uint64_t tag) override {
        const auto found = outputs_.find(from_tag(tag));
        if (found != outputs_.end() && found->second.queued)
            remake(found->first, found->second);
    }

    void can_sent(uint64_t tag, const Error& error) override {
        const auto found = outputs_.find(from_tag(tag));
        if (found == outputs_.end() || !std::exchange(found->second.queued, false))
            // A reload has removed the message.
            return;
        Outgoing& message = found->second;
        if (std::exchange(message.due, false))
            make_due(from_tag(tag));
        finish(message, error);
    }

    void finish(Outgoing& message, const Error& error) {
        log_congestion(error);
        message.has_data |= !error;
        plan_repeat(message);
        for (CanPoint* point : message.points) {
            if (!std::exchange(point->sent, false))
                continue;
            const Raw value = *std::exchange(point->writing, std::nullopt);
            if (!error)
                point->signal.insert(message.data, value);
            const bool was_switching_off = point->urgency.is_switching_off();
            point->done(error);
            if (error && was_switching_off)
                keep_if_owed(message, *point, value);
        }
    }

    // Repeats keep their period, whatever is written between them. A missed repeat is not made up
    // for.
    void plan_repeat(Outgoing& message) {
        if (message.repeat == 0s || message.timer.active() || !message.has_data ||
            !port_->is_open())
            return;
        const Time time = now();
        const Time next = message.repeat_at + message.repeat;
        message.repeat_at = next > time && message.repeat_at <= time ? next : time + message.repeat;
        message.timer.start_at(message.repeat_at);
    }

    // Logs when frames stop being acknowledged, and when that ends. The device does not count as
    // down meanwhile, since its inputs may still come in and only a write can show the end.
    void log_congestion(const Error& error) {
        if (error && error.trouble == Trouble::silent && port_->is_open() &&
            !std::exchange(congested_, true))
            log(Level::warning, "{}: {}", node().name(), error.text);
        if (!error && std::exchange(congested_, false))
            log(Level::info, "{}: sending again", node().name());
    }

    CanSettings settings_;
    CanKeys keys_;
    CanInputs inputs_{node(), settings_.interface};
    std::map<CanId, Outgoing> outputs_;
    std::vector<CanId> due_;
    std::vector<CanId> sending_;
    bool congested_ = false;
    Task send_due_{[this] { send_due(); }};
    std::optional<CanPort> port_;
};

Error scan(ScanReport& report) {
    report.progress("Looking for CAN interfaces");
    for (const std::string& name : list_folder("/sys/class/net")) {
        const Result<std::string> type = read_attribute("/sys/class/net/" + name + "/type");
        // The type 280 is the kernel's ARPHRD_CAN.
        if (!type || *type != "280")
            continue;
        report.device(name, "can", {ScanReport::quote("interface", name)});
        report.suggestion(name + "_signal", {R"(direction = "input")", "id = 0x100", "bits = 8"});
    }
    return {};
}

} // namespace

extern const Driver can_driver{"can", make_device<CanDevice>, scan_board<scan>, nullptr, true};

} // namespace vaiod
