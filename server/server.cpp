#include "server/server.h"

#include <algorithm>
#include <utility>

#include <malloc.h>

#include "hal/io/log.h"
#include "hal/io/sysfs.h"
#include "proto/text.h"

namespace vaiod {
namespace {

// Links that are in use are replaced last, so that a reload that fails at another leaves them.
Error make_ptys(std::vector<PortConfig>& ports) {
    std::stable_partition(ports.begin(), ports.end(), [](const PortConfig& entry) {
        return !real_path(entry.port->link).starts_with("/dev/pts/");
    });
    for (const PortConfig& entry : ports) {
        if (entry.port->pty)
            continue;
        Result<Pty> pty = Pty::create(entry.port->link);
        if (!pty)
            return pty.error();
        entry.port->pty.emplace(std::move(*pty)).share();
    }
    return {};
}

} // namespace

Error Server::start(Config config) {
    path_ = config.path;
    Result<Change> change = prepare(load(std::move(config)));
    if (!change)
        return change.error();
    apply(std::move(*change));
    return {};
}

Result<Server::Loaded> Server::load(Result<Config> config) {
    Result<Accesses> accesses = config ? load_accesses(config->listeners) : config.error();
    if (!accesses)
        return accesses.error();
    return Loaded{std::move(*config), std::move(*accesses)};
}

Result<Server::Change> Server::prepare(Result<Loaded> loaded) {
    if (!loaded)
        return loaded.error();
    Config& config = loaded->config;
    Result<Frontend::Plan> listeners =
        frontend_.prepare(config.listeners, std::move(loaded->accesses));
    if (!listeners)
        return listeners.error();
    if (!saved_ && !path_.empty()) {
        Result<SavedConfig> saved = SavedConfig::lock(path_);
        if (!saved)
            return saved.error();
        saved_.emplace(std::move(*saved));
    } else if (Error error = saved_ ? saved_->follow_link() : Error{}) {
        return error;
    }
    std::vector<Output*> leaving = table_.match(config);
    if (Error error = make_ptys(config.ports))
        return error;
    return Change{std::move(config), std::move(*listeners), std::move(leaving)};
}

void Server::apply(Change change) {
    if (const Error error = saved_ ? saved_->save(change.config.text) : Error{})
        log(Level::warning, "{}; vaiod --safe will go by the file as it is then", error.text);
    for (const std::string& warning : change.config.warnings)
        log_line(Level::warning, warning);
    const size_t count = change.config.channels.size();
    set_realtime(std::exchange(realtime_, change.config.realtime), change.config.realtime);
    frontend_.apply(std::move(change.listeners));
    table_.apply(std::move(change.config));
    malloc_trim(0); // the file's syntax tree
    status_ = fmt::format("{} channel{} on {}", count, count == 1 ? "" : "s", frontend_.places());
    log(Level::info, "{} {}", reader_ ? "Reloaded: serving" : "Serving", status_);
    systemd::notify_ready("Serving " + status_, true);
}

void Server::reload() {
    if (path_.empty())
        return stop();
    reload_again_ = reader_.has_value();
    if (reader_ || stopping_)
        return;
    systemd::notify_reloading();
    if (const Error error = reader_.emplace().start(Worker::Reserve::use)) {
        reader_.reset();
        return refuse_reload(error);
    }
    const auto loaded = std::make_shared<std::optional<Result<Loaded>>>();
    reader_->run(
        [loaded, path = path_] {
            leave_realtime();
            try {
                loaded->emplace(load(read_config(path)));
            } catch (const std::bad_alloc&) {
                loaded->emplace(code_failure(ENOMEM, "read " + path));
            }
        },
        [this, loaded] { continue_reload(std::move(**loaded)); });
}

void Server::continue_reload(Result<Loaded> loaded) {
    Result<Change> change = prepare(std::move(loaded));
    if (!change) {
        refuse_reload(change.error());
        return end_reload();
    }
    change_ = std::move(*change);
    extension_.emplace(1s);
    shutoff_.emplace(change_->leaving, Shutoff::Reason::leaving, [this](bool) {
        shutoff_.reset();
        extension_.reset();
        apply(*std::exchange(change_, std::nullopt));
        end_reload();
    });
}

void Server::refuse_reload(const Error& error) {
    for (std::string_view lines = error.text; !lines.empty();)
        log_line(Level::error, take_until(lines, '\n'));
    log(Level::error, "Could not reload {}; nothing has changed", path_);
    systemd::notify_ready("Could not reload; still serving " + status_, false);
}

void Server::end_reload() {
    reader_.reset();
    if (reload_again_)
        reload();
}

void Server::stop() {
    if (std::exchange(stopping_, true))
        return;
    systemd::notify_stopping();
    extension_.emplace();
    reader_.reset();
    change_.reset();
    frontend_.close();
    shutoff_.emplace(table_.outputs(), Shutoff::Reason::leaving, [](bool) { Loop::stop(); });
}

} // namespace vaiod
