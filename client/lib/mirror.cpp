#include "client/lib/mirror.h"

#include <utility>

#include <malloc.h>

#include "hal/io/log.h"

namespace vaiod::client {
namespace {

constexpr unsigned most_silent_seconds = 5;

} // namespace

void Mirror::connect() {
    const auto lost = [this](const std::string& why) { lose(why); };
    feed_.emplace(server_, lost);
    status_.emplace(server_, lost);
    unanswered_ = 0;
    ask_status();
    feed_->ask("+notices", [this](Reply& reply) {
        if (reply.code)
            return lose(reply.code == Session::lost_code
                            ? reply.error
                            : "The server has no +notices; it must be a vaiod as new as this");
        reader_ = NoticeReader(reply);
        read_table();
    });
}

void Mirror::read_table() {
    is_current_ = false;
    feed_->ask("A");
    take_snapshot(*feed_, [this](Result<Snapshot> table) {
        if (!table)
            return lose(table.error().text);
        for (const Entry& entry : table->catalog.entries())
            if (entry.is_input && !owner_.wants(entry))
                feed_->ask(fmt::format("R {}", entry.number));
        table_ = std::move(*table);
        feed_->ask("+stamps", [this](Reply& reply) {
            if (reply.code == 0)
                start_listening();
        });
    });
}

void Mirror::start_listening() {
    is_current_ = true;
    backoff_.reset();
    if (std::exchange(is_lost_, false))
        log_line(Level::info, "The daemon is back");
    feed_->listen([this](std::string_view line) { hear(line); });
    owner_.table_came();
    malloc_trim(0);
    for (const std::string& line : std::exchange(backlog_, {}))
        hear(line);
}

void Mirror::hear(std::string_view line) {
    if (!is_current_)
        return backlog_.push_back(std::string(line));
    const std::optional<Notice> notice = reader_.read(line);
    if (notice && notice->kind == Notice::reload)
        return read_table();
    const Entry* entry =
        notice && notice->kind != Notice::clock ? table_.catalog.find(notice->channel) : nullptr;
    if (!entry)
        return;
    table_.samples[table_.index_of(*entry)] = notice->sample;
    owner_.channel_changed(*entry, *notice);
}

void Mirror::ask_status() {
    heartbeat_.start(1s);
    if (++unanswered_ > most_silent_seconds)
        return lose("The daemon does not answer; see its log, as with journalctl -u vaiod");
    if (unanswered_ == 1)
        status_->ask("+status", [this](Reply& reply) {
            unanswered_ = 0;
            if (reply.code == 0)
                owner_.status_came(reply);
        });
}

void Mirror::lose(const std::string& why) {
    is_current_ = false;
    backlog_.clear();
    heartbeat_.stop();
    retry_.start(backoff_.next());
    if (!std::exchange(is_lost_, true)) {
        log_line(Level::warning, why);
        owner_.table_lost(why);
    }
    feed_.reset();
    status_.reset();
}

} // namespace vaiod::client
