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

void log_lines(const Error& error) {
    for (std::string_view lines = error.text; !lines.empty();)
        log_line(Level::error, take_until(lines, '\n'));
}

} // namespace

Error Server::start(Config config) {
    path_ = config.path;
    Result<Change> change = prepare(load(std::move(config)));
    if (!change)
        return change.error();
    record(saved_.get(), change->table.config);
    if (saved_)
        table_.store().open(saved_->state_file());
    apply(*change);
    table_.store().flush(); // No part may get a number that is not reserved on the disk.
    change->table = {};
    malloc_trim(0); // This gives back what the file's syntax tree took.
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
        saved_ = std::make_shared<SavedConfig>(std::move(*saved));
    } else if (Error error = saved_ ? saved_->follow_link() : Error{}) {
        return error;
    }
    Plan plan = table_.plan(std::move(config));
    if (Error error = make_ptys(plan.config.ports))
        return error;
    return Change{std::move(plan), std::move(*listeners)};
}

void Server::record(const SavedConfig* saved, const Config& config) {
    if (const Error error = saved ? saved->save(config.text) : Error{})
        log(Level::warning, "{}; vaiod --safe will go by the file as it is then", error.text);
    for (const std::string& warning : config.warnings)
        log_line(Level::warning, warning);
}

void Server::apply(Change& change) {
    const Config& config = change.table.config;
    const size_t count = config.channels.size();
    set_realtime(std::exchange(realtime_, config.realtime), config.realtime);
    frontend_.apply(std::move(change.listeners));
    table_.apply(change.table);
    status_ = fmt::format("{} channel{} on {}", count, count == 1 ? "" : "s", frontend_.places());
    log(Level::info, "{} {}", is_reloading_ ? "Reloaded: serving" : "Serving", status_);
    systemd::notify_ready("Serving " + status_, true);
}

void Server::reload() {
    if (path_.empty())
        return stop();
    reload_again_ = is_reloading_;
    if (is_reloading_ || stopping_)
        return;
    systemd::notify_reloading();
    if (const Error error = worker_->start(Worker::Reserve::use))
        return refuse_reload(error);
    is_reloading_ = true;
    const auto loaded = std::make_shared<std::optional<Result<Loaded>>>();
    worker_->run(
        [loaded, path = path_] {
            leave_realtime();
            try {
                loaded->emplace(load(read_config(path)));
            } catch (const std::bad_alloc&) {
                loaded->emplace(code_failure(ENOMEM, "read " + path));
            }
            log_lines((*loaded)->error());
        },
        [this, loaded] { continue_reload(std::move(**loaded)); });
}

void Server::continue_reload(Result<Loaded> loaded) {
    if (!loaded) {
        refuse_reload();
        return end_reload();
    }
    Result<Change> change = prepare(std::move(loaded));
    if (!change) {
        refuse_reload(change.error());
        return end_reload();
    }
    change_ = std::move(*change);
    extension_.emplace(1s);
    shutoff_.emplace(change_->table.leaving, Shutoff::Reason::reload, [this](bool) {
        shutoff_.reset();
        extension_.reset();
        record_change();
    });
}

void Server::record_change() {
    Config& config = change_->table.config;
    auto texts = std::make_shared<Config>(
        Config{.text = std::move(config.text), .warnings = std::move(config.warnings)});
    worker_->run([saved = saved_, texts] { record(saved.get(), *texts); },
                 [this] { apply_.schedule(); });
}

void Server::apply_change() {
    if (stopping_)
        return;
    if (!table_.prepare(change_->table))
        return apply_.schedule();
    apply(*change_);
    discard_.schedule();
}

void Server::discard_change() {
    if (stopping_)
        return;
    if (!change_->table.discard())
        return discard_.schedule();
    auto rest = std::make_shared<Plan>(std::move(change_->table));
    change_.reset();
    worker_->run(
        [rest, may_trim = realtime_.priority == 0] {
            *rest = {};
            if (may_trim) // Trimming holds a lock that the loop needs.
                malloc_trim(0);
        },
        [this] { end_reload(); });
}

void Server::refuse_reload(const Error& error) {
    log_lines(error);
    log(Level::error, "Could not reload {}; nothing has changed", path_);
    systemd::notify_ready("Could not reload; still serving " + status_, false);
}

void Server::end_reload() {
    is_reloading_ = false;
    if (reload_again_)
        reload();
}

void Server::stop() {
    if (std::exchange(stopping_, true))
        return;
    systemd::notify_stopping();
    extension_.emplace();
    worker_.reset();
    shutoff_.emplace(table_.outputs(), Shutoff::Reason::stop, [](bool) { Loop::stop(); });
    frontend_.close();
}

} // namespace vaiod
