#pragma once

#include <map>

#include "hal/drivers/modbus/client.h"
#include "hal/drivers/modbus/value.h"

namespace vaiod::modbus {

struct Reading {
    Words words{};
    Error error;
    bool is_done = false;
};
using Readings = std::map<Place, Reading>;

// Reads one unit's places in few requests, and finds those that spoil a request for the rest.
//
// A request that is refused is halved, until the places at fault stand alone. So is one that gets
// no reply, if another request shows each time that the unit is there. A place that stays silent is
// then left out, and tried again now and then.
class Reader {
public:
    Reader(Client& client, uint8_t unit) : client_(client), unit_(unit) {}

    // The first is the best to read when any will do.
    void set_places(std::vector<Place> places);
    void forget_cuts() { cuts_.clear(); }

    // Ends at the first silence. It adds a place of its own choice, if that is needed to know
    // whether the unit is there.
    Error read(Readings& readings);
    // The unit has answered in the last read(), so its silence there may be that of an address.
    bool has_alibi() const { return has_alibi_; }
    bool has_answered() const { return has_answered_; } // ever
    bool can_probe() const;
    // The unit is there, and answers no read.
    void mute_all(const Error& why);

private:
    struct Record {
        unsigned silences = 0; // in a row
        unsigned strikes = 0;  // those of them with the unit there
        bool is_refused = false;
        Error muted; // why it is left out
        Time retry_at;
    };
    using Iterator = Readings::iterator;

    Error probe(Readings& readings);
    void judge();
    void mute(Record& record, const Error& why);
    bool is_left_out(const Place& place);
    Iterator end_of_request(Iterator first, Iterator end);
    Error read_together(Iterator first, Iterator last);
    Error read_halves(Iterator first, Iterator last);

    Client& client_;
    uint8_t unit_;
    std::vector<Place> places_;
    std::map<Place, Record> records_;
    // Where a request starts because a longer one failed. A cut counts once that has happened
    // twice.
    std::map<Place, unsigned> cuts_;
    std::vector<Place> unanswered_; // the last request's, if it met silence
    Error silence_;
    bool has_alibi_ = false;
    bool has_answered_ = false;
};

} // namespace vaiod::modbus
