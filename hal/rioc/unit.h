#pragma once

#include "hal/backoff.h"
#include "hal/rioc/backlog.h"
#include "hal/rioc/object.h"
#include "hal/rioc/transport.h"

namespace vaiod::rioc {

// What the units of one device share.
struct Line {
    Route route;
    Duration timeout{};
    Duration boot_time{}; // for which silence is no fault, after the port opens or a RESET
    Duration poll{};
    std::unique_ptr<Transport> transport;
};

// An object in a unit, and the points that it serves.
struct Object {
    Recipe recipe;
    std::vector<std::shared_ptr<ObjectPoint>> points; // none once it is removed

    Job step = Job::set_up; // then verify or listen as needed, and read once it is in service
    Time due = never;       // of that step
    bool busy = false;      // with that step
    bool outdated = false;  // the read under way began before a reader came
    bool was_free = false;  // its pin, for all we knew at the last SETUP
    bool suspect = false;   // it stopped answering while its unit did not
    Backoff backoff;

    bool in_service() const { return step == Job::read; }
};

// The master's side of one unit. The device decides when it may send; this decides what.
// unit.cpp keeps in touch with the unit, and unit_set_up.cpp brings its objects into service.
class Unit : Pinned {
public:
    Unit(uint8_t id, Node& node, Line& line);

    void update(); // the node has new points
    void write(ObjectPoint& point, Raw value);
    void refresh(const ObjectPoint& point);
    void watch(const ObjectPoint& point);

    void opened(Time time);
    void lost(const Error& why);
    void received(const Message& message, Time time);
    void expire(Time time);

    // Each sends one frame, if one is due.
    bool send_urgent(Time time);  // a write, a retry, or a probe of a unit that was there
    bool send_routine(Time time); // a step of a set-up, or a read
    bool send_search(Time time);  // a probe of a unit that is not there

    size_t in_flight() const { return backlog_.awaited(); }
    bool is_present() const { return state_ != State::absent; }
    // When expire() or a send has something to do. What is due by `time` but was not sent waits
    // for a reply or a timeout.
    Time next_due(Time time) const;

private:
    using ObjectPtr = std::shared_ptr<Object>;
    enum class State {
        absent,
        present,
        quieting, // before a RESET
    };

    bool may_send() const { return is_present() && backlog_.is_settled(); }
    Message addressed(Message message) const;
    void send(Request request, Time time);
    void send_probe(Time time);
    bool check(Time time);

    void note_version(const Message& message);
    void notified(const Message& message, Time time);
    void answered(const Request& request, const Message& reply, Time time);
    void report(Object& object, const Message& reading, Time time);
    void handle_lost(Time time);
    void missed_probe(Time time);
    void give_up(const Request& request, Time time);
    bool is_wanted(const Request& request) const; // its point or object was not removed
    void end_write(const Request& request, const Error& error) const;
    void go_absent(const Error& why, Time time);
    void stop_serving(const Error& why);
    void end_requests(const Error& why);

    // unit_set_up.cpp
    void started(const Message& message, Time time);
    void restarted(Time time);
    void suspend(const Error& why);
    void set_up_all(Time time);
    void send_step(const ObjectPtr& object, Time time);
    void finish_set_up(const Request& request, bool made, Time time);
    void finish_verify(Object& object, Time time);
    void adopt(Object& object, Time time);
    void enter_service(Object& object, Time time);
    void refuse(Object& object, std::string_view reason, std::string_view advice, Time time);
    void check_class(const Message& reply, Time time);
    void start_quieting(uint8_t pin, Time time);
    void hush(uint8_t type, uint8_t pin);
    Time reset_due() const;
    void send_reset(Time time);

    uint8_t id_;
    Node& node_;
    Line& line_;
    std::map<uint8_t, ObjectPtr> objects_; // by pin

    State state_ = State::absent;
    Backlog backlog_;
    std::vector<Request> queue_; // not yet sent, or to be sent again
    std::vector<Request> lost_;  // only while they are handled
    unsigned missed_probes_ = 0; // in a row
    Backoff backoff_;
    Time search_at_;
    Time booting_until_;
    Time check_at_;
    uint8_t checked_pin_ = 0;
    Time heard_;

    // The SETUP that may have made each pin's object. Only a restart frees a pin.
    std::map<uint8_t, Payload> made_;
    bool knows_all_made_ = false; // it saw the unit start
    unsigned resets_ = 0;         // since the unit last started by itself
    bool awaiting_start_ = false; // after a RESET
    Time quiet_by_;               // at the latest
};

} // namespace vaiod::rioc
