// The gpio driver serves the lines of the kernel's GPIO chips. Each channel holds a request of its
// own, so that it can fail, come back or be reconfigured without a glitch on the others.

#include "hal/device/device.h"

#include <algorithm>
#include <unordered_map>

#include "hal/bus/retry.h"
#include "hal/drivers/gpio/input.h"
#include "hal/drivers/gpio/output.h"
#include "hal/drivers/gpio/scan.h"
#include "hal/io/hotplug.h"

namespace vaiod {
namespace gpio {
namespace {

// A call to an expander is taken to last this long at most, and its bus to time out after this
// long.
constexpr Duration longest_call = 10ms;
constexpr Duration bus_timeout = 1s;

std::string read_chip(const Key& key) {
    const std::optional<std::string> chip = key.text();
    return (chip && std::ranges::count(*chip, '/') > 0 ? key.path() : chip).value_or("");
}

class GpioDevice final : public Device, Lines::Owner {
public:
    GpioDevice(std::string name, Keys& keys)
        : Device(std::move(name)), has_chip_(keys["chip"]), chip_(read_chip(keys["chip"])) {
        node().counters["overflows"] = 0;
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<GpioPoint>();
        point->direction = read_direction(keys);
        const Key lines = keys.need_one_of({"line", "lines"});
        const bool several = lines.name() == "lines";
        for (const Key& line : several ? lines.items(1, most_lines) : std::vector{lines})
            point->lines.push_back(read_line(line));
        point->limits = {0, (Raw{1} << std::max<size_t>(point->lines.size(), 1)) - 1};

        read_mode(keys, lines, *point);
        point->bias = keys["bias"]
                          .choice<Bias>({{"pull_up", Bias::pull_up},
                                         {"pull_down", Bias::pull_down},
                                         {"disabled", Bias::disabled},
                                         {"none", Bias::disabled}})
                          .value_or(Bias::as_is);
        point->drive = only_for(Direction::output, keys["drive"], *point)
                           .choice<Drive>({{"push_pull", Drive::push_pull},
                                           {"open_drain", Drive::open_drain},
                                           {"open_source", Drive::open_source}})
                           .value_or(Drive::push_pull);
        point->debounce =
            only_for(Direction::input, keys["debounce"], *point).duration(0s, 10s).value_or(0s);
        point->interrupt =
            only_for(Direction::input, keys["interrupt"], *point).flag().value_or(true);
        point->poll_period =
            only_for(Direction::input, keys["poll"], *point).duration(100us).value_or(10ms);
        // For the other inputs, only the request for their lines shows whether they are polled.
        if (!point->interrupt)
            point->poll = point->poll_period;
        return point;
    }

    void write(Point& point, Raw value, Urgency urgency) override {
        static_cast<Output&>(*static_cast<GpioPoint&>(point).held)
            .write(static_cast<Bits>(value), urgency);
    }

    void hurry(Point& point, Urgency urgency) override {
        if (point.is_ready())
            return static_cast<Output&>(*static_cast<GpioPoint&>(point).held).recall();
        retry_.hurry(urgency);
        if (timer_.active())
            timer_.start_at(retry_.due());
    }

    bool refresh(Point& point) override {
        Input* input = find_input(point);
        return input && input->refresh();
    }

    void watch(Point& point) override {
        if (Input* input = find_input(point))
            input->watch();
    }

    // A round is reckoned as if every channel guarded, with another call after each read.
    Duration age_bound(const Point& point) const override {
        const Input* input = find_input(point);
        if (!input || !input->is_polled_slowly())
            return {};
        return point.poll + 2 * std::ssize(held_) * longest_call + 3 * bus_timeout;
    }

private:
    static Key only_for(Direction direction, Key key, const Point& point) {
        if (key && point.direction != direction)
            key.mistake(fmt::format("{} is only for an {}; remove it, or change the direction",
                                    key.name(),
                                    direction == Direction::input ? "input" : "output"));
        return key;
    }

    static void read_mode(Keys& keys, const Key& lines, GpioPoint& point) {
        enum class Mode { level, counter, quadrature };
        const Key key = keys["mode"];
        const std::optional<Mode> mode = key.choice<Mode>(
            {{"level", Mode::level}, {"counter", Mode::counter}, {"quadrature", Mode::quadrature}});
        if (mode.value_or(Mode::level) == Mode::level)
            return;
        if (point.direction != Direction::input)
            return key.mistake("only an input can count; remove mode, or change the direction");
        point.kind = Kind::counter;
        if (!point.lines.empty() && point.lines.size() != (mode == Mode::counter ? 1 : 2))
            lines.mistake(mode == Mode::counter
                              ? "a counter has one line; give it as line"
                              : "quadrature needs two lines; give lines = [A, B]");
        const bool active_low = keys["active_low"].flag().value_or(false);
        const Key edge = keys["edge"];
        using Counts = Counter::Mode;
        if (mode == Mode::counter) {
            const Counts rising = active_low ? Counts::falling : Counts::rising;
            const Counts falling = active_low ? Counts::rising : Counts::falling;
            point.counter.emplace(
                edge.choice<Counts>(
                        {{"rising", rising}, {"falling", falling}, {"both", Counts::both}})
                    .value_or(rising));
            point.limits = {0, UINT32_MAX};
            return;
        }
        // Inverting both lines leaves the direction as it is, so active_low changes nothing.
        if (edge)
            edge.mistake("quadrature counts every edge of both lines; remove edge");
        point.counter.emplace(Counts::quadrature);
        point.limits = {INT32_MIN, UINT32_MAX};
        point.default_range = {INT32_MIN, INT32_MAX};
    }

    LineId read_line(const Key& key) {
        std::optional<LineId> line;
        if (key.is_text())
            line = key.text();
        else if (const auto offset = key.integer(0, UINT16_MAX))
            line = static_cast<unsigned>(*offset);
        if (!line)
            return {};
        if (!key.is_text() && !has_chip_)
            key.mistake(fmt::format(
                R"(an offset needs a chip; give the line's name, such as "GPIO17", or add a key )"
                R"(such as chip = "pinctrl-bcm2711" to [device.{}])",
                node().name()));
        else
            key.claim("GPIO line " + to_string(*line) + (has_chip_ ? " of " + chip_ : ""));
        return *line;
    }

    Input* find_input(const Point& point) const {
        const auto found = held_.find(&point);
        if (found == held_.end() || point.direction != Direction::input)
            return nullptr;
        return static_cast<Input*>(found->second.get());
    }

    void release(Point& point) override { held_.erase(&point); }

    void update() override {
        if (!hotplug_)
            hotplug_.emplace("gpio", [this] { update(); });
        retry_.hurry();
        attach();
    }

    void lines_failed(GpioPoint& point, const Error& why) override {
        if (awaits_handover_ && is_taken(why) && point.is_starting())
            return timer_.start(handover_pause);
        if (!held_.at(&point)->place().chip->is_gone()) {
            point.fail(why);
            return retry_later();
        }
        // attach() finds out what is missing, and logs it once for all.
        point.fail_quietly(why.text);
        timer_.start(0s);
    }

    void retry_later() {
        if (!timer_.active())
            timer_.start_at(retry_.fail());
    }

    // Lets go of the lines that are of no more use, and requests all that are not held.
    void attach() {
        timer_.stop();
        awaits_handover_ = Worker::any_leaving();
        drop_lost();
        Result<Chips> chips = Chips::find(chip_);
        if (!chips && held_.empty()) {
            node().down(chips.error());
            return retry_later();
        }
        if (chips)
            node().details["chip"] = chips->titles();
        node().up();

        for (const auto& any : node().points()) {
            auto& point = static_cast<GpioPoint&>(*any);
            if (held_.contains(&point))
                continue;
            Result<Place> place = chips ? chips->locate(point.lines) : chips.error();
            if (const Error error = place && place->chip->slow ? calls.start() : place.error()) {
                point.fail(error);
                retry_later();
                continue;
            }
            std::shared_ptr<Lines>& lines = held_[&point];
            Lines::Owner& owner = *this;
            if (point.direction == Direction::input)
                lines = std::make_shared<Input>(owner, point, std::move(*place));
            else
                lines = std::make_shared<Output>(owner, point, std::move(*place));
            lines->start();
        }
        if (!timer_.active() && std::ranges::all_of(node().points(), &Point::is_ready))
            retry_.succeed();
    }

    void drop_lost() {
        for (const auto& point : node().points()) {
            const auto found = held_.find(point.get());
            if (found == held_.end())
                continue;
            Lines& lines = *found->second;
            if (const FoundChip& chip = *lines.place().chip; chip.is_gone()) {
                const Error why = failure("Could not reach {}: it is gone", chip.title());
                point->fail_quietly(why.text);
                lines.abandon(why);
            } else if (!lines.has_failed()) {
                continue;
            }
            held_.erase(found);
        }
    }

    bool has_chip_;
    std::string chip_;

    std::unordered_map<const Point*, std::shared_ptr<Lines>> held_;
    std::optional<Hotplug> hotplug_;
    // True while a device that a reload has replaced may still hold lines.
    bool awaits_handover_ = false;
    Retry retry_;
    Timer timer_{[this] { attach(); }};
};

} // namespace
} // namespace gpio

extern const Driver gpio_driver{"gpio", make_device<gpio::GpioDevice>, scan_board<gpio::scan>,
                                nullptr, true};

} // namespace vaiod
