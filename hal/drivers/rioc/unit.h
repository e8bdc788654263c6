#pragma once

#include "hal/drivers/rioc/reader.h"
#include "hal/drivers/rioc/set_up.h"
#include "hal/drivers/rioc/writer.h"

namespace vaiod::rioc {

// A Unit is the master's side of one RIOC unit. The device decides when it may send. The Unit
// decides which of its parts sends, and hands each reply or loss to the part that asked.
// liveness.h draws its states.
class Unit : Pinned {
public:
    Unit(uint8_t id, Node& node, Line& line);

    uint8_t id() const { return exchange_.unit(); }

    const ObjectTable& objects() const { return objects_; }

    // These keep the promises of the functions of Device with the same names.
    void update();
    void write(ObjectPoint& point, Raw value, Urgency urgency) {
        writer_.write(point, value, urgency);
    }
    void hurry(ObjectPoint& point, Urgency urgency);
    unsigned progress(const ObjectPoint& point) const;
    bool refresh(const ObjectPoint& point) { return reader_.refresh(point); }
    void watch(const ObjectPoint& point) { reader_.watch(point); }

    // These take the news of the transport.
    void opened(Time time) { liveness_.port_opened(time); }
    void lost(const Error& why);
    void received(const Message& message, Time time);
    // Repeats or ends the requests whose replies are overdue.
    void expire(Time time);

    // True if serve_guard() can send now.
    bool can_serve_guard() const;
    // Sends the read of a guarding object, or the probe that must go before it.
    void serve_guard(const ObjectPtr& object, Time time);

    // Each of the next five returns false if it had nothing to do.

    // Sends an urgent write, or a step of the set-up that one waits for.
    bool send_urgent(Time time, Urgency least);
    // Sends a write, a retry, or a probe of a unit that is present.
    bool send_queued(Time time, Urgency least = Urgency{});
    // Sends a step of a set-up or a reset, a read, or a UART's bytes, in at most `room` frames.
    bool send_routine(Time time, size_t room);
    // Sends a probe behind a request that may well get no reply, so that no timeout is waited for.
    bool resolve_doubt(Time time);
    // Sends a probe to a unit that is not present.
    bool send_search(Time time);

    size_t in_flight() const { return exchange_.backlog().awaited(); }
    size_t guard_reads_in_flight() const { return exchange_.backlog().awaited_guard_reads(); }
    bool is_present() const { return liveness_.is_present(); }
    // True if the unit is known to be away, and is owed no safe value.
    bool is_dead() const;
    // Returns when expire() or a send next has something to do. Whatever was due by `time` but was
    // not sent waits for a reply or a timeout.
    Time next_due(Time time) const;
    // Returns when the first awaited reply is overdue.
    Time deadline() const { return exchange_.backlog().deadline(); }
    // True if the unit has more to send than send_routine() sends.
    bool has_extra_work() const;
    // Returns when the unit's next routine frame is or was due, unless it has other work as well.
    std::optional<Time> rests_until() const;

private:
    bool may_send() const;
    bool needs_probe() const;
    bool may_send_probe() const;
    bool owes_guard_read(Time time) const;
    void send_step(const ObjectPtr& object, Time time);
    bool clear_the_way(Time time, size_t room);

    void started(const Message& message, Time time);
    void found(const Message& version, Time time);
    void restarted(Time time);
    void set_up_all(Time time);
    void answered(const Request& request, const Message& reply, Time time);
    void check_class(const Message& reply, Time time);

    void handle_lost(Time time);
    void retry(Request request);
    void missed_probe(Time time);
    void give_up(const Request& request, Time time);
    void go_absent(const Error& why, Time time);

    Node& node_;
    Line& line_;

    // These parts hold what is known of the unit.
    ObjectTable objects_;
    Liveness liveness_{line_.route};
    PinHolders holders_;
    PinStates pins_;
    ResetHistory resets_;

    // These parts talk to it.
    Exchange exchange_;
    Resetter resetter_{node_, line_, objects_, liveness_, exchange_, holders_, pins_, resets_};
    SetUp set_up_{node_, objects_, exchange_, holders_, pins_, resets_, resetter_};
    Reader reader_{node_, line_, objects_, liveness_, exchange_};
    Writer writer_{objects_, exchange_};
};

} // namespace vaiod::rioc
