// This file implements kernel.h with libgpiod 2.

#include "hal/drivers/gpio/kernel.h"

#include <algorithm>

#include <gpiod.h>

namespace vaiod::gpio {
namespace {

using Use = Settings::Use;

template <auto release>
struct Releaser {
    void operator()(auto* object) const { release(object); }
};
template <class T, auto release>
using Handle = std::unique_ptr<T, Releaser<release>>;

using ChipHandle = Handle<gpiod_chip, gpiod_chip_close>;
using LineConfig = Handle<gpiod_line_config, gpiod_line_config_free>;

// The kernel queues this many edges at most. Past that it drops the oldest.
constexpr size_t queue_size = 1024;
// One read takes this many edges. It is few, since the library clears its whole buffer each time.
constexpr int batch_size = 16;

std::string text(const char* maybe) {
    return maybe ? maybe : "";
}

gpiod_line_value value_of(Bits value, size_t index) {
    return value >> index & 1 ? GPIOD_LINE_VALUE_ACTIVE : GPIOD_LINE_VALUE_INACTIVE;
}

void describe(gpiod_line_settings* line, const Settings& settings) {
    if (settings.use == Use::as_is)
        return;
    gpiod_line_settings_set_direction(line, settings.use == Use::output
                                                ? GPIOD_LINE_DIRECTION_OUTPUT
                                                : GPIOD_LINE_DIRECTION_INPUT);
    gpiod_line_settings_set_bias(line, settings.bias == Bias::disabled  ? GPIOD_LINE_BIAS_DISABLED
                                       : settings.bias == Bias::pull_up ? GPIOD_LINE_BIAS_PULL_UP
                                       : settings.bias == Bias::pull_down
                                           ? GPIOD_LINE_BIAS_PULL_DOWN
                                           : GPIOD_LINE_BIAS_AS_IS);
    gpiod_line_settings_set_drive(
        line, settings.drive == Drive::open_drain    ? GPIOD_LINE_DRIVE_OPEN_DRAIN
              : settings.drive == Drive::open_source ? GPIOD_LINE_DRIVE_OPEN_SOURCE
                                                     : GPIOD_LINE_DRIVE_PUSH_PULL);
    gpiod_line_settings_set_edge_detection(
        line, settings.use == Use::edges           ? GPIOD_LINE_EDGE_BOTH
              : settings.use == Use::rising_edges  ? GPIOD_LINE_EDGE_RISING
              : settings.use == Use::falling_edges ? GPIOD_LINE_EDGE_FALLING
                                                   : GPIOD_LINE_EDGE_NONE);
}

LineConfig make_config(const std::vector<unsigned>& offsets, const Settings& settings) {
    const Handle<gpiod_line_settings, gpiod_line_settings_free> line(gpiod_line_settings_new());
    LineConfig config(gpiod_line_config_new());
    if (!line || !config)
        return nullptr;
    describe(line.get(), settings);
    for (size_t i = 0; i < offsets.size(); ++i) {
        gpiod_line_settings_set_output_value(line.get(), value_of(settings.value, i));
        if (gpiod_line_config_add_line_settings(config.get(), &offsets[i], 1, line.get()) < 0)
            return nullptr;
    }
    return config;
}

struct ChipV2 final : Chip {
    std::optional<LineInfo> line(unsigned offset) override {
        const Handle<gpiod_line_info, gpiod_line_info_free> info(
            gpiod_chip_get_line_info(chip.get(), offset));
        if (!info)
            return std::nullopt;
        return LineInfo{text(gpiod_line_info_get_name(info.get())),
                        text(gpiod_line_info_get_consumer(info.get()))};
    }

    ChipHandle chip;
};

struct RequestV2 final : Request {
    int configure(const Settings& settings) override {
        const LineConfig config = make_config(offsets, settings);
        if (!config || gpiod_line_request_reconfigure_lines(request.get(), config.get()) < 0)
            return errno;
        return 0;
    }

    int read(Bits& value) override {
        if (gpiod_line_request_get_values(request.get(), values) < 0)
            return errno;
        value = 0;
        for (size_t i = 0; i < offsets.size(); ++i)
            value |= Bits{values[i] == GPIOD_LINE_VALUE_ACTIVE} << i;
        return 0;
    }

    int write(Bits value) override {
        for (size_t i = 0; i < offsets.size(); ++i)
            values[i] = value_of(value, i);
        return gpiod_line_request_set_values(request.get(), values) < 0 ? errno : 0;
    }

    std::vector<int> descriptors() override { return {gpiod_line_request_get_fd(request.get())}; }

    int read_edges(Edges& edges) override {
        // One call takes a queue's worth at most, or a fast signal would hold the loop for ever.
        for (int count = batch_size; count == batch_size && edges.list.size() < queue_size;) {
            count = gpiod_line_request_read_edge_events(request.get(), buffer.get(), batch_size);
            if (count < 0)
                return errno == EAGAIN ? 0 : errno;
            for (int i = 0; i < count; ++i)
                add(gpiod_edge_event_buffer_get_event(buffer.get(), i), edges);
        }
        return 0;
    }

    void add(gpiod_edge_event* event, Edges& edges) {
        const auto number = static_cast<uint32_t>(gpiod_edge_event_get_global_seqno(event));
        uint32_t gap = number - last_number - 1;
        // Edges of two lines are numbered before they are queued, so they can swap places.
        if (gap <= INT32_MAX)
            last_number = number;
        else
            gap = 0;
        edges.overflowed |= gap != 0;
        const auto line =
            std::find(offsets.begin(), offsets.end(), gpiod_edge_event_get_line_offset(event));
        edges.list.push_back(
            {Time(Duration(gpiod_edge_event_get_timestamp_ns(event))),
             Bits{1} << (line - offsets.begin()),
             gpiod_edge_event_get_event_type(event) == GPIOD_EDGE_EVENT_RISING_EDGE, gap});
    }

    Handle<gpiod_line_request, gpiod_line_request_release> request;
    Handle<gpiod_edge_event_buffer, gpiod_edge_event_buffer_free> buffer;
    std::vector<unsigned> offsets;
    gpiod_line_value values[most_lines]{};
    uint32_t last_number = 0;
};

} // namespace

std::unique_ptr<Chip> Chip::open(const std::string& path) {
    auto result = std::make_unique<ChipV2>();
    result->chip.reset(gpiod_chip_open(path.c_str()));
    if (!result->chip)
        return nullptr;
    const Handle<gpiod_chip_info, gpiod_chip_info_free> info(
        gpiod_chip_get_info(result->chip.get()));
    if (!info)
        return nullptr;
    result->label = text(gpiod_chip_info_get_label(info.get()));
    result->size = gpiod_chip_info_get_num_lines(info.get());
    return result;
}

std::unique_ptr<Request> Request::make(const std::string& chip_path,
                                       const std::vector<unsigned>& offsets,
                                       const Settings& settings) {
    auto result = std::make_unique<RequestV2>();
    result->offsets = offsets;
    result->buffer.reset(gpiod_edge_event_buffer_new(batch_size));
    const LineConfig lines = make_config(offsets, settings);
    const Handle<gpiod_request_config, gpiod_request_config_free> config(
        gpiod_request_config_new());
    const ChipHandle chip(gpiod_chip_open(chip_path.c_str()));
    if (!result->buffer || !lines || !config || !chip)
        return nullptr;
    gpiod_request_config_set_consumer(config.get(), consumer);
    if (settings.has_edges())
        gpiod_request_config_set_event_buffer_size(config.get(), queue_size);
    result->request.reset(gpiod_chip_request_lines(chip.get(), config.get(), lines.get()));
    if (!result->request)
        return nullptr;
    return result;
}

} // namespace vaiod::gpio
