#pragma once

#include "client/lib/catalog.h"
#include "client/lib/session.h"

namespace vaiod::client {

// A Snapshot holds every channel of a vaiod, with its value.
struct Snapshot {
    Catalog catalog;
    // The samples are in the order of the catalog's entries.
    std::vector<Sample> samples;

    size_t index_of(const Entry& entry) const {
        return static_cast<size_t>(&entry - catalog.entries().data());
    }
};

// Reads the whole table, and passes it to `done`. It asks for all inputs with one command, so that
// those on a bus share their requests.
void take_snapshot(Session& session, std::function<void(Result<Snapshot>)> done);

std::vector<Record> parse_records(const Reply& reply);

} // namespace vaiod::client
