#pragma once

#include <set>

#include "client/lib/mirror.h"
#include "client/web/http.h"

namespace vaiod::web {

using namespace client;

// The Feed serves the streams of /api/events. It mirrors the daemon's table only while a stream is
// open.
class Feed final : Mirror::Owner, Pinned {
public:
    // A Listener is one open stream. A page's stream also carries the table and the status, and
    // owns the connections for the page's writes, which end with it.
    struct Listener : Pinned {
        Listener(Feed& owner, Exchange& stream) : feed(owner), exchange(stream) {}
        ~Listener() { feed.remove(*this); }

        Feed& feed;
        Exchange& exchange;
        bool is_page = exchange.request().query == "page";
        bool has_started = false;
        // A page sends this token with its writes. It changes with each new table.
        std::string token;
        // Each device has its own session, so that a silent device holds up no other.
        std::map<std::string, Session> sessions;
    };

    Feed(Destination server, bool allows_writes)
        : server_(std::move(server)), allows_writes_(allows_writes) {}

    // Answers the request with a stream, or refuses it if there are too many.
    void add(Exchange& exchange);
    // Returns the page with this token, or null if it has gone or the table has changed since.
    Listener* find_page(const std::string& token) const;
    // These two functions may be called only after find_page() has found a page.
    const Catalog& catalog() const { return mirror_->table()->catalog; }
    Time servers_now() const { return mirror_->clocks().servers_now(); }
    // Returns the page's session for writing to a device, or null if there are too many sessions.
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
    // This is the latest status message, which a new page gets at once.
    std::string status_;
    // New pages share this text of the table, until a channel changes.
    std::weak_ptr<const std::string> table_text_;
    // These two collect the events of one turn of the loop, for pages and for other streams.
    std::string for_pages_;
    std::string for_others_;
    // Pages get analog inputs at a limited rate. This has the latest held-back event of each
    // channel.
    std::map<uint32_t, std::string> held_;
    Task flush_{[this] { flush(); }};
    Timer release_{[this] { release_held(); }};
};

} // namespace vaiod::web
