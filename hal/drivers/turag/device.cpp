// This driver reaches TURAG-Feldbus devices of the Simple IO kind, on one serial line.

#include "hal/bus/bus.h"
#include "hal/device/link_keys.h"
#include "hal/drivers/turag/simple_io.h"
#include "hal/drivers/turag/tools.h"
#include "proto/text.h"

namespace vaiod {
namespace turag {
namespace {

Range limits_of(Type type) {
    if (type == Type::analog_in)
        return {INT16_MIN, INT16_MAX};
    return {0, type == Type::analog_out ? UINT16_MAX : 1};
}

std::optional<SlaveId> read_slave_id(const Key& key) {
    if (key.name() == "uuid") {
        const std::optional<uint32_t> uuid = read_uuid(key);
        return uuid ? std::optional(SlaveId{"uuid", *uuid}) : std::nullopt;
    }
    const std::optional<int64_t> address = key.integer(1, highest_address);
    if (!address)
        return std::nullopt;
    return SlaveId{"address", static_cast<uint32_t>(*address)};
}

class TuragDevice : public Bus {
public:
    TuragDevice(std::string name, Keys& keys) : Bus(std::move(name)), serial_(read_serial(keys)) {
        poll_ = keys["poll"].duration(100us).value_or(10ms);
        reply_timeout_ = read_timeout(keys).value_or(50ms);
        // Reading a device's uptime takes some 130 bit times, which is about 1 % of a slow line.
        keep_alive_ = std::max<Duration>(250ms, Duration(10'000s) / serial_.baud);
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        const auto slave = read_slave_id(keys.need_one_of({"address", "uuid"}));
        const auto type = keys.need("type", R"("digital_in")").choice(type_names);
        const Key which = keys.need_one_of({"index", "label"});
        const bool by_label = which.name() == "label";
        const int64_t index = by_label ? -1 : which.integer(0, channels_per_type - 1).value_or(-1);
        const auto label = by_label ? which.text() : std::nullopt;
        const Key ramp_speed = keys["ramp_speed"];
        if (!type)
            return nullptr;

        auto point = std::make_shared<ChannelPoint>();
        point->channel = {all_types[*type], static_cast<uint8_t>(std::max<int64_t>(index, 0))};
        point->label = label.value_or("");
        point->slave = slave.value_or(SlaveId{});
        point->limits = limits_of(point->channel.type);
        if (point->channel.type == Type::analog_out)
            point->ramp_speed = ramp_speed.integer(1, UINT16_MAX);
        else if (ramp_speed)
            ramp_speed.mistake(R"(ramp_speed is for type = "analog_out"; remove it)");
        if (!is_output(point->channel.type)) {
            point->poll = poll_;
            return point;
        }
        point->direction = Direction::output;
        if (slave && (index >= 0 || label))
            which.claim(fmt::format("{} {} of {} {} on device {}", type_names[*type],
                                    label ? '"' + *label + '"' : std::to_string(index), slave->kind,
                                    slave->kind == "uuid" ? format_uuid(slave->number)
                                                          : std::to_string(slave->number),
                                    node().name()));
        return point;
    }

    SlaveId read_slave(Keys& keys) override {
        if (!keys["address"] && !keys["uuid"])
            return {};
        return read_slave_id(keys.need_one_of({"address", "uuid"})).value_or(SlaveId{});
    }

private:
    size_t count_requests(const Points& /*inputs*/) const override { return 1; }

    std::unique_ptr<Master> make_master() override {
        return std::make_unique<Line>(serial_, reply_timeout_);
    }

    std::unique_ptr<Slave> make_slave(Master& master, SlaveId id) override {
        if (id.kind.empty())
            return std::make_unique<BareLink>(master);
        return std::make_unique<SimpleIo>(static_cast<Line&>(master), roster_, id, keep_alive_);
    }

    SerialSettings serial_;
    Duration poll_;
    // The roster is shared with the slaves, since a call may outlast the device.
    std::shared_ptr<Roster> roster_ = std::make_shared<Roster>();
};

} // namespace

SerialSettings read_serial(Keys& keys) {
    SerialSettings settings{read_serial_path(keys.need("serial", R"("/dev/ttyUSB0")"))};
    settings.baud = keys["baud"].integer(50, 50'000'000).value_or(500'000);
    settings.rs485 = keys["rs485"].flag().value_or(false);
    return settings;
}

std::optional<Duration> read_timeout(Keys& keys) {
    return keys["timeout"].duration(1ms, 10s);
}

std::optional<uint32_t> read_uuid(const Key& key) {
    if (!key.is_text())
        return key.integer(1, UINT32_MAX);
    const std::string text = lower_case(key.text().value_or("1"));
    const auto uuid = parse_number<uint32_t>(text.substr(text.starts_with("0x") ? 2 : 0), 16);
    if (uuid.value_or(0) != 0)
        return uuid;
    key.must_be("up to eight hex digits, such as 0xa1b2c301, and not 0");
    return std::nullopt;
}

} // namespace turag

extern const Driver turag_driver{"turag", make_device<turag::TuragDevice>, turag::read_scan,
                                 turag::read_control};

} // namespace vaiod
