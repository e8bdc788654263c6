// The iio driver serves ADC inputs and DAC outputs through the kernel's industrial I/O subsystem.

#include <algorithm>

#include "hal/device/scan.h"
#include "hal/drivers/iio/capture.h"
#include "hal/drivers/iio/chip.h"
#include "proto/text.h"

namespace vaiod {
namespace {

bool remove_suffix(std::string& text, std::string_view suffix) {
    if (!text.ends_with(suffix))
        return false;
    text.resize(text.size() - suffix.size());
    return true;
}

bool is_stem(std::string_view stem) {
    const std::string_view way = take_until(stem, '_');
    return (way == "in" || way == "out") && !stem.empty() &&
           stem.find_first_of("/ ") == std::string_view::npos;
}

class IioDevice : public SysfsBus<IioChip> {
public:
    IioDevice(std::string name, Keys& keys)
        : SysfsBus(std::move(name), keys.need("name", R"("ads1015")")),
          poll_(keys["poll"].duration(100us).value_or(100ms)),
          buffered_(keys["buffered"].flag().value_or(false)), settings_{chip()} {
        if (buffered_)
            read_buffer_keys(keys);
        else
            for (const char* name : {"trigger", "sampling_frequency", "watermark", "timeout"})
                if (const Key key = keys[name])
                    key.mistake(fmt::format("{} is for a buffer; add buffered = true", name));
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<IioPoint>();
        point->limits = {INT32_MIN, INT32_MAX};
        point->default_range = Range{0, UINT16_MAX};

        const Key attribute = keys.need("attribute", R"("in_voltage0")");
        const std::optional<std::string> text = attribute.text();
        point->stem = lower_case(text.value_or(""));
        point->processed =
            !remove_suffix(point->stem, "_raw") && remove_suffix(point->stem, "_input");
        if (text && !is_stem(point->stem))
            attribute.must_be(
                R"(a channel of the device, such as "in_voltage0" or "out_voltage0")");

        const Key resolution = keys["resolution"];
        point->resolution = resolution.number(1e-12, 1e12).value_or(1);
        if (resolution && (buffered_ || point->stem.starts_with("out_")))
            resolution.mistake("resolution is for an input that is not buffered; remove it");

        const Key poll = keys["poll"];
        if (!point->stem.starts_with("out_")) {
            point->buffered = buffered_;
            if (!buffered_)
                point->poll = poll.duration(100us).value_or(poll_);
            else if (point->processed || point->stem == "in_timestamp")
                attribute.must_be(R"(a raw input on a buffered device, such as "in_voltage0")");
            if (buffered_ && poll)
                poll.mistake("a buffered input is not polled; remove poll");
            return point;
        }
        point->direction = Direction::output;
        attribute.claim(fmt::format("{} of IIO device {}", point->stem, lower_case(chip())));
        if (poll)
            poll.mistake("an output is not polled; remove poll");
        return point;
    }

    bool refresh(Point& point) override {
        return capture_ ? capture_->refresh(point) : Bus::refresh(point);
    }

    void watch(Point& point) override { capture_ ? capture_->watch() : Bus::watch(point); }

private:
    void read_buffer_keys(Keys& keys) {
        if (const Key poll = keys["poll"])
            poll.mistake("a buffered device is not polled; set sampling_frequency instead");
        settings_.trigger = keys["trigger"].text().value_or("");
        settings_.frequency = keys["sampling_frequency"].integer(1, 1'000'000);
        settings_.watermark =
            static_cast<unsigned>(keys["watermark"].integer(1, IioBuffer::length / 4).value_or(1));
        const Duration three_samples = 3000ms / settings_.frequency.value_or(1000);
        timeout_ = keys["timeout"].duration(1ms).value_or(std::max<Duration>(1s, three_samples));
    }

    void update() override {
        Bus::update();
        if (buffered_ && !capture_)
            capture_.emplace(node(), settings_, timeout_, [this] { check(); });
        if (capture_)
            capture_->update();
    }

    // This is the poll period of the channels that set none.
    Duration poll_;
    bool buffered_;
    IioBufferSettings settings_;
    Duration timeout_{};
    std::optional<IioCapture> capture_;
};

Error scan(ScanReport& report) {
    report.progress("Looking for IIO devices");
    for (const auto& [name, folder] : list_devices(iio_devices)) {
        report.device(name, "iio", {ScanReport::quote("name", name)});
        for (std::string stem : list_folder(folder)) {
            if (!is_stem(stem) || !(remove_suffix(stem, "_raw") || stem.ends_with("_input")))
                continue;
            ScanReport::Lines keys{ScanReport::quote("attribute", stem)};
            if (stem.starts_with("in_")) {
                std::string bare = stem;
                const bool raw = !remove_suffix(bare, "_input");
                std::ranges::move(fitting_keys(folder, bare, raw), std::back_inserter(keys));
            }
            if (stem.starts_with("out_"))
                report.suggestion(stem, keys);
            else
                report.channel(stem, keys);
        }
    }
    return {};
}

} // namespace

extern const Driver iio_driver{"iio", make_device<IioDevice>, scan_board<scan>, nullptr, true};

} // namespace vaiod
