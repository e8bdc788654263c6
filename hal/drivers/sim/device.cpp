// The sim driver serves channels that exist only in memory, for trying clients out.

#include "hal/device/device.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "proto/text.h"

namespace vaiod {
namespace {

constexpr size_t points_a_turn = 128;

enum class Wave { none, square, ramp, triangle, sine };

struct SimPoint : Point {
    // An input follows the output of this name, which is in lower case.
    std::string follows;
    // This is the output that an input follows.
    SimPoint* source = nullptr;
    // An output has the inputs that follow it, and the value that was last written to it.
    std::vector<Point*> followers;
    std::optional<Raw> level;
    Wave wave = Wave::none;
    Duration period{};
    Time next_sample = never;

    Duration step() const {
        return wave == Wave::square ? period / 2 : std::max<Duration>(period / 100, 1ms);
    }

    Raw value_at(Time time) const {
        const Duration since = time.time_since_epoch();
        const double phase = static_cast<double>((since % period).count()) / period.count();
        const auto span = static_cast<double>(range.hi - range.lo);
        switch (wave) {
        case Wave::square:
            return since / step() % 2 ? range.hi : range.lo;
        case Wave::ramp:
            return range.lo + static_cast<Raw>(phase * (span + 1));
        case Wave::triangle:
            return range.lo + std::llround(span * (1 - std::abs(2 * phase - 1)));
        default:
            return range.lo + std::llround(span * (1 + std::sin(2 * std::numbers::pi * phase)) / 2);
        }
    }
};

SimPoint& sim(Point& point) {
    return static_cast<SimPoint&>(point);
}

class SimDevice : public Device {
public:
    SimDevice(std::string name, Keys& /*keys*/) : Device(std::move(name)) {}

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<SimPoint>();
        point->direction = read_direction(keys);
        point->limits = {INT32_MIN, UINT32_MAX};
        point->default_range = Range{0, 1};
        if (point->direction == Direction::input)
            read_source(keys, *point);
        else
            output_names_.push_back(lower_case(keys["name"].text().value_or("")));
        return point;
    }

    void finish_reading() override {
        std::vector<std::string> names = std::exchange(output_names_, {});
        std::ranges::sort(names);
        for (const auto& [key, wire] : std::exchange(follows_, {}))
            if (!std::ranges::binary_search(names, wire))
                key.must_be("the name of an output of device " + node().name());
    }

    void write(Point& point, Raw value, Urgency /*urgency*/) override {
        if (point.write_deadline != never && now() > point.write_deadline)
            return point.done(too_late());
        SimPoint& output = sim(point);
        output.level = value;
        const Time time = output.followers.empty() ? Time{} : now();
        for (Point* follower : output.followers)
            follower->report(value, time);
        point.done();
    }

    bool refresh(Point& point) override {
        if (sim(point).wave != Wave::none && point.is_ready() && !point.watched)
            point.report(sim(point).value_at(now()), now());
        return false;
    }

    void watch(Point& point) override {
        SimPoint& input = sim(point);
        if (input.wave == Wave::none)
            return;
        const Time time = now();
        input.next_sample = time - time.time_since_epoch() % input.step() + input.step();
        timer_.start_at(std::min(timer_.deadline(), input.next_sample));
    }

private:
    void read_source(Keys& keys, SimPoint& point) {
        const Key follows = keys["follows"];
        const Key wave = keys["wave"];
        if (follows && wave)
            wave.mistake("an input cannot have both follows and wave; keep one");
        if (const auto name = follows.text()) {
            point.follows = lower_case(*name);
            follows_.emplace_back(follows, point.follows);
        }
        point.wave = wave.choice<Wave>({{"square", Wave::square},
                                        {"ramp", Wave::ramp},
                                        {"sawtooth", Wave::ramp},
                                        {"triangle", Wave::triangle},
                                        {"sine", Wave::sine}})
                         .value_or(Wave::none);
        const Key period = keys["period"];
        point.period = period.duration(100us).value_or(1s);
        if (period && !wave)
            period.mistake(R"(period needs a wave; add a line such as wave = "square")");
    }

    void release(Point& point) override {
        SimPoint& leaving = sim(point);
        for (Point* follower : std::exchange(leaving.followers, {}))
            sim(*follower).source = nullptr;
        follow(leaving, nullptr);
        if (leaving.wave != Wave::none)
            std::erase(waves_, &leaving);
    }

    void update() override {
        node().up();
        outputs_.clear();
        steps_done_ = 0;
        node().points().size() <= points_a_turn ? start_more() : starter_.schedule();
    }

    // Goes through the points three times: it notes the outputs' names, wires the inputs, and puts
    // the outputs into service. A large device takes several turns of the loop for that.
    void start_more() {
        const Points& points = node().points();
        const size_t steps = 3 * points.size();
        for (const size_t end = std::min(steps, steps_done_ + 3 * points_a_turn);
             steps_done_ < end;) {
            const size_t pass = steps_done_ / points.size();
            SimPoint& point = sim(*points[steps_done_++ % points.size()]);
            if (pass == 0 && point.direction == Direction::output && !point.owner->name().empty())
                outputs_[lower_case(point.owner->name())] = &point;
            else if (pass == 1 && point.direction == Direction::input)
                connect(point);
            else if (pass == 2)
                point.ready();
        }
        for (size_t count = 0; steps_done_ == steps && !outputs_.empty() && count < points_a_turn;
             ++count)
            outputs_.erase(outputs_.begin());
        if (steps_done_ < steps || !outputs_.empty())
            starter_.schedule();
    }

    static void follow(SimPoint& input, SimPoint* source) {
        if (input.source)
            std::erase(input.source->followers, &input);
        if ((input.source = source))
            source->followers.push_back(&input);
    }

    void connect(SimPoint& input) {
        const auto found = outputs_.find(input.follows);
        SimPoint* source = found == outputs_.end() ? nullptr : found->second;
        std::optional<Raw> level;
        if (source)
            level = source->level ? source->level : source->wanted();
        const bool has_moved = input.source != source;
        if (has_moved)
            follow(input, source);
        if (input.is_ready() && !(has_moved && level))
            return;
        if (input.wave != Wave::none)
            waves_.push_back(&input);
        const Raw rest = std::clamp<Raw>(0, input.range.lo, input.range.hi);
        input.report(input.wave != Wave::none ? input.value_at(now()) : level.value_or(rest),
                     now());
        watch(input);
    }

    void sample_waves() {
        const Time time = now();
        Time next = never;
        for (SimPoint* input : waves_) {
            if (!input->watched)
                continue;
            // Every sample that is due is reported, so that a late turn of the loop loses no edge.
            for (; input->next_sample <= time; input->next_sample += input->step())
                input->report(input->value_at(input->next_sample), input->next_sample);
            next = std::min(next, input->next_sample);
        }
        timer_.start_at(next);
    }

    // These two are used only while the file is read.
    std::vector<std::string> output_names_;
    std::vector<std::pair<Key, std::string>> follows_;

    // These are used only while the points are started.
    std::map<std::string, SimPoint*> outputs_;
    size_t steps_done_ = 0;
    Task starter_{[this] { start_more(); }, Task::Pace::sliced};

    std::vector<SimPoint*> waves_;
    Timer timer_{[this] { sample_waves(); }};
};

} // namespace

extern const Driver sim_driver{"sim", make_device<SimDevice>};

} // namespace vaiod
