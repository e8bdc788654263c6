#pragma once

#include "hal/bus/retry.h"
#include "hal/drivers/rioc/backlog.h"
#include "hal/drivers/rioc/leftovers.h"
#include "hal/drivers/rioc/object.h"
#include "hal/drivers/rioc/pins.h"
#include "hal/drivers/rioc/transport.h"
#include "hal/drivers/rioc/uart.h"

namespace vaiod::rioc {

// What the units of one device share.
struct Line {
    Route route;
    Duration poll{};
    std::unique_ptr<Transport> transport;
    std::function<void()> wake; // has the device look for what is due
};

// An object in a unit, and the points that it serves.
struct Object {
    Recipe recipe; // with the tuning of all its points
    Points points; // ObjectPoints, or the port of `uart`; none once it is removed
    std::unique_ptr<Uart> uart;

    Job step = Job::set_up;    // then verify or tune as needed, and read once it is in service
    size_t stage = 0;          // of that step: which pin to verify, or which tuning to send
    Time due = never;          // of that step
    bool busy = false;         // with that step
    bool was_free = false;     // its pin, for all we knew at the last SETUP
    bool suspect = false;      // it stopped answering while its unit did not
    bool was_refused = false;  // its last SETUP, which is why it is being verified
    bool is_displaced = false; // another object holds one of its pins
    bool is_borrowed = false;  // that one stands in for it, though its settings may differ
    uint32_t other_bits = 0;   // of a borrowed row: the levels beyond our pins
    unsigned deferrals = 0;    // of its warm-up, that blocking commands may still cause
    Backoff backoff;
    Urgency urgency; // of its set-up

    Time asked;               // for its last reading
    bool is_disabled = false; // a servo, by its field `enable`
    bool has_angle = false;   // a servo, since its set-up
    Time stale_at;            // its last reading
    bool has_failed = false;  // to measure
    std::optional<Raw> goal;  // of a stepper: where it is known to be bound

    bool in_service() const { return step == Job::read; }
    bool is_held_back() const { return step == Job::set_up && due == never && !busy; }
    bool is_output() const;
    bool is_polled() const { return recipe.type->read != 0; }
};

// The master's side of one unit. The device decides when it may send; this decides what.
// unit.cpp keeps in touch with the unit, unit_set_up.cpp brings its objects into service,
// unit_reset.cpp clears the way for them, and unit_objects.cpp uses them.
class Unit : Pinned {
public:
    Unit(uint8_t id, Node& node, Line& line);

    uint8_t id() const { return id_; }
    void update(); // the node has new points
    void write(ObjectPoint& point, Raw value, Urgency urgency);
    void hurry(ObjectPoint& point, Urgency urgency);
    unsigned progress(const ObjectPoint& point) const;
    bool refresh(const ObjectPoint& point);
    void watch(const ObjectPoint& point);

    void opened(Time time);
    void lost(const Error& why);
    void received(const Message& message, Time time);
    void expire(Time time);

    // Each sends one frame, if one is due. A UART may take all the `room` in the window.
    bool send_urgent(Time time, Urgency least); // an urgent write, or the set-up that one waits for
    bool
    send_queued(Time time,
                Urgency least = Urgency{}); // a write, a retry, or a probe of a unit that was there
    bool send_routine(Time time, size_t room); // a step of a set-up, a read, or a UART's bytes
    bool send_search(Time time);               // a probe of a unit that is not there

    size_t in_flight() const { return backlog_.awaited(); }
    bool is_present() const { return state_ != State::absent; }
    // It is away, and is owed no safe value.
    bool is_dead() const {
        return !is_present() && node_.state() == Node::State::down && retry_.urgency() == Urgency{};
    }
    // When expire() or a send has something to do. What is due by `time` but was not sent waits
    // for a reply or a timeout.
    Time next_due(Time time) const;
    Time deadline() const { return backlog_.deadline(); } // of a reply
    // It has more to send than its routine.
    bool has_errand() const {
        return !is_present() || !queue_.empty() || !hurried_.empty() || missed_probes_ > 0 ||
               !backlog_.is_settled() || backlog_.is_in_doubt();
    }
    // If it has only its routine to do: since when it has waited for its turn, or when it will.
    std::optional<Time> rests_until() const;

private:
    using ObjectPtr = std::shared_ptr<Object>;
    enum class State {
        absent,
        present,
        quieting, // before a RESET
    };

    bool may_send() const {
        return is_present() && backlog_.is_settled() && !backlog_.is_blocked();
    }
    Message addressed(Message message) const;
    void send(Request request, Time time);
    void send_probe(Time time);

    void answered(const Request& request, const Message& reply, Time time);
    void handle_lost(Time time);
    void missed_probe(Time time);
    void give_up(const Request& request, Time time);
    bool is_wanted(const Request& request) const; // its point or object was not removed
    void end_write(const Request& request, const Error& error) const;
    void go_absent(const Error& why, Time time);
    void stop_serving(const Error& why);
    void end_requests(const Error& why);

    // unit_objects.cpp
    void enqueue(Request request, bool is_first);
    bool send_write(Time time, Urgency least);
    bool aim(Request& request, Raw from) const;
    void continue_write(Request request, const Message& reply);
    bool send_bytes(const ObjectPtr& object, size_t room, Time time);
    void send_check(const ObjectPtr& object, Time time);
    bool check(Time time);
    void notified(const Message& message, Time time);
    void finish_read(Object& object, const Message& reading, Time time);
    void report(Object& object, const Message& reading, Time time, Time asked);

    // unit_set_up.cpp
    void add_point(const std::shared_ptr<Point>& point);
    void started(const Message& message, Time time);
    void restarted(Time time);
    void suspend(const Error& why);
    void set_up_all(Time time);
    bool is_ours(const Object& object) const; // its pin, unless the unit has restarted unheard
    bool prepare(Object& object, Time time);
    void send_step(const ObjectPtr& object, Time time);
    void doubt_holders(const Request& unanswered);
    void found_gone(Object& object, Time time);
    void warn_of_pins(const Object& object) const;
    void finish_set_up(const Request& request, bool made, Time time);
    void finish_verify(Object& object, Time time);
    void verify_next(Object& object, Time time);
    void adopt(Object& object, Time time);
    void defer_filters(Duration blocked);
    void tune(Object& object, size_t stage, Time time);
    void enter_service(Object& object, Time time);
    void refuse(Object& object, std::string_view reason, std::string_view advice, Time time);
    void check_class(const Message& reply, Time time);

    // unit_reset.cpp
    bool is_receiving(Time time) const; // a UART is, or was a moment ago
    bool may_reset(Time time) const;
    bool may_preset(Time time) const;
    std::vector<Preset> missing_presets(const Object& object) const;
    const Object* awaiting_preset(Time time) const;
    void hold_back(Object& object);
    bool take_over(Object& object, Time time);
    bool clear_the_way(Time time, size_t room);
    bool is_switching_off() const;
    void ask_for_leftovers(Time time, size_t room);
    void start_quieting(Time time);
    void hush(const Message& request);
    Time reset_due() const;
    bool send_reset(Time time);

    uint8_t id_;
    Node& node_;
    Line& line_;
    std::map<Place, ObjectPtr> objects_; // by their first

    State state_ = State::absent;
    Backlog backlog_;
    std::vector<Request> queue_;     // not yet sent, or to be sent again; the most urgent first
    std::vector<Request> lost_;      // only while they are handled
    unsigned missed_probes_ = 0;     // in a row
    std::vector<ObjectPtr> hurried_; // those whose set-up is urgent
    Retry retry_;
    Time search_at_;
    Time booting_until_;
    Time check_at_;
    Place checked_;
    Time heard_;
    Time sent_at_;

    // The SETUP that may have made each pin's object. Only a restart frees a pin. A preset has an
    // empty one. So has a pin that either of two may hold, or else all that it may be sent.
    std::map<Place, Message> made_;
    bool knows_all_made_ = false; // it saw the unit start
    unsigned resets_ = 0;         // that it answered, since it last started by itself
    unsigned unheard_resets_ = 0; // since its last start message
    bool awaiting_start_ = false; // after a RESET
    Time quiet_by_;               // at the latest

    Pins pins_;
    std::optional<LeftoverSearch> leftovers_;
    unsigned leftover_rounds_ = 0;    // the most rounds that any search has come to
    bool is_clearing_ = false;        // the way for objects that are held back or borrowed
    std::optional<Time> received_at_; // by a UART, last
    bool can_reset_ = false;          // it has answered a RESET since its port was opened
    bool cannot_reset_ = false;       // it has said so
    bool resets_pins_ = false;        // RESET reboots the whole board, which no preset outlives
    unsigned hangs_ = 0;              // at a RESET
    bool has_reopened_ = false;       // the port, in place of a RESET
};

} // namespace vaiod::rioc
