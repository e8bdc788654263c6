#pragma once

#include "client/lib/notice.h"
#include "client/lib/snapshot.h"
#include "hal/bus/backoff.h"

namespace vaiod::client {

// A live copy of a vaiod's table. It follows reloads, and connects again when the daemon is lost.
class Mirror : Pinned {
public:
    // These must not destroy the mirror.
    class Owner {
    public:
        virtual bool wants(const Entry& /*input*/) const { return true; }
        virtual void table_came() = 0; // at first, and after a loss or a reload
        virtual void table_lost(const std::string& why) = 0; // once for each outage
        virtual void channel_changed(const Entry& entry, const Notice& notice) = 0;
        virtual void status_came(const Reply& /*status*/) {} // every second

    protected:
        ~Owner() = default;
    };

    Mirror(Destination server, Owner& owner) : server_(std::move(server)), owner_(owner) {
        connect();
    }

    // Nothing while the daemon is away, or its table is being read.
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
    std::optional<Session> status_; // never waits for a device, so its silence is the daemon's
    Snapshot table_;
    NoticeReader reader_;
    std::vector<std::string> backlog_; // heard while the table is being read
    bool is_current_ = false;
    bool is_lost_ = false;
    unsigned unanswered_ = 0; // seconds
    Backoff backoff_;
    Timer retry_{[this] { connect(); }};
    Timer heartbeat_{[this] { ask_status(); }};
};

} // namespace vaiod::client
