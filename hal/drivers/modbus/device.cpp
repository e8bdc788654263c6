// Modbus servers behind one TCP connection, or on one serial line.

#include "hal/bus/bus.h"
#include "hal/drivers/modbus/unit.h"

namespace vaiod {
namespace modbus {
namespace {

// Reads the keys that say how registers make a number.
void read_format(Keys& keys, ValuePoint& point) {
    if (has_bits(point.place.table)) {
        for (const std::string_view name : {"bits", "signed", "word_order"})
            if (const Key key = keys[name])
                key.mistake(fmt::format("{} is for registers, not for a bit; remove it", name));
        return;
    }
    const int64_t bits = keys["bits"].integer(INT64_MIN, INT64_MAX).value_or(16);
    if (bits != 16 && bits != 32)
        keys["bits"].must_be("16 or 32");
    point.place.size = bits == 32 ? 2 : 1;

    const Raw values = Raw{1} << 16 * point.place.size;
    const Raw lowest = keys["signed"].flag().value_or(false) ? -values / 2 : 0;
    point.limits = {lowest, lowest + values - 1};

    const Key order = keys["word_order"];
    point.low_word_first = order.choice<bool>({{"big", false}, {"little", true}}).value_or(false);
    if (order && bits == 16)
        order.mistake("word_order is for two registers; add bits = 32, or remove it");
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
        : Bus(std::move(name)), settings_(read_settings(keys)) {
        // A short request and its reply take some 250 bit times: a few percent of a slow line.
        const Duration slow = settings_.tcp ? 0s : Duration(10'000s) / settings_.serial.baud;
        keep_alive_ = std::max<Duration>(250ms, slow);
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
        read_format(keys, *point);
        if (point->place.end() > UINT16_MAX + 1)
            address_key.must_be("65534 at most, since 32 bits take two registers");

        const Key verify = keys["verify"];
        if (point->direction == Direction::input) {
            point->poll = settings_.poll;
            if (verify)
                verify.mistake("verify is for an output; remove it");
            return point;
        }
        point->verify = verify.flag().value_or(true);
        point->kind = *table == Table::holding ? Kind::position : Kind::level;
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
        const char* name = point.place.table == Table::coil ? "coil" : "holding register";
        for (unsigned address = point.place.address; address < point.place.end(); ++address)
            if (!key.claim(fmt::format("{} {} of unit {} on device {}", name, address,
                                       point.slave.number, node().name())))
                return;
    }

    std::unique_ptr<Master> make_master() override { return std::make_unique<Client>(settings_); }

    std::unique_ptr<Slave> make_slave(Master& master, SlaveId id) override {
        if (id.kind.empty())
            return std::make_unique<BareLink>(master);
        return std::make_unique<Unit>(static_cast<Client&>(master), id.number, keep_alive_);
    }

    Settings settings_;
};

} // namespace
} // namespace modbus

extern const Driver modbus_driver{"modbus", make_device<modbus::ModbusDevice>};

} // namespace vaiod
