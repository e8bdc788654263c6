#pragma once

#include <array>

#include "hal/device/device.h"

namespace vaiod {

// Parts are numbered from 1 to this, which fits a client's signed integer, and then from 1 again.
constexpr uint32_t last_part_number = INT32_MAX;

// The channels of a track. It has no hardware: the table's Track feeds it, and takes its verdicts.
class TrackDevice final : public Device {
public:
    enum Field : uint8_t { part, pass, fail, verdict, parts, passed, failed, unjudged, missed };
    static constexpr std::string_view field_names[] = {
        "part", "pass", "fail", "verdict", "parts", "passed", "failed", "unjudged", "missed"};

    struct FieldPoint final : Point {
        Field field = part;
    };

    TrackDevice(std::string name, Keys& /*keys*/) : Device(std::move(name)) {}

    std::shared_ptr<Point> read_point(Keys& keys) override;
    void write(Point& point, Raw value, Urgency urgency) override;

    void publish(Field field, uint32_t value, Time when);
    std::function<Error(Field field, uint32_t value)> judge;

private:
    void update() override;

    std::array<std::optional<uint32_t>, std::size(field_names)> values_{};
};

extern const Driver track_driver;

} // namespace vaiod
