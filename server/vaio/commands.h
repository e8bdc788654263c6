#pragma once

#include "server/net/access.h"
#include "server/vaio/feed.h"

namespace vaiod {

// Commands carries out what one client says once it is logged in, strictly one command after the
// other.
class Commands final : Requester, Pinned {
public:
    // `resume` is called when a command that had to wait for the table can go on.
    Commands(Table& table, const Access& access, Connection& connection, Feed& feed,
             std::function<void()> resume)
        : table_(table), access_(access), connection_(connection), feed_(feed),
          resume_(std::move(resume)) {}
    ~Commands();

    // Starts the command on this line, while none is under way. It returns false for X.
    bool execute(const Connection::Line& line);
    // True if the command under way has yet to get an answer from the table.
    bool is_waiting() const { return awaited_ > 0 && !(walk_ && walk_->step == Walk::refresh); }
    // True if a command is under way that needs go_on(), once it waits no more.
    bool is_unfinished() const { return walk_ || reading_; }
    void go_on();

    // True if it has written an output that goes safe when the client leaves, and not released it.
    bool holds_outputs() const { return hold_ == Hold::outputs; }
    // The client will write no more, so those outputs go safe.
    void release();
    // Leaves the table. It returns false if the slice is over first, and must then be called again.
    bool leave() { return table_.forget(*this); }

private:
    // A Walk is a command that goes through the whole table, a few channels at a time.
    struct Walk {
        enum Step : uint8_t { query, describe, status, refresh, read, add, remove } step;
        Step then = read; // This step follows `refresh`.
        size_t next = 0;
    };
    enum class Hold : uint8_t { nothing, outputs, released };

    void execute(const vaio::Command& command);
    void walk_on();
    void visit(Walk::Step step, size_t number);
    void refresh(const vaio::Command& command);
    void answer(const vaio::Command& command);
    void write(const vaio::Command& command, Time deadline = never);
    void ignore(const vaio::Command& command);
    void write_guarded(std::string_view arguments);
    void extension(std::string_view arguments);

    // Returns the channel that I, A or R names. If there is none that fits, it replies and returns
    // null.
    Channel* find(const vaio::Command& command);
    void acknowledge() { connection_.out += '\n'; }
    void refuse(vaio::Code code, std::string_view text);

    void refreshed() override;
    void written() override;
    void refused(vaio::Code code, std::string_view why) override;

    Table& table_;
    const Access& access_;
    Connection& connection_;
    Feed& feed_;
    std::function<void()> resume_;
    size_t awaited_ = 0;                   // The table owes the command this many answers.
    std::optional<vaio::Command> reading_; // This I or A waits for its channel's value.
    std::optional<Walk> walk_;
    Hold hold_ = Hold::nothing;
};

} // namespace vaiod
