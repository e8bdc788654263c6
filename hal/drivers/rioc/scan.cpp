// A scan finds RIOC units, and sends nothing but VERSION.
//
// A broadcast finds all at once where replies cannot clash. A serial line may be shared, and a
// clash can even leave one reply whole, so there each address is asked in turn as well.

#include <algorithm>

#include "hal/device/scan.h"
#include "hal/drivers/rioc/blocking_master.h"
#include "hal/drivers/rioc/control.h"

namespace vaiod::rioc {
namespace {

class Search {
public:
    Search(const Route& route, ScanReport& report) : route_(route), report_(report) {}

    Error run(bool sweeps) {
        report_.progress("Opening " + route_.name);
        if (Error error = bus_.open())
            return error;
        // Each of a bridge's ports has a unit, which boots in its own time.
        const auto ports = parse_ports();
        report_.progress("Asking all units on " + route_.name);
        do
            call_all();
        while (replies() < ports && now() < bus_.booted_at() && !bus_.fault());
        call_all();
        if (sweeps)
            sweep();
        if (bus_.fault())
            return bus_.fault();
        if (found_.empty())
            return failure("Could not find a unit on {}: no answer", route_.name)
                .advise(route_.advice);
        report();
        return {};
    }

private:
    struct Found {
        std::string firmware;
        unsigned replies = 0; // This counts the replies to the last broadcast.
    };

    unsigned parse_ports() {
        const std::string& ports = bus_.node().details["bridge_ports"];
        return ports.empty() ? 1 : static_cast<unsigned>(std::stoul(ports));
    }

    unsigned replies() const {
        unsigned sum = 0;
        for (const auto& [id, unit] : found_)
            sum += unit.replies;
        return sum;
    }

    void call_all() {
        for (auto& [id, unit] : found_)
            unit.replies = 0;
        bus_.send(broadcast, version_request);
        listen(route_.timeout, true);
    }

    // A reply names its unit, so only the last address needs the whole timeout.
    void sweep() {
        for (unsigned id = master + 1; id < broadcast && !bus_.fault(); ++id) {
            if (id % 32 == 1)
                report_.progress(fmt::format("Asking units {} to {}; {} found", id,
                                             std::min(id + 31, broadcast - 1U), found_.size()));
            bus_.send(static_cast<uint8_t>(id), version_request);
            listen(route_.turn, false);
        }
        listen(route_.timeout, false);
    }

    void listen(Duration duration, bool counts) {
        const Time deadline = now() + duration;
        while (const auto message = bus_.next(deadline)) {
            if (!answers(*message, {master, message->source, version_request}))
                continue;
            Found& unit = found_[message->source];
            unit.firmware = firmware_of(*message);
            unit.replies += counts;
        }
    }

    void report() {
        report_.omit("sweep");
        report_.device("rioc", "rioc");
        for (const auto& [id, found] : found_) {
            const std::string unit = fmt::format("unit = {}", id);
            report_.comment(fmt::format("Unit {} runs {}.", id, found.firmware));
            if (found.replies > 1)
                report_.comment("It answered more than once. If several units have this id, all of "
                                "them obey each command: give each an id of its own.");
            report_.channel(fmt::format("unit{}_online", id), {unit, "online = true"});
            report_.suggestion(fmt::format("unit{}_pin2", id),
                               {unit, ScanReport::quote("object", "digital_in"), "pin = 2"});
            report_.suggestion(fmt::format("unit{}_pin13", id),
                               {unit, ScanReport::quote("object", "digital_out"), "pin = 13"});
        }
    }

    const Route& route_;
    ScanReport& report_;
    BlockingMaster bus_{route_};
    std::map<uint8_t, Found> found_;
};

} // namespace

Driver::Scan read_scan(Keys& keys) {
    const Route route = read_route(keys);
    const bool sweeps = keys["sweep"].flag().value_or(route.turn > 0s);
    return [route, sweeps](ScanReport& report) { return Search(route, report).run(sweeps); };
}

} // namespace vaiod::rioc
