#pragma once

#include "server/net/connection.h"
#include "server/table/chunk_queue.h"
#include "server/vaio/broadcast.h"

namespace vaiod {

// A Feed queues the events that one client has asked for, and writes them out while it listens.
class Feed : Pinned {
public:
    class Owner {
    public:
        // There is something to send, since the client listens.
        virtual void feed_has_output() = 0;
        virtual void feed_has_grown() = 0; // This says that bytes() has changed.
        virtual void feed_has_overflowed() = 0;

    protected:
        ~Owner() = default;
    };

    Feed(Owner& owner, Broadcast& broadcast, const Table& table, Connection& connection);

    Broadcast::Receiver receiver;
    bool is_listening = false;

    // These two are the commands +stamps and +notices.
    void take_stamps() { has_stamps_ = true; }
    void take_notices();

    // Moves one queued event to the connection. It returns false if there is none to move.
    bool write_next() {
        if (!is_listening || queue_.empty())
            return false;
        write(queue_.pop());
        return true;
    }
    size_t bytes() const { return queue_.bytes(); }

    // From now on it takes nothing more.
    void close() { is_closed_ = true; }
    // Lets go of all that it holds. It returns false if the slice is over first.
    bool discard() { return receiver.leave() && queue_.discard(); }

private:
    void add(const Message& message);
    void write(const Message& message);

    Owner& owner_;
    const Table& table_;
    Connection& connection_;
    ChunkQueue<Message> queue_;
    // If the client takes notices, this is the offset of the Unix time that it was last told.
    std::optional<Duration> clock_offset_;
    bool has_stamps_ = false;
    bool is_closed_ = false;
};

} // namespace vaiod
