#include "hal/drivers/rioc/control.h"

#include <set>

#include "hal/drivers/rioc/blocking_master.h"
#include "hal/drivers/rioc/leftovers.h"
#include "proto/text.h"

namespace vaiod::rioc {
namespace {

// A RESET can hang a unit that is transmitting, so it waits for this much silence.
constexpr Duration quiet_time = 300ms;
constexpr Duration longest_quieting = 3s;
// A unit gets this long to return when it reboots with its USB port, or its port is opened again.
constexpr Duration return_time = 10s;
constexpr uint8_t reply_after_sleep = 2;

struct Order {
    Route route;
    uint8_t unit = 1;
    std::vector<Payload> requests; // Several requests are sent as one batch.
    Duration sleep{};
};

std::optional<Payload> read_action(std::string_view name, Keys& keys, Order& order) {
    if (name == "version")
        return version_request;
    if (name == "reset")
        return Payload{unit_control, command::reset};
    if (name == "silence")
        return Payload{unit_control, command::silence_unit, keys["silent"].flag().value_or(true)};
    if (name == "set_id") {
        const auto id = keys.need("id", "2").integer(master + 1, broadcast - 1);
        return Payload{unit_control, command::set_id, static_cast<uint8_t>(id.value_or(1))};
    }
    if (name != "sleep")
        return std::nullopt;
    const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(
        keys.need("duration", "500ms").duration(1ms, 65535ms).value_or(1ms));
    order.sleep = milliseconds;
    Payload request{unit_control, command::sleep, 0, 0, reply_after_sleep};
    store_be(std::span(request).subspan(2, 2), static_cast<uint32_t>(milliseconds.count()));
    return request;
}

std::string describe(const Order& order, const Message& reply) {
    switch (reply.command() & ~command::reply_bit) {
    case command::set_id:
        return fmt::format(
            "Unit {0} has stored the id {1}. It takes it at its next reset, but only "
            "if its firmware was built with id 0: a stock build stays unit 1",
            order.unit, reply.data[2]);
    case command::sleep:
        return fmt::format("Unit {} has slept for {}", order.unit, to_string(order.sleep));
    case command::silence_unit:
        if (!reply.data[2])
            return fmt::format("Unit {} acknowledges writes", order.unit);
        return fmt::format("Unit {} acknowledges no writes until silent=false or a reset. vaiod "
                           "needs those acknowledgements",
                           order.unit);
    default:
        return fmt::format("Unit {} runs {}", order.unit, firmware_of(reply));
    }
}

// No request is sent again, since a lost reply does not show that nothing was done.
Result<std::string> perform(BlockingMaster& bus, const Order& order) {
    const auto unanswered = [&] {
        return bus.fault() ? bus.fault()
                           : failure("Could not control unit {}: no answer within {}", order.unit,
                                     to_string(order.route.timeout + order.sleep))
                                 .advise("it may have obeyed all the same");
    };
    const bool is_batch = order.requests.size() > 1;
    if (is_batch && !bus.ask(order.unit, {unit_control, command::sync_begin}))
        return unanswered();
    std::vector<Payload> awaited = order.requests;
    if (is_batch)
        awaited.push_back({unit_control, command::sync_end});
    for (const Payload& request : awaited)
        bus.send(order.unit, request);

    std::string text;
    const Time deadline = now() + order.route.timeout + order.sleep;
    for (const Payload& request : awaited) {
        std::optional<Message> reply;
        do
            reply = bus.next(deadline);
        while (reply && !answers(*reply, {master, order.unit, request}));
        if (!reply)
            return unanswered();
        if (request[1] != command::sync_end)
            text += (text.empty() ? "" : "\n") + describe(order, *reply);
    }
    return text;
}

// Stops tones and notifications on all pins.
Error stop_leftovers(BlockingMaster& bus, const Order& order) {
    LeftoverSearch search;
    for (std::vector<Message> questions; !(questions = search.ask()).empty();) {
        for (const Message& question : questions)
            bus.send(order.unit, question.data);
        bus.send(order.unit, version_request);
        const Time deadline = now() + order.route.timeout;
        std::optional<Message> reply;
        while ((reply = bus.next(deadline)) &&
               !answers(*reply, {master, order.unit, version_request}))
            if (reply->source == order.unit)
                search.hear(*reply);
        // The search cannot go on, since a late reply could be taken for one to the next round.
        if (!reply)
            return bus.fault() ? bus.fault()
                               : failure("Could not reset unit {}: no answer within {}", order.unit,
                                         to_string(order.route.timeout))
                                     .advise("try again, or raise timeout");
    }
    return {};
}

// Switches off the notifications that are left as they are heard, and waits for silence.
Error quieten(BlockingMaster& bus, const Order& order) {
    if (Error error = stop_leftovers(bus, order))
        return error;
    const Time limit = now() + longest_quieting + 4 * order.route.timeout;
    std::map<uint8_t, Time> hushed; // This holds when each pin was last told to stop.
    Time quiet_at = now() + quiet_time;
    while (const auto message = bus.next(quiet_at)) {
        if (message->source != order.unit)
            continue;
        if (now() > limit)
            return failure("Could not reset unit {}: it keeps sending, and RESET could hang it",
                           order.unit)
                .advise("press its reset button");
        if (is_notification(*message) && now() >= hushed[message->channel()]) {
            bus.send(order.unit,
                     {message->type(), command::set_notification, message->channel(), false});
            hushed[message->channel()] = now() + order.route.timeout;
        }
        quiet_at = now() + quiet_time + order.route.pace;
    }
    return bus.fault();
}

Result<std::string> reset(BlockingMaster& bus, const Order& order) {
    if (Error error = quieten(bus, order))
        return error;
    const auto restarted = [&](const Message& version) {
        return fmt::format(
            "Unit {} has restarted and runs {}. Its outputs may still be as they were", order.unit,
            firmware_of(version));
    };
    bus.send(order.unit, {unit_control, command::reset});
    const Time deadline = now() + order.route.timeout + order.route.boot_time;
    std::optional<uint8_t> newcomer;
    while (const auto message = bus.next(deadline)) {
        const bool is_start =
            message->type() == unit_control && message->command() == command::start;
        if (is_start && message->source != order.unit)
            newcomer = message->source;
        else if (is_start && message->data != Payload{unit_control, command::start})
            return restarted(*message);
        else if (is_start || answers(*message, {master, order.unit, order.requests.front()}))
            return failure("Could not reset unit {}: its firmware cannot", order.unit)
                .advise("press its reset button");
    }

    // The port of a unit with native USB vanishes at a RESET. A unit that has hung needs its reset
    // line.
    if (!bus.fault()) {
        if (bus.ask(order.unit, version_request))
            return failure("Could not reset unit {}: it answers, but sent no start message",
                           order.unit)
                .advise("try again");
        if (newcomer)
            return fmt::format("Unit {} has restarted as unit {}", order.unit, *newcomer);
        bus.reset_hardware();
    }
    bus.wait_for_port(now() + return_time);
    const Result<Message> version = bus.find(order.unit);
    if (!version)
        return failure("Could not reset unit {}: it has not come back", order.unit)
            .advise("press its reset button, or scan for it if its id was changed");
    return restarted(*version);
}

Result<std::string> carry_out(const Order& order) {
    BlockingMaster bus(order.route);
    if (Error error = bus.open())
        return error;
    if (const Result<Message> version = bus.find(order.unit); !version)
        return version.error();
    for (const Payload& request : order.requests) {
        if (request[1] == command::reset)
            return reset(bus, order);
        if (request[1] == command::set_id && request[2] != order.unit &&
            bus.ask(request[2], version_request))
            return failure("Could not give unit {} the id {}: another unit has it", order.unit,
                           request[2])
                .advise("choose a free one");
    }
    return perform(bus, order);
}

} // namespace

Driver::Control read_control(Keys& keys) {
    Order order{.route = read_route(keys)};
    order.unit = static_cast<uint8_t>(keys["unit"].integer(master + 1, broadcast - 1).value_or(1));
    const Key action = keys.need("action", "version");
    const std::string words = lower_case(action.text().value_or(""));
    std::set<std::string_view> names;
    for (std::string_view rest = words; !rest.empty();) {
        const std::string_view name = take_until(rest, ',');
        const auto request = read_action(name, keys, order);
        if (!request || !names.insert(name).second || (name == "reset" && name != words)) {
            action.must_be("version, reset, set_id, sleep or silence; or several with commas, each "
                           "once and without reset");
            keys.give_up();
            break;
        }
        order.requests.push_back(*request);
    }
    return [order] { return carry_out(order); };
}

} // namespace vaiod::rioc
