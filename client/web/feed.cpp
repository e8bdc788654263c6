#include "client/web/feed.h"

#include <algorithm>
#include <random>
#include <utility>

namespace vaiod::web {
namespace {

constexpr size_t most_listeners = 64;
constexpr size_t most_sessions = 128;
constexpr Duration analog_interval = 20ms;

std::string message(std::string_view name, const std::string& json) {
    return fmt::format("{}{}{}data: {}\n\n", name.empty() ? "" : "event: ", name,
                       name.empty() ? "" : "\n", json);
}

Chunk share(std::string text) {
    return std::make_shared<const std::string>(std::move(text));
}

uint64_t microseconds(const NoticeReader& clocks, Time time) {
    return static_cast<uint64_t>(clocks.unix_time(time) / 1us);
}

} // namespace

void Feed::add(Exchange& exchange) {
    if (listeners_.size() >= most_listeners)
        return exchange.refuse(503,
                               fmt::format("Too many streams: the limit is {}", most_listeners));
    flush();
    const auto listener = std::make_shared<Listener>(*this, exchange);
    exchange.work = listener;
    listeners_.insert(listener.get());
    if (!mirror_)
        mirror_.emplace(server_, static_cast<Mirror::Owner&>(*this));
    // Until the table or an error has come, the response's head is held back. So a client that has
    // the head misses no event.
    if (mirror_->table() || !why_lost_.empty())
        greet(*listener);
}

void Feed::remove(Listener& listener) {
    listeners_.erase(&listener);
    if (!listeners_.empty())
        return;
    mirror_.reset();
    why_lost_.clear();
    status_.clear();
    held_.clear();
}

// Tells a stream that the daemon is away, or that there is a new table.
void Feed::greet(Listener& listener) {
    Exchange& exchange = listener.exchange;
    const bool is_new = !std::exchange(listener.has_started, true);
    if (is_new)
        exchange.start_stream();
    if (!mirror_->table()) {
        listener.token.clear();
        return exchange.stream(share(message("lost", to_json(Record{{{"error", why_lost_}}}))));
    }
    if (!listener.is_page)
        return exchange.stream(share(is_new ? "" : message("reload", "{}")));
    std::random_device random;
    listener.token = fmt::format("{:08x}{:08x}{:08x}", random(), random(), random());
    const NoticeReader& clocks = mirror_->clocks();
    const Record hello{{{"token", allows_writes_ ? listener.token : ""},
                        {"time_us", microseconds(clocks, clocks.servers_now())}}};
    exchange.stream(share(message("hello", to_json(hello))));
    exchange.stream(describe_table());
    if (is_new)
        exchange.stream(share(status_));
}

Chunk Feed::describe_table() {
    if (Chunk text = table_text_.lock())
        return text;
    const Snapshot& table = *mirror_->table();
    std::string text = "event: table\ndata: [";
    for (const Entry& entry : table.catalog.entries()) {
        Record row = entry.traits;
        std::ranges::move(entry.row(table.samples[table.index_of(entry)]).fields,
                          std::back_inserter(row.fields));
        if (entry.factor) {
            row.add("factor", *entry.factor);
            row.add("offset", entry.offset);
        }
        text += (table.index_of(entry) ? "," : "") + to_json(row);
    }
    text += "]\n\n";
    text.shrink_to_fit();
    Chunk chunk = share(std::move(text));
    table_text_ = chunk;
    return chunk;
}

Feed::Listener* Feed::find_page(const std::string& token) const {
    const auto found = std::ranges::find(listeners_, token, &Listener::token);
    return found != listeners_.end() && mirror_->table() ? *found : nullptr;
}

Session* Feed::session_for(Listener& page, const std::string& device) {
    std::erase_if(page.sessions, [](const auto& entry) { return entry.second.is_lost(); });
    size_t total = 0;
    for (const Listener* listener : listeners_)
        total += listener->sessions.size();
    if (total >= most_sessions && !page.sessions.contains(device))
        return nullptr;
    return &page.sessions.try_emplace(device, server_).first->second;
}

void Feed::table_came() {
    why_lost_.clear();
    greet_all();
}

void Feed::table_lost(const std::string& why) {
    why_lost_ = why;
    greet_all();
}

void Feed::greet_all() {
    flush();
    held_.clear();
    table_text_.reset();
    for (Listener* listener : listeners_)
        greet(*listener);
}

void Feed::channel_changed(const Entry& entry, const Notice& notice) {
    table_text_.reset();
    const Sample& sample = notice.sample;
    Record record = entry.record();
    record.add("value", sample.value ? Record::Field(*sample.value) : Record::Field());
    record.add("time_us", microseconds(mirror_->clocks(), notice.time));
    if (!sample.error.empty())
        record.add("error", sample.error);
    if (!sample.note.empty())
        record.add("note", sample.note);
    std::string text = message("", to_json(record));
    for_others_ += text;
    flush_.schedule();

    const bool is_analog = entry.is_input && entry.max > 1 && !entry.is_event() && sample.value;
    if (is_analog && release_.active()) {
        held_[entry.number] = std::move(text);
        return;
    }
    held_.erase(entry.number);
    for_pages_ += text;
    if (is_analog)
        release_.start(analog_interval);
}

void Feed::release_held() {
    if (!held_.empty())
        release_.start(analog_interval);
    for (const auto& [number, text] : std::exchange(held_, {}))
        for_pages_ += text;
    flush();
}

// The status comes every second, so it also shows a page that its link still works.
void Feed::status_came(const Reply& status) {
    status_ = message("status", to_json(parse_records(status)));
    for_pages_ += status_;
    flush();
}

void Feed::flush() {
    const Chunk pages = share(std::exchange(for_pages_, {}));
    const Chunk others = share(std::exchange(for_others_, {}));
    for (Listener* listener : listeners_)
        if (const Chunk& chunk = listener->is_page ? pages : others; !chunk->empty())
            listener->exchange.stream(chunk);
}

} // namespace vaiod::web
