#pragma once

#include "hal/io/worker.h"
#include "server/service/realtime.h"
#include "server/service/saved_config.h"
#include "server/service/systemd.h"
#include "server/table/shutoff.h"
#include "server/vaio/frontend.h"

namespace vaiod {

// The Server is the daemon's life, from its start through its reloads to its stop.
class Server : Pinned {
public:
    // Touches no hardware unless every socket can be had, so a second daemon disturbs nothing.
    // With no path in `config`, there is no file to reload, and none is left for vaiod --safe.
    Error start(Config config);
    // Applies the file's changes, unless it has a mistake. Clients are served meanwhile.
    void reload();
    // Sends the clients away, writes the safe values, and then stops the loop.
    void stop();

private:
    // This is a configuration, with the files and users that it names.
    struct Loaded {
        Config config;
        Accesses accesses;
    };
    // This is a configuration that can no longer fail.
    struct Change {
        Plan table;
        Frontend::Plan listeners;
    };

    static Result<Loaded> load(Result<Config> config); // This can block.
    Result<Change> prepare(Result<Loaded> loaded);
    static void record(const SavedConfig* saved, const Config& config); // This can block.
    void apply(Change& change);
    void continue_reload(Result<Loaded> loaded);
    void record_change();
    void apply_change();
    void discard_change();
    void refuse_reload(const Error& error = {});
    void end_reload();

    std::string path_;
    std::shared_ptr<SavedConfig> saved_;
    std::string status_; // This reads like "3 channels on /run/va-ioserver.sock".
    systemd::Watchdog watchdog_;
    Realtime realtime_;
    Table table_;
    Frontend frontend_{table_};

    std::optional<Worker> worker_{std::in_place}; // It takes the long steps of reloads.
    std::optional<Change> change_;
    std::optional<Shutoff> shutoff_;
    std::optional<systemd::TimeoutExtender> extension_; // This lasts as long as the shutoff.
    Task apply_{[this] { apply_change(); }, Task::Pace::sliced};
    Task discard_{[this] { discard_change(); }, Task::Pace::sliced};
    bool is_reloading_ = false;
    bool reload_again_ = false;
    bool stopping_ = false;
};

} // namespace vaiod
