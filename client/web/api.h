#pragma once

#include "client/web/feed.h"

namespace vaiod::web {

// The Api answers the routes that vaio-web(8) describes.
class Api : Pinned {
public:
    Api(const Destination& server, bool allows_writes)
        : server_(server), allows_writes_(allows_writes), feed_(server, allows_writes) {}

    void route(Exchange& exchange);

private:
    // A Ticket stands for a request that waits for a shared connection. It expires when the request
    // ends.
    using Ticket = std::weak_ptr<Exchange*>;

    static Ticket make_ticket(Exchange& exchange);
    Session& make_session(Exchange& exchange);
    void with_entry(Exchange& exchange, const std::string& word,
                    std::function<void(Session&, const Entry&)> action);
    void get_channel(Exchange& exchange, const std::string& word);
    void put_channel(Exchange& exchange, const std::string& word);
    static void write(Exchange& exchange, Session& session, const Entry& entry,
                      const std::string& text, const std::weak_ptr<void>& work, Time deadline);
    void read_table();
    void answer_readers(const Result<Snapshot>& table);

    Destination server_;
    bool allows_writes_;
    Feed feed_;

    // Requests for the whole table share one reading, which must start after they came. So a new
    // request waits in `next_readers_`, and `readers_` are those of the reading under way.
    std::vector<Ticket> next_readers_;
    std::vector<Ticket> readers_;
    std::optional<Session> reading_;
    std::vector<Record> nodes_;
    Task read_table_{[this] { read_table(); }};
    Timer give_up_{[this] { answer_readers(Error{"The daemon has not answered in time"}); }};
};

} // namespace vaiod::web
