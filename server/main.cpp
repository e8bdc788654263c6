#include <csignal>
#include <thread>

#include <getopt.h>
#include <malloc.h>
#include <sys/resource.h>

#include "hal/io/worker.h"
#include "hal/log.h"
#include "server/server.h"

using namespace vaiod;

namespace {

constexpr std::string_view usage = R"(Usage: vaiod [-c FILE] [--check]

Serves a table of inputs and outputs over VAIO, in the foreground.

  -c, --config FILE  The configuration (default: /etc/vaiod/vaiod.toml)
      --check        List the file's mistakes and exit; touches no hardware
  -h, --help         Show this text
      --version      Show the version
)";

struct Options {
    enum { serve, check } task = serve;
    std::string file = "/etc/vaiod/vaiod.toml";
};

[[noreturn]] void misuse(std::string_view what) {
    fmt::print(stderr, "{}Try vaiod --help\n", what);
    std::exit(2);
}

Options parse_options(int argc, char** argv) {
    static constexpr option known[] = {
        {"config", required_argument, nullptr, 'c'},
        {"check", no_argument, nullptr, 'k'},
        {"help", no_argument, nullptr, 'h'},
        {"version", no_argument, nullptr, 'V'},
        {},
    };
    Options options;
    for (int letter; (letter = getopt_long(argc, argv, "c:h", known, nullptr)) != -1;) {
        switch (letter) {
        case 'c':
            options.file = optarg;
            break;
        case 'k':
            options.task = Options::check;
            break;
        case 'h':
        case 'V':
            fmt::print("{}", letter == 'h' ? usage : "vaiod " VAIOD_VERSION "\n");
            std::exit(0);
        default:
            misuse("");
        }
    }
    if (optind < argc)
        misuse(fmt::format("vaiod: unexpected argument {}; a file goes after -c\n", argv[optind]));
    return options;
}

int fail(const Error& error) {
    fmt::print(stderr, "{}\n", error.text);
    return 1;
}

// The usual soft limit of 1024 would not hold the clients and the devices.
void raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

int serve(Config config) {
    Server server;
    const Signal terminate(SIGTERM, [&] { server.stop(); });
    const Signal interrupt(SIGINT, [&] { server.stop(); });
    if (const Error error = server.start(std::move(config)))
        return fail(error);
    malloc_trim(0); // the file's syntax tree
    Loop::run();
    return 0;
}

int run(const Options& options) {
    const Loop loop;
    Result<Config> config = read_config(options.file);
    if (!config)
        return fail(config.error());
    if (options.task == Options::serve)
        return serve(std::move(*config));
    fmt::print("{}: no mistakes\n", options.file);
    return 0;
}

} // namespace

int main(int argc, char** argv) {
    const Options options = parse_options(argc, argv);
    std::signal(SIGPIPE, SIG_IGN);
    raise_descriptor_limit();
    const int status = run(options);

    // Workers are closing their ports. One that is stuck in the kernel must not hold up the exit.
    for (const Time deadline = now() + 1s; Worker::any_leaving(); std::this_thread::sleep_for(1ms))
        if (now() > deadline)
            std::_Exit(status);
    return status;
}
