// This file implements kernel.h with libgpiod 1.6.

#include "hal/drivers/gpio/kernel.h"

#include <algorithm>

#include <gpiod.h>

namespace vaiod::gpio {
namespace {

using ChipHandle = std::unique_ptr<gpiod_chip, decltype(&gpiod_chip_close)>;
using Use = Settings::Use;

// The kernel queues this many edges for a line. It drops further ones, and does not say so.
constexpr int queue_size = 16;
// One call takes about this many edges at most, or a fast signal would hold the loop for ever.
constexpr size_t most_edges = 1024;

std::string text(const char* maybe) {
    return maybe ? maybe : "";
}

int request_type(Use use) {
    return use == Use::input           ? GPIOD_LINE_REQUEST_DIRECTION_INPUT
           : use == Use::edges         ? GPIOD_LINE_REQUEST_EVENT_BOTH_EDGES
           : use == Use::rising_edges  ? GPIOD_LINE_REQUEST_EVENT_RISING_EDGE
           : use == Use::falling_edges ? GPIOD_LINE_REQUEST_EVENT_FALLING_EDGE
           : use == Use::output        ? GPIOD_LINE_REQUEST_DIRECTION_OUTPUT
                                       : GPIOD_LINE_REQUEST_DIRECTION_AS_IS;
}

int flags(const Settings& settings) {
    if (settings.use == Use::as_is)
        return 0;
    const int bias = settings.bias == Bias::disabled    ? GPIOD_LINE_REQUEST_FLAG_BIAS_DISABLE
                     : settings.bias == Bias::pull_up   ? GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_UP
                     : settings.bias == Bias::pull_down ? GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_DOWN
                                                        : 0;
    const int drive = settings.drive == Drive::open_drain    ? GPIOD_LINE_REQUEST_FLAG_OPEN_DRAIN
                      : settings.drive == Drive::open_source ? GPIOD_LINE_REQUEST_FLAG_OPEN_SOURCE
                                                             : 0;
    return bias | drive;
}

// Before Linux 5.7 a stamp is wall-clock time, which as monotonic time lies far in the future.
Time time_of(const timespec& stamp) {
    const Duration time = stamp.tv_sec * 1s + stamp.tv_nsec * 1ns;
    if (Time(time) <= now())
        return Time(time);
    const Duration age = std::chrono::system_clock::now().time_since_epoch() - time;
    return now() - age;
}

struct ChipV1 final : Chip {
    std::optional<LineInfo> line(unsigned offset) override {
        gpiod_line* line = gpiod_chip_get_line(chip.get(), offset);
        if (!line)
            return std::nullopt;
        return LineInfo{text(gpiod_line_name(line)), text(gpiod_line_consumer(line))};
    }

    ChipHandle chip{nullptr, gpiod_chip_close};
};

// Values are always read and written for all lines at once, since libgpiod 1.6 applies a call on
// any one line of a request to the first.
struct RequestV1 final : Request {
    int configure(const Settings& settings) override {
        const int type = request_type(settings.use);
        const int* first = spread(settings.value);
        return gpiod_line_set_config_bulk(&lines, type, flags(settings), first) < 0 ? errno : 0;
    }

    int read(Bits& value) override {
        if (gpiod_line_get_value_bulk(&lines, values) < 0)
            return errno;
        value = 0;
        for (unsigned i = 0; i < lines.num_lines; ++i)
            value |= Bits{values[i] != 0} << i;
        return 0;
    }

    int write(Bits value) override {
        return gpiod_line_set_value_bulk(&lines, spread(value)) < 0 ? errno : 0;
    }

    std::vector<int> descriptors() override {
        std::vector<int> all;
        for (unsigned i = 0; i < lines.num_lines; ++i)
            all.push_back(gpiod_line_event_get_fd(lines.lines[i]));
        return all;
    }

    int read_edges(Edges& edges) override {
        // Each line has its own queue. Until a round finds them all empty, one that was read early
        // may hold an edge older than those taken from the next.
        size_t before = 0;
        do {
            before = edges.list.size();
            if (const int error = read_each_queue(edges))
                return error;
        } while (lines.num_lines > 1 && edges.list.size() > before &&
                 edges.list.size() < most_edges);
        edges.overflowed |= edges.list.size() >= most_edges;
        // An insertion sort is stable, and allocates nothing.
        const auto earlier = [](const Edge& a, const Edge& b) { return a.when < b.when; };
        for (auto next = edges.list.begin(); next != edges.list.end(); ++next)
            std::rotate(std::upper_bound(edges.list.begin(), next, *next, earlier), next, next + 1);
        return 0;
    }

    int read_each_queue(Edges& edges) {
        for (unsigned i = 0; i < lines.num_lines; ++i) {
            gpiod_line_event events[queue_size];
            const int count = gpiod_line_event_read_multiple(lines.lines[i], events, queue_size);
            if (count < 0 && errno != EAGAIN)
                return errno;
            for (int n = 0; n < count; ++n)
                edges.list.push_back({time_of(events[n].ts), Bits{1} << i,
                                      events[n].event_type == GPIOD_LINE_EVENT_RISING_EDGE});
            if (count == queue_size) {
                edges.overflowed = true;
                edges.full_since = std::min(edges.full_since, edges.list.back().when);
            }
        }
        return 0;
    }

    const int* spread(Bits value) {
        for (unsigned i = 0; i < lines.num_lines; ++i)
            values[i] = static_cast<int>(value >> i & 1);
        return values;
    }

    // Closing the chip releases the lines.
    ChipHandle chip{nullptr, gpiod_chip_close};
    gpiod_line_bulk lines{};
    int values[most_lines]{};
};

} // namespace

std::unique_ptr<Chip> Chip::open(const std::string& path) {
    auto result = std::make_unique<ChipV1>();
    result->chip.reset(gpiod_chip_open(path.c_str()));
    if (!result->chip)
        return nullptr;
    result->label = text(gpiod_chip_label(result->chip.get()));
    result->size = gpiod_chip_num_lines(result->chip.get());
    return result;
}

std::unique_ptr<Request> Request::make(const std::string& chip_path,
                                       const std::vector<unsigned>& offsets,
                                       const Settings& settings) {
    auto result = std::make_unique<RequestV1>();
    result->chip.reset(gpiod_chip_open(chip_path.c_str()));
    if (!result->chip)
        return nullptr;
    for (unsigned offset : offsets) {
        gpiod_line* line = gpiod_chip_get_line(result->chip.get(), offset);
        if (!line)
            return nullptr;
        gpiod_line_bulk_add(&result->lines, line);
    }
    const gpiod_line_request_config config{consumer, request_type(settings.use), flags(settings)};
    if (gpiod_line_request_bulk(&result->lines, &config, result->spread(settings.value)) < 0)
        return nullptr;
    return result;
}

} // namespace vaiod::gpio
