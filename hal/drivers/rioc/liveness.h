#pragma once

#include "hal/bus/retry.h"
#include "hal/drivers/rioc/transport.h"

namespace vaiod::rioc {

// A Liveness knows whether one unit is there, and when to probe it if it is not. It sends nothing.
//
//                 a start message, or the answer to a probe
//       absent ------------------------------------------------> serving
//        ^  ^ <------------------------------------------------  ^  |  ^
//        |  |     silence, or the port is lost                   |  |  |
//        |  |                                    a UART receives |  |  |
//        |  |                                                    |  |  | a start message,
//        |  +--------------------------------- quieting ---------+  |  | or the answer
//        |        silence, or the port is lost   |   ^              |  | to a probe
//        |                                       |   +--------------+  |
//        |                         RESET is sent |   a RESET is needed |
//        |                                       v                     |
//        +------------------------------------ resetting --------------+
//                 silence: the unit has hung
//
// A start message leads to `serving` from every state.
class Liveness {
public:
    enum class State {
        absent,    // The unit does not answer, and is sent only probes.
        serving,   // Its objects are being set up or used.
        quieting,  // Its notifications and tones are being stopped, so that RESET cannot hang it.
        resetting, // It was sent RESET, and its start message is awaited.
    };
    // A Silence says what an unanswered probe means.
    enum class Silence { tolerated, booting, gone };

    explicit Liveness(const Route& route) : route_(route) {}

    bool is_serving() const { return state_ == State::serving; }
    bool is_quieting() const { return state_ == State::quieting; }
    bool is_resetting() const { return state_ == State::resetting; }
    bool is_present() const { return is_serving() || is_quieting(); }
    bool has_missed_probe() const { return missed_probes_ > 0; }
    bool is_owed_safe_value() const { return retry_.urgency() != Urgency{}; }
    // Returns when to probe a unit that is not present.
    Time search_at() const { return search_at_; }

    // Starts the search at once, and allows the unit its boot time.
    void port_opened(Time time);
    // Makes a present unit absent. One that is resetting stays so, since it may take its port
    // along.
    void port_lost();
    // Notes that the unit answered a request or started.
    void answered() { missed_probes_ = 0; }
    // Ends the back-off, once the unit has shown that it does useful work.
    void proved_working() { retry_.succeed(); }
    // Counts an unanswered probe. The state stays as it is.
    Silence missed_probe(Time time);
    // Makes a present unit absent, and puts the next search off.
    void fell_silent(Time time);
    // Brings the next search forward for an urgent write.
    void hurry(Urgency urgency);

    void start_serving() { state_ = State::serving; }
    void start_quieting() { state_ = State::quieting; }
    void reset_sent(Time time);
    // Starts the search at once, since no start message will come.
    void reset_refused(Time time) { search_at_ = time; }
    void reset_hung() { state_ = State::absent; }

private:
    const Route& route_;
    State state_ = State::absent;
    unsigned missed_probes_ = 0; // This counts those in a row.
    Retry retry_;
    Time search_at_;
    Time booting_until_;
};

} // namespace vaiod::rioc
