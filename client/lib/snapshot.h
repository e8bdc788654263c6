#pragma once

#include "client/lib/catalog.h"
#include "client/lib/session.h"

namespace vaiod::client {

// Every channel of a vaiod, with its value.
struct Snapshot {
    Catalog catalog;
    std::vector<Sample> samples; // in the order of the entries

    size_t index_of(const Entry& entry) const {
        return static_cast<size_t>(&entry - catalog.entries().data());
    }
};

// Reads the inputs in one go, so that those on a bus share their requests.
void take_snapshot(Session& session, std::function<void(Result<Snapshot>)> done);

std::vector<Record> parse_records(const Reply& reply);

} // namespace vaiod::client
