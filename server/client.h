#pragma once

#include "proto/vaio.h"
#include "server/connection.h"
#include "server/table/event_queue.h"
#include "server/table/table.h"

namespace vaiod {

class Reception;

// One VAIO conversation. Commands run strictly one after the other.
class Client final : User, Pinned {
public:
    // `peer` names it in the log.
    Client(Reception& reception, Table& table, Fd socket, std::string peer);
    ~Client();

    size_t queued_bytes() const { return events_.bytes() + connection_.out.size(); }
    // Frees its queues at once, and closes it soon.
    void drop(std::string_view why);

private:
    void serve();
    bool execute_lines();
    void execute(const Connection::Line& line);
    void execute(const vaio::Command& command);
    void query();
    void refresh(const vaio::Command& command);
    void answer(const vaio::Command& command);
    void write(const vaio::Command& command);
    void ignore(const vaio::Command& command);
    void extension(std::string_view text);

    // The channel that a command names. If there is none that fits, it replies and returns null.
    Channel* find(const vaio::Command& command);
    void acknowledge() { connection_.out += '\n'; }
    void refuse(vaio::Code code, std::string_view text);

    void refreshed() override;
    void written(std::string_view fault) override;
    void changed(const Event& event) override;
    void append(const Event& event);

    Reception& reception_;
    Table& table_;
    std::string peer_;
    EventQueue events_;
    size_t awaited_ = 0;                   // answers from the table, for the current command
    std::optional<vaio::Command> reading_; // the I or A that waits for them
    size_t effort_ = 0;                    // channels visited in this turn
    bool serving_ = false;
    bool listening_ = false;
    bool leaving_ = false;  // it said X
    bool released_ = false; // the table knows that it will write no more
    bool stamped_ = false;
    bool dropped_ = false;
    Task serve_{[this] { serve(); }};
    Connection connection_;
};

} // namespace vaiod
