// This driver reaches Modbus servers behind one TCP connection, or on one serial line.

#include <algorithm>

#include "hal/bus/bus.h"
#include "hal/drivers/modbus/unit.h"

namespace vaiod {
namespace modbus {
namespace {

std::optional<WriteFunction> read_write_function(Keys& keys) {
    return keys["write_function"].choice<WriteFunction>(
        {{"single", WriteFunction::single}, {"multiple", WriteFunction::multiple}});
}

Settings read_all_settings(Keys& keys) {
    Settings settings = read_settings(keys);
    settings.pause = keys["pause"].duration(0s, 10s).value_or(0s);
    settings.connect_pause = keys["connect_pause"].duration(0s, 10s).value_or(0s);
    const Key framing = keys["framing"];
    const std::optional<bool> is_rtu = framing.choice<bool>({{"tcp", false}, {"rtu", true}});
    if (is_rtu == false && settings.is_rtu)
        framing.must_be(R"("rtu" on a serial line)");
    settings.is_rtu = is_rtu.value_or(settings.is_rtu);
    return settings;
}

Direction read_direction_in(Table table, Keys& keys) {
    if (table == Table::coil || table == Table::holding)
        return read_direction(keys);
    if (keys["direction"] && read_direction(keys) == Direction::output)
        keys["direction"].mistake(
            R"(this table cannot be written; an output has table = "coil" or "holding")");
    return Direction::input;
}

class ModbusDevice : public Bus {
public:
    ModbusDevice(std::string name, Keys& keys)
        : Bus(std::move(name)), settings_(read_all_settings(keys)),
          write_function_(read_write_function(keys).value_or(WriteFunction::either)) {
        // A short request and its reply take some 250 bit times, so this check uses a few percent
        // of a slow line.
        const Duration slow = settings_.tcp ? 0s : Duration(10'000s) / settings_.serial.baud;
        keep_alive_ = std::max<Duration>({250ms, slow, settings_.poll});
        reply_timeout_ = settings_.timeout;
        request_pause_ = settings_.pause;
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        const auto unit = read_unit(keys["unit"], settings_);
        const Key address_key = keys.need("address", "0");
        const auto address = address_key.integer(0, UINT16_MAX);
        const auto table = keys.need("table", R"("coil")")
                               .choice<Table>({{"coil", Table::coil},
                                               {"discrete", Table::discrete},
                                               {"input", Table::input},
                                               {"holding", Table::holding}});
        if (!table) {
            keys.give_up();
            return nullptr;
        }

        auto point = std::make_shared<ValuePoint>();
        point->slave = {"unit", unit.value_or(1)};
        point->place = {*table, static_cast<uint16_t>(address.value_or(0))};
        point->direction = read_direction_in(*table, keys);
        point->read_format(keys);
        if (point->place.end() > UINT16_MAX + 1)
            address_key.must_be("65534 at most, since 32 bits take two registers");

        const Key verify = keys["verify"];
        if (point->direction == Direction::input) {
            point->poll = settings_.poll;
            for (const Key& key : {verify, keys["write_function"]})
                if (key)
                    key.mistake(fmt::format("{} is for an output; remove it", key.name()));
            return point;
        }
        point->verify = verify.flag().value_or(true);
        point->write_function = read_write_function(keys).value_or(write_function_);
        point->kind = *table == Table::holding && !point->bit ? Kind::position : Kind::level;
        if (address && (unit || !keys["unit"]))
            claim(address_key, *point);
        return point;
    }

    SlaveId read_slave(Keys& keys) override {
        const auto unit = read_unit(keys["unit"], settings_);
        return unit ? SlaveId{"unit", *unit} : SlaveId{};
    }

private:
    void claim(const Key& key, const ValuePoint& point) {
        const Words mask = point.mask();
        for (unsigned word = 0; word < point.place.size; ++word) {
            const std::string what = fmt::format("{} {} of unit {} on ", name_of(point.place.table),
                                                 point.place.address + word, point.slave.number);
            const std::string device = what + "device " + node().name();
            if (!key.claim(device, point.bit ? "bits" : ""))
                return;
            const std::string bit =
                point.bit ? fmt::format("bit {} of ", *point.bit % 16) : std::string();
            if (mask[word] == 0 || (point.bit && !key.claim(bit + device)))
                continue;
            if (key.claim_or_warn(what + settings_.address(), point.bit ? "bits" : "") && point.bit)
                key.claim_or_warn(bit + what + settings_.address());
        }
    }

    Duration keep_alive(const Node& unit) const override {
        const bool is_left_alone =
            !unit.has_online_point() && !unit.points().empty() &&
            std::ranges::all_of(unit.points(), [this](const auto& point) {
                return may_clear_on_read(static_cast<ValuePoint&>(*point), settings_);
            });
        return is_left_alone ? 0s : keep_alive_;
    }

    size_t count_requests(const Points& inputs) const override {
        std::set<Place> places;
        for (const auto& input : inputs)
            places.insert(static_cast<const ValuePoint&>(*input).place);
        size_t requests = 0;
        Place start;
        unsigned reach = 0;
        for (const Place& place : places) {
            const size_t most = has_bits(place.table) ? most_read_bits : most_read_registers;
            if (requests == 0 || place.table != start.table || place.address > reach ||
                place.end() - start.address > most) {
                ++requests;
                start = place;
                reach = 0;
            }
            reach = std::max(reach, place.end());
        }
        return requests;
    }

    std::unique_ptr<Master> make_master() override { return std::make_unique<Client>(settings_); }

    std::unique_ptr<Slave> make_slave(Master& master, SlaveId id) override {
        if (id.kind.empty())
            return std::make_unique<BareLink>(master);
        return std::make_unique<Unit>(static_cast<Client&>(master), id.number, keep_alive_);
    }

    Settings settings_;
    // This applies to the channels that set no `write_function` of their own.
    WriteFunction write_function_;
};

} // namespace
} // namespace modbus

extern const Driver modbus_driver{"modbus", make_device<modbus::ModbusDevice>};

} // namespace vaiod
