#pragma once

#include <set>

#include "client/lib/mirror.h"
#include "client/web/http.h"

namespace vaiod::web {

using namespace client;

// The streams of /api/events. The daemon's table is mirrored only while there is one.
class Feed final : Mirror::Owner, Pinned {
public:
    // One stream. A page's also has the table, the status, and the connections for its writes,
    // which end with it.
    struct Listener : Pinned {
        Listener(Feed& owner, Exchange& stream) : feed(owner), exchange(stream) {}
        ~Listener() { feed.remove(*this); }

        Feed& feed;
        Exchange& exchange;
        bool is_page = exchange.request().query == "page";
        bool has_started = false;
        std::string token; // new with each table
        std::map<std::string, Session>
            sessions; // by device, so that a silent one holds up no other
    };

    Feed(Destination server, bool allows_writes)
        : server_(std::move(server)), allows_writes_(allows_writes) {}

    void add(Exchange& exchange);
    // Null if the page has gone, or the table is no longer the one that it knows.
    Listener* find_page(const std::string& token) const;
    // These two, if a page was found.
    const Catalog& catalog() const { return mirror_->table()->catalog; }
    Time servers_now() const { return mirror_->clocks().servers_now(); }
    // Null if there are too many.
    Session* session_for(Listener& page, const std::string& device);

private:
    void remove(Listener& listener);
    void greet(Listener& listener);
    void greet_all();
    Chunk describe_table();
    void table_came() override;
    void table_lost(const std::string& why) override;
    void channel_changed(const Entry& entry, const Notice& notice) override;
    void status_came(const Reply& status) override;
    void flush();
    void release_held();

    Destination server_;
    bool allows_writes_;
    std::set<Listener*> listeners_;
    std::optional<Mirror> mirror_;
    std::string why_lost_;
    std::string status_;                          // the last
    std::weak_ptr<const std::string> table_text_; // until a channel changes
    std::string for_pages_;                       // events, until the end of this turn
    std::string for_others_;
    std::map<uint32_t, std::string> held_; // from pages: the latest of each fast analog input
    Task flush_{[this] { flush(); }};
    Timer release_{[this] { release_held(); }};
};

} // namespace vaiod::web
