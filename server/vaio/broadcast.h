#pragma once

#include <deque>

#include "server/table/table.h"
#include "server/vaio/message.h"

namespace vaiod {

// The Broadcast reads the table's stream for all clients. A message first waits in one backlog, and
// the clients get it from there in slices, so that many of them hold nothing up.
class Broadcast final : EventStream::Reader, Pinned {
public:
    // A Receiver picks the messages that one client has asked for. It must catch_up() before it
    // asks for others, and before the client answers a command.
    class Receiver : Pinned {
    public:
        Receiver(Broadcast& broadcast, std::function<void(const Message&)> deliver)
            : broadcast_(broadcast), deliver_(std::move(deliver)) {}
        ~Receiver();

        void monitor(Input& input);
        void ignore(Input& input);
        void take_notices();

        // These two return false if the slice is over first, and must then be called again.
        bool catch_up() { return !is_joined_ || next_ == broadcast_.end_ || take_backlog(); }
        bool leave();

    private:
        friend class Broadcast;
        void join();
        bool take_backlog();
        void take_next();

        Broadcast& broadcast_;
        std::function<void(const Message&)> deliver_;
        ChannelSet monitored_;
        uint64_t next_ = 0; // This is the number of the first message that it has not seen.
        bool is_joined_ = false;
        bool takes_notices_ = false;
    };

    explicit Broadcast(Table& table) : table_(table) {}

    // True if messages come faster than the clients get them, so that writers should give way.
    bool is_behind() const { return end_ - first_ > 1024; }
    size_t receivers() const { return receivers_.size(); }

private:
    void take(const Event& event) override;
    void add_notice(const Event& event);
    void add(const Message& message);
    void deliver_until(uint64_t end);
    void deliver_in_slices();
    void drop_until(uint64_t end);

    Table& table_;
    std::vector<Receiver*> receivers_;
    size_t notice_takers_ = 0;
    std::deque<Message> backlog_;
    uint64_t first_ = 0; // Messages are numbered, and the backlog has those from first_ up to end_.
    uint64_t end_ = 0;
    // A round visits the receivers from the last to the first. Then all have seen what it began
    // with.
    size_t unvisited_ = 0;
    uint64_t round_end_ = 0;
    Task round_{[this] { deliver_in_slices(); }, Task::Pace::sliced};
};

} // namespace vaiod
