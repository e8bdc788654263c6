// TURAG-Feldbus devices of the Simple IO kind, on one serial line.

#include "hal/bus.h"
#include "hal/turag/simple_io.h"

namespace vaiod {
namespace turag {
namespace {

// Stands in where no channel names a device, so that an unplugged adapter is still noticed.
class BareLine : public Slave {
public:
    explicit BareLine(Line& line) : line_(line) {}

    Error set_up(Visit& /*visit*/) override { return line_.wait_for_quiet(); }
    Error poll(Visit& /*visit*/) override { return line_.wait_for_quiet(); }
    Error write(Visit& /*visit*/) override { return {}; } // it has no points

private:
    Line& line_;
};

class LineMaster : public Master {
public:
    LineMaster(const SerialSettings& serial, Duration timeout, Duration check_every)
        : line_(serial, timeout), check_every_(check_every) {}

    Error open() override { return line_.open(); }
    void close() override { line_.close(); }

    std::unique_ptr<Slave> make_slave(SlaveId id) override {
        if (id.kind.empty())
            return std::make_unique<BareLine>(line_);
        return std::make_unique<SimpleIo>(line_, static_cast<uint8_t>(id.number), check_every_);
    }

private:
    Line line_;
    Duration check_every_;
};

Range limits_of(Type type) {
    if (type == Type::analog_in)
        return {INT16_MIN, INT16_MAX};
    return {0, type == Type::analog_out ? UINT16_MAX : 1};
}

std::optional<SlaveId> read_address(const Key& key) {
    const std::optional<int64_t> address = key.integer(1, highest_address);
    if (!address)
        return std::nullopt;
    return SlaveId{"address", static_cast<uint32_t>(*address)};
}

class TuragDevice : public Bus {
public:
    TuragDevice(std::string name, Section& keys) : Bus(std::move(name)) {
        const Key serial = keys.need("serial", R"("/dev/ttyUSB0")");
        if (const auto path = serial.path()) {
            serial_.path = *path;
            serial.claim("the serial port " + *path);
        }
        serial_.baud = keys["baud"].integer(50, 50'000'000).value_or(500'000);
        serial_.rs485 = keys["rs485"].flag().value_or(false);
        poll_ = keys["poll"].duration(100us).value_or(10ms);
        timeout_ = keys["timeout"].duration(1ms, 10s).value_or(50ms);
        // A look at a device's uptime takes some 130 bit times: about 1 % of a slow line.
        keep_alive_ = std::max<Duration>(250ms, Duration(10'000s) / serial_.baud);
    }

    std::shared_ptr<Point> read_point(Section& keys) override {
        const auto slave = read_address(keys.need("address", "1"));
        const auto type = keys.need("type", R"("digital_in")").choice(type_names);
        const Key index_key = keys.need("index", "0");
        const auto index = index_key.integer(0, channels_per_type - 1);
        if (!type)
            return nullptr;

        auto point = std::make_shared<ChannelPoint>();
        point->channel = {all_types[*type], static_cast<uint8_t>(index.value_or(0))};
        point->slave = slave.value_or(SlaveId{});
        point->limits = limits_of(point->channel.type);
        if (!is_output(point->channel.type)) {
            point->poll = poll_;
            return point;
        }
        point->direction = Direction::output;
        if (slave && index)
            index_key.claim(fmt::format("{} {} of address {} on device {}", type_names[*type],
                                        *index, slave->number, node().name()));
        return point;
    }

    SlaveId read_slave(Section& keys) override {
        return read_address(keys["address"]).value_or(SlaveId{});
    }

private:
    std::unique_ptr<Master> make_master() override {
        return std::make_unique<LineMaster>(serial_, timeout_, keep_alive_);
    }

    SerialSettings serial_;
    Duration poll_;
    Duration timeout_;
};

} // namespace
} // namespace turag

extern const Driver turag_driver{"turag", make_device<turag::TuragDevice>};

} // namespace vaiod
