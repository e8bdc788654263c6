#include "client/lib/snapshot.h"

#include "proto/vaio.h"

namespace vaiod::client {

void take_snapshot(Session& session, std::function<void(Result<Snapshot>)> done) {
    struct Work {
        Snapshot snapshot;
        std::vector<std::string> inputs;
        std::function<void(Result<Snapshot>)> done;
    };
    const auto work = std::make_shared<Work>(Work{.done = std::move(done)});
    session.ask("I", [work](Reply& reply) { work->inputs = std::move(reply.lines); });
    session.ask("+channels", [work, &session](Reply& described) {
        if (described.code)
            return work->done(Error{described.error});
        Snapshot& snapshot = work->snapshot;
        snapshot.catalog = Catalog(described.lines);
        snapshot.samples.resize(snapshot.catalog.entries().size());
        for (const std::string& line : work->inputs)
            if (const auto reading = vaio::parse_reading(line))
                if (const Entry* entry = snapshot.catalog.find(reading->channel))
                    snapshot.samples[snapshot.index_of(*entry)].value = reading->value;

        for (const Entry& entry : snapshot.catalog.entries()) {
            Sample& sample = snapshot.samples[snapshot.index_of(entry)];
            sample.note = entry.traits.text("note");
            if (sample.value)
                continue;
            session.ask(fmt::format("I {}", entry.number), [work, &sample, &entry](Reply& reply) {
                const Sample read = Sample::parse(reply, entry.number).value_or(Sample{});
                sample.value = read.value;
                sample.error = read.error;
            });
        }
        // Replies come in order, so the reply to any further command shows that all reads are done.
        session.ask("+stamps", [work](Reply& reply) {
            work->done(reply.code ? Result<Snapshot>(Error{reply.error})
                                  : std::move(work->snapshot));
        });
    });
}

std::vector<Record> parse_records(const Reply& reply) {
    std::vector<Record> records;
    for (const std::string& line : reply.lines)
        records.push_back(Record::parse(line));
    return records;
}

} // namespace vaiod::client
