// The rio3 driver serves a Hitachi HX-RIO3 or Crevis G-series rack behind its Modbus adapter. This
// file has its keys and its scan.

#include <algorithm>

#include "hal/bus/bus.h"
#include "hal/device/scan.h"
#include "hal/drivers/rio3/rack.h"
#include "proto/text.h"

namespace vaiod {
namespace rio3 {
namespace {

constexpr Duration shortest_watchdog = 500ms;
constexpr Duration check_every = 150ms;

struct Route {
    explicit Route(Keys& keys) : settings(modbus::read_settings(keys)) {
        const Key key = keys["serial"] ? keys.need("unit", "1") : keys["unit"];
        unit = modbus::read_unit(key, settings).value_or(0);
    }

    modbus::Settings settings;
    uint8_t unit;
};

std::optional<uint16_t> read_model(const Key& key) {
    if (!key.is_text())
        return key.integer(0, UINT16_MAX);
    const std::string name = lower_case(key.text().value_or(""));
    for (const Model& model : models())
        if (const std::string known = lower_case(model.name);
            known == name || known == "rio3-" + name)
            return model.id;
    key.must_be(R"(a module's name, such as "RIO3-YTP8", or its number, such as 0x2328)");
    return std::nullopt;
}

class RackDevice : public Bus {
public:
    RackDevice(std::string name, Keys& keys) : Bus(std::move(name)), route_(keys) {
        reply_timeout_ = route_.settings.timeout;
        const Key key = keys["watchdog"];
        watchdog_ = key.duration(0s, 1h);
        if (watchdog_ && *watchdog_ != 0s && *watchdog_ < shortest_watchdog)
            key.must_be(R"(at least "500ms", or "0s" for none)");
    }

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<RackPoint>();
        const Key slot_key = keys.need("slot", "1");
        const Key index_key = keys.need("point", "0");
        const auto slot = slot_key.integer(1, most_slots);
        const size_t type = keys["type"].choice(type_names).value_or(0);
        point->type = static_cast<Type>(type);
        const auto index = index_key.integer(0, point->type == Type::analog ? 15 : 31);
        point->slot = slot.value_or(1);
        point->index = index.value_or(0);
        point->direction = read_direction(keys);
        point->model = read_model(keys["module"]);

        const Key is_signed = keys["signed"];
        if (point->type != Type::digital)
            point->limits = is_signed.flag().value_or(false) ? Range{INT16_MIN, INT16_MAX}
                                                             : Range{0, UINT16_MAX};
        else if (is_signed)
            is_signed.mistake(R"(signed is for type = "analog" or "word"; remove it)");

        if (point->direction == Direction::input) {
            point->poll = route_.settings.poll;
            return point;
        }
        if (point->type == Type::word)
            point->kind = Kind::position;
        if (slot && index && slot_key.claim(outputs_of(*slot), type_names[type]))
            index_key.claim(
                fmt::format("output {} of slot {} on device {}", *index, *slot, node().name()));
        return point;
    }

    std::shared_ptr<Port> read_port(Keys& keys) override {
        auto port = std::make_shared<SerialPort>();
        const Key slot_key = keys.need("slot", "1");
        if (const auto slot = slot_key.integer(1, most_slots)) {
            port->slot = *slot;
            slot_key.claim(outputs_of(*slot));
        }
        port->buffered = keys["buffered"].flag().value_or(false);
        port->pace = keys["pace"].integer(1200, 115'200).value_or(0);
        for (const Key& byte : keys["parameters"].items(4, 4))
            port->parameters.push_back(byte.integer(0, UINT8_MAX).value_or(0));
        return port;
    }

private:
    std::string outputs_of(int64_t slot) {
        return fmt::format("slot {} on device {}", slot, node().name());
    }

    // A port can receive bytes at any time, so a rack with ports is always polled.
    void update() override {
        const bool has_ports = std::ranges::any_of(node().points(), [](const auto& point) {
            return dynamic_cast<const Port*>(point.get()) != nullptr;
        });
        keep_alive_ = has_ports ? std::min(check_every, route_.settings.poll) : check_every;
        Bus::update();
    }

    // One request reads all but the widest racks.
    size_t count_requests(const Points& /*inputs*/) const override { return 1; }

    // A lost reply is followed by a check of the rack, which takes up to nine requests.
    Duration age_bound(const Point& point) const override {
        return point.poll == 0s ? Duration{} : Bus::age_bound(point) + 9 * request_time();
    }

    std::unique_ptr<Master> make_master() override {
        return std::make_unique<Adapter>(route_.settings, route_.unit);
    }

    std::unique_ptr<Slave> make_slave(Master& master, SlaveId /*id*/) override {
        return std::make_unique<Rack>(static_cast<Adapter&>(master), watchdog_);
    }

    Route route_;
    std::optional<Duration> watchdog_;
};

void list_points(ScanReport& report, unsigned number, const Slot& slot, Direction direction) {
    const Model& model = slot.model;
    const Type type = model.family == Family::digital ? Type::digital
                      : model.family == Family::other ? Type::word
                                                      : Type::analog;
    const bool is_input = direction == Direction::input;
    for (unsigned index = 0; index < std::min(count_points(slot, type, direction), 32U); ++index) {
        ScanReport::Lines keys{fmt::format("slot = {}", number),
                               model.name.empty() ? fmt::format("module = {:#06x}", model.id)
                                                  : ScanReport::quote("module", model.name),
                               ScanReport::quote("type", type_names[static_cast<size_t>(type)]),
                               ScanReport::quote("direction", is_input ? "input" : "output"),
                               fmt::format("point = {}", index)};
        if (model.family == Family::temperature)
            keys.emplace_back("signed = true");
        if (model.resolution != 0)
            keys.push_back(fmt::format("# range = [0, {}] # unconfirmed",
                                       model.resolution == 12 ? 4095 : 32767));
        if (!is_input)
            keys.insert(keys.end(), {R"(initial = "keep")", R"(safe = "keep")"});
        report.channel(fmt::format("slot{}_{}{}", number, is_input ? "in" : "out", index), keys);
    }
}

Error scan(const Route& route, ScanReport& report) {
    Adapter adapter(route.settings, route.unit);
    report.progress("Reading the rack");
    if (Error error = adapter.open())
        return error;
    if (Error error = adapter.discover())
        return error;
    report.device("rack", "rio3");
    if (const Error error = adapter.check_status())
        report.comment(error.text);
    unsigned number = 0;
    for (const Slot& slot : adapter.slots()) {
        report.comment(fmt::format("Slot {}: {}, {} bits in, {} bits out", ++number,
                                   name_of(slot.model), slot.inputs.size, slot.outputs.size));
        if (slot.model.family == Family::serial)
            report.comment(fmt::format(
                R"(For a pty, add [port.NAME] with device = "rack", slot = {} and link)", number));
        list_points(report, number, slot, Direction::input);
        list_points(report, number, slot, Direction::output);
    }
    return {};
}

Driver::Scan read_scan(Keys& keys) {
    return [route = Route(keys)](ScanReport& report) { return scan(route, report); };
}

} // namespace
} // namespace rio3

extern const Driver rio3_driver{"rio3", make_device<rio3::RackDevice>, rio3::read_scan};

} // namespace vaiod
