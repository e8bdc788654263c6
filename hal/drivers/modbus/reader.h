#pragma once

#include <map>
#include <set>

#include "hal/drivers/modbus/client.h"
#include "hal/drivers/modbus/value.h"

namespace vaiod::modbus {

// A Reading is what one place held, or why it could not be read.
struct Reading {
    Words words{};
    Error error;
    bool is_done = false;
    // This runs from just before the request left until its reply came.
    Interval read_during;
};
using Readings = std::map<Place, Reading>;

// A Reader reads one unit's places in few requests, and finds the places that make a request fail
// for the rest.
//
// A request that is refused is halved, until the places at fault stand alone. A request that gets
// no reply is halved too, if another request shows each time that the unit is there. A place that
// stays silent is then muted: it is left out, and tried again now and then.
class Reader {
public:
    Reader(Client& client, uint8_t unit) : client_(client), unit_(unit) {}

    // Sets the unit's places. When any place will do to probe the unit, the earlier ones are
    // preferred.
    void set_places(std::vector<Place> places);
    // Forgets where requests were split, so that the longest ones are tried again.
    void forget_cuts() { cuts_.clear(); }

    // Reads the given places, and ends at the first silence. It adds a place of its own choice if
    // that is needed to learn whether the unit is there.
    Error read(Readings& readings);
    // This is read() for guarding inputs. They wait for no probe, unless they have been silent
    // twice.
    Error read_guards(Readings& readings);
    // Returns true if the unit answered a probe in the last read(). A silence in that read() may
    // then be the fault of an address.
    bool has_answered_probe() const { return has_answered_probe_; }
    // Returns true if the unit has ever answered a read.
    bool has_answered() const { return has_answered_; }
    // Returns true if some place is not muted.
    bool can_probe() const;
    // Mutes every place, for a unit that is there but answers no read.
    void mute_all(const Error& why);

private:
    struct Record {
        // This counts the requests in a row for this place that got no reply.
        unsigned silences = 0;
        // This counts those silences after which the unit answered a probe.
        unsigned strikes = 0;
        bool is_refused = false;
        // If this is set, the place is left out for this reason until `retry_at`.
        Error muted;
        Time retry_at;
    };
    using Iterator = Readings::iterator;

    Error probe(Readings& readings);
    void blame_unanswered_places();
    void mute(Record& record, const Error& why);
    bool is_left_out(const Place& place);
    Iterator end_of_request(Iterator first, Iterator end);
    Error read_together(Iterator first, Iterator last);
    Error read_halves(Iterator first, Iterator last);

    Client& client_;
    uint8_t unit_;
    std::vector<Place> places_;
    std::map<Place, Record> records_;
    // A cut is a place at which a new request starts, because a longer one failed. The number says
    // how often that has happened.
    std::map<Place, unsigned> cuts_;
    // A halving that was interrupted goes on with new requests at these places.
    std::set<Place> pending_cuts_;
    // True if the last request was a probe. The next follows at once, so that its silence tells.
    bool follows_probe_ = false;
    // These are the places of the last request, if it got no reply.
    std::vector<Place> unanswered_;
    Error silence_;
    bool has_answered_probe_ = false;
    bool has_answered_ = false;
};

} // namespace vaiod::modbus
