#pragma once

#include "client/lib/notice.h"
#include "client/lib/snapshot.h"
#include "hal/io/backoff.h"

namespace vaiod::client {

// A Mirror keeps a live copy of a vaiod's table. It follows reloads, and connects again when the
// daemon is lost.
class Mirror : Pinned {
public:
    // The mirror tells its Owner of changes. None of these calls may destroy the mirror.
    class Owner {
    public:
        // Returns false for an input whose events the owner does not need.
        virtual bool wants(const Entry& /*input*/) const { return true; }
        // The table has been read: at the start, after an outage, or after a reload.
        virtual void table_came() = 0;
        // The daemon cannot be reached. This is called once for each outage.
        virtual void table_lost(const std::string& why) = 0;
        virtual void channel_changed(const Entry& entry, const Notice& notice) = 0;
        // The reply to +status has come, as it does every second.
        virtual void status_came(const Reply& /*status*/) {}

    protected:
        ~Owner() = default;
    };

    Mirror(Destination server, Owner& owner) : server_(std::move(server)), owner_(owner) {
        connect();
    }

    // Returns null while the daemon is away, or while its table is being read.
    const Snapshot* table() const { return is_current_ ? &table_ : nullptr; }
    const NoticeReader& clocks() const { return reader_; }

private:
    void connect();
    void read_table();
    void start_listening();
    void hear(std::string_view line);
    void ask_status();
    void lose(const std::string& why);

    Destination server_;
    Owner& owner_;
    std::optional<Session> feed_;
    // This connection asks only for +status, which waits for no device. So if it is silent, the
    // daemon itself has stalled.
    std::optional<Session> status_;
    Snapshot table_;
    NoticeReader reader_;
    // These lines came while the table was being read, and are applied afterwards.
    std::vector<std::string> backlog_;
    bool is_current_ = false;
    bool is_lost_ = false;
    // This counts the seconds since +status was last answered.
    unsigned unanswered_ = 0;
    Backoff backoff_;
    Timer retry_{[this] { connect(); }};
    Timer heartbeat_{[this] { ask_status(); }};
};

} // namespace vaiod::client
