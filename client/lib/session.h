#pragma once

#include <deque>

#include "client/lib/remote.h"
#include "hal/io/worker.h"

namespace vaiod::client {

// A Session is a connection to a VAIO server for a program with a loop. Nothing blocks, and any
// callback may destroy the session.
class Session : Pinned {
public:
    // When the connection fails, each command that is still unanswered gets a reply with this code.
    static constexpr int lost_code = -1;

    // Starts to connect. `lost` is called once if the connection fails, and the session then stays
    // lost.
    explicit Session(const Destination& server, std::function<void(const std::string&)> lost = {});

    // Queues a command. `done` is called with its reply, in the order of the commands.
    void ask(const std::string& command, std::function<void(Reply&)> done = {});
    // Passes each event to `heard`, until the next ask(). No command may be unanswered.
    void listen(std::function<void(std::string_view line)> heard);
    bool is_lost() const { return !why_lost_.empty(); }

private:
    void serve();
    void take(std::string_view line);
    void lose(const std::string& reason);

    std::function<void(const std::string&)> lost_;
    std::string why_lost_;
    std::optional<Worker> connecting_;
    std::optional<Stream> stream_;
    std::optional<Poll> poll_;
    std::string output_;
    std::string input_;
    Reply reply_;
    // These are the callbacks of the unanswered commands, oldest first.
    std::deque<std::function<void(Reply&)>> owed_;
    std::function<void(std::string_view)> heard_;
    bool is_listening_ = false;
    // This counts the unanswered S commands, which end listening. Their replies come before those
    // in `owed_`.
    size_t stops_ = 0;
    // A weak pointer to this shows whether a callback has destroyed the session.
    std::shared_ptr<bool> life_ = std::make_shared<bool>();
    Task serve_{[this] { serve(); }};
};

} // namespace vaiod::client
