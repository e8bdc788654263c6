#include "client/web/api.h"

#include <utility>

#include <nlohmann/json.hpp>

#include "client/web/metrics.h"
#include "client/web/page.h"
#include "proto/vaio.h"

namespace vaiod::web {
namespace {

// The daemon refuses a page's write that has been held up for longer than this.
constexpr Duration longest_hold_up = 3s;
constexpr std::string_view channel_route = "/api/channels/";

void serve_file(Exchange& exchange) {
    const std::string& path = exchange.request().path;
    const auto file = page_files.find(path == "/" ? "/index.html" : path.c_str());
    if (file == page_files.end())
        return exchange.refuse(404, "There is no such page; vaio-web(8) lists the routes");
    exchange.respond(200,
                     path.ends_with(".js")    ? "text/javascript"
                     : path.ends_with(".css") ? "text/css"
                     : path.ends_with(".svg") ? "image/svg+xml"
                                              : "text/html; charset=utf-8",
                     std::make_shared<std::string>(file->second));
}

// Returns the value in a JSON body as the text that `vaioctl set` would take, or nothing if the
// body has no value.
std::optional<std::string> value_in(const std::string& body) {
    const auto json = nlohmann::json::parse(body, nullptr, false);
    if (!json.is_object() || !json.contains("value"))
        return std::nullopt;
    const auto& value = json["value"];
    if (value.is_number_float())
        // fmt prints 1.0 as "1", which is a valid whole number.
        return fmt::format("{}", value.get<double>());
    return value.is_string()    ? value.get<std::string>()
           : value.is_boolean() ? (value == true ? "on" : "off")
                                : value.dump();
}

unsigned status_of(const Reply& reply) {
    switch (static_cast<vaio::Code>(reply.code)) {
    case vaio::Code::invalid_argument:
        return 400;
    case vaio::Code::not_accepted:
        return 409;
    default:
        return 503;
    }
}

// Finds a channel. If there is none, it refuses the request and returns null.
const Entry* find_entry(Exchange& exchange, const Catalog& catalog, const std::string& word) {
    try {
        return &catalog.find(word);
    } catch (const Failure& failure) {
        exchange.refuse(404, failure.text);
        return nullptr;
    }
}

std::string list_channels(const Snapshot& table) {
    std::string text;
    for (const Entry& entry : table.catalog.entries())
        text +=
            (text.empty() ? "" : ",") + to_json(entry.row(table.samples[table.index_of(entry)]));
    return '[' + text + "]\n";
}

} // namespace

void Api::route(Exchange& exchange) {
    const Request& request = exchange.request();
    const std::string& path = request.path;
    const bool is_channel = path.starts_with(channel_route);
    if (is_channel && request.method == "PUT")
        return put_channel(exchange, path.substr(channel_route.size()));
    if (request.method != "GET" && request.method != "HEAD")
        return exchange.refuse(405, "This route has no such method",
                               {{"Allow", is_channel ? "GET, HEAD, PUT" : "GET, HEAD"}});
    if (is_channel)
        return get_channel(exchange, path.substr(channel_route.size()));
    if (path == "/api/events" && request.method == "HEAD")
        return exchange.respond(200, "text/event-stream", std::make_shared<std::string>());
    if (path == "/api/events")
        return feed_.add(exchange);
    if (path == "/api/status")
        return make_session(exchange).ask("+status", [&exchange](Reply& reply) {
            reply.code ? exchange.refuse(503, reply.error)
                       : exchange.respond_json(200, to_json(parse_records(reply)));
        });
    if (path != "/api/channels" && path != "/metrics")
        return serve_file(exchange);
    std::erase_if(next_readers_, [](const Ticket& ticket) { return ticket.expired(); });
    next_readers_.push_back(make_ticket(exchange));
    read_table_.schedule();
}

Api::Ticket Api::make_ticket(Exchange& exchange) {
    const auto ticket = std::make_shared<Exchange*>(&exchange);
    exchange.work = ticket;
    return ticket;
}

// Opens a connection to the daemon that is closed when the request ends.
Session& Api::make_session(Exchange& exchange) {
    const auto session = std::make_shared<Session>(server_);
    exchange.work = session;
    return *session;
}

void Api::with_entry(Exchange& exchange, const std::string& word,
                     std::function<void(Session&, const Entry&)> action) {
    Session& session = make_session(exchange);
    session.ask("+channels", [&exchange, &session, word, action = std::move(action)](Reply& reply) {
        if (reply.code)
            return exchange.refuse(503, reply.error);
        const Catalog catalog(reply.lines);
        if (const Entry* entry = find_entry(exchange, catalog, word))
            action(session, *entry);
    });
}

void Api::get_channel(Exchange& exchange, const std::string& word) {
    with_entry(exchange, word, [&exchange](Session& session, const Entry& entry) {
        session.ask(fmt::format("I {}", entry.number), [&exchange, entry](Reply& reply) {
            if (reply.code == Session::lost_code)
                return exchange.refuse(503, reply.error);
            Sample sample = Sample::parse(reply, entry.number).value_or(Sample{});
            sample.note = entry.traits.text("note");
            exchange.respond_json(200, to_json(entry.row(sample)));
        });
    });
}

void Api::put_channel(Exchange& exchange, const std::string& word) {
    if (!allows_writes_)
        return exchange.refuse(403, "vaio-web is read-only; start it with --allow-writes");
    const std::optional<std::string> value = value_in(exchange.request().body);
    if (!value)
        return exchange.refuse(400, R"(The body must be JSON such as {"value": 1})");
    const std::string token = exchange.request().header("vaio-page");
    if (token.empty())
        return with_entry(exchange, word, [&exchange, value](Session& session, const Entry& entry) {
            write(exchange, session, entry, *value, exchange.work, never);
        });

    Feed::Listener* page = feed_.find_page(token);
    if (!page)
        return exchange.refuse(409, "The page has lost its link, or the table has changed");
    const Entry* entry = find_entry(exchange, feed_.catalog(), word);
    Session* session = entry ? feed_.session_for(*page, entry->device) : nullptr;
    if (session)
        write(exchange, *session, *entry, *value, make_ticket(exchange),
              feed_.servers_now() + longest_hold_up);
    else if (entry)
        exchange.refuse(503, "Too many pages are writing; close one");
}

// `work` expires with the request, which a page's session may outlast.
void Api::write(Exchange& exchange, Session& session, const Entry& entry, const std::string& text,
                const std::weak_ptr<void>& work, Time deadline) {
    const Result<uint32_t> value = entry.parse_value(text);
    if (!value)
        return exchange.refuse(400, value.error().text);
    Record result = entry.record();
    result.add("value", *value);
    session.ask(entry.write_command(*value, deadline), [&exchange, work, result](Reply& reply) {
        if (work.expired())
            return;
        reply.code ? exchange.refuse(status_of(reply), reply.error)
                   : exchange.respond_json(200, to_json(result));
    });
}

void Api::read_table() {
    if (reading_ || next_readers_.empty())
        return;
    readers_ = std::exchange(next_readers_, {});
    // The daemon must answer +status within this time. Reading its devices then gets longer.
    give_up_.start(5s);
    reading_.emplace(server_).ask("+status", [this](Reply& reply) {
        nodes_ = parse_records(reply);
        give_up_.start(50s);
    });
    take_snapshot(*reading_, [this](const Result<Snapshot>& table) { answer_readers(table); });
}

void Api::answer_readers(const Result<Snapshot>& table) {
    Chunk list;
    Chunk metrics;
    for (const Ticket& ticket : std::exchange(readers_, {})) {
        if (ticket.expired())
            continue;
        Exchange& exchange = **ticket.lock();
        if (exchange.request().path == "/metrics") {
            if (!metrics)
                metrics = std::make_shared<std::string>(
                    format_metrics(table ? &*table : nullptr, nodes_));
            exchange.respond(200, "text/plain; version=0.0.4; charset=utf-8", metrics);
        } else if (table) {
            if (!list)
                list = std::make_shared<std::string>(list_channels(*table));
            exchange.respond(200, "application/json", list);
        } else {
            exchange.refuse(503, table.error().text);
        }
    }
    give_up_.stop();
    read_table_.schedule();
    reading_.reset();
}

} // namespace vaiod::web
