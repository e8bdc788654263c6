#include <csignal>
#include <utility>

#include <fcntl.h>
#include <getopt.h>
#include <malloc.h>
#include <sys/resource.h>

#include "hal/emulators/demo.h"
#include "hal/io/log.h"
#include "hal/io/paths.h"
#include "hal/io/worker.h"
#include "server/net/access.h"
#include "server/server.h"
#include "server/service/safe.h"

using namespace vaiod;

namespace {

constexpr std::string_view usage = R"(Usage: vaiod [-c FILE] [--check | --safe]
       vaiod --demo [--socket PATH]

Serves a table of inputs and outputs over VAIO, in the foreground.

  -c, --config FILE  The configuration (default: /etc/vaiod/vaiod.toml)
      --check        List the file's mistakes and exit; touches no hardware
      --safe         After a crash: write the safe values that were last in force
      --demo         Serve a built-in table; needs no hardware and no root
      --socket PATH  Where the demo listens (default: /tmp/vaiod-demo-UID.sock)
  -h, --help         Show this text
      --version      Show the version
)";

constexpr std::string_view demo_welcome = R"(
The demo has simulated channels, an emulated Arduino (RIOC) and an emulated TURAG device.
The first outputs are each wired to the input after it. In another terminal, try:

  {0} list
  {0} set led 1
  {0} get led_sense
  {0} monitor
  {0} status
  printf 'O 7 1\nI 8\n' | socat - UNIX-CONNECT:{1}

On its conveyor, the gate rejects each part that is not passed within 3 seconds:

  {0} watch part_present part reject_gate passed unjudged
  {0} set verdict 1

Ctrl-C ends it.
)";

// The process exits by this time, even if a worker still waits for a silent device.
Time exit_by = never;

struct Options {
    enum Task { serve, check, safe, demo } task = serve;
    std::optional<std::string> file;
    std::optional<std::string> socket;
    // This is argv[0], from which the demo's welcome derives the path of vaioctl.
    std::string program;
};

[[noreturn]] void misuse(std::string_view what) {
    fmt::print(stderr, "{}Try vaiod --help\n", what);
    std::exit(2);
}

Options parse_options(int argc, char** argv) {
    static constexpr option known[] = {
        {"config", required_argument, nullptr, 'c'}, {"check", no_argument, nullptr, 'k'},
        {"safe", no_argument, nullptr, 'f'},         {"demo", no_argument, nullptr, 'd'},
        {"socket", required_argument, nullptr, 's'}, {"help", no_argument, nullptr, 'h'},
        {"version", no_argument, nullptr, 'V'},      {},
    };
    Options options{.program = argv[0]};
    const auto choose = [&](Options::Task task) {
        if (std::exchange(options.task, task) != Options::serve)
            misuse("vaiod: give only one of --check, --safe and --demo\n");
    };
    for (int letter; (letter = getopt_long(argc, argv, "c:h", known, nullptr)) != -1;) {
        switch (letter) {
        case 'c':
            options.file = optarg;
            break;
        case 'k':
            choose(Options::check);
            break;
        case 'f':
            choose(Options::safe);
            break;
        case 'd':
            choose(Options::demo);
            break;
        case 's':
            options.socket = optarg;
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
    if (options.socket && options.task != Options::demo)
        misuse("vaiod: --socket is for --demo; a file names its sockets in [[listen]]\n");
    if (options.socket == "")
        misuse("vaiod: --socket needs a path\n");
    if (options.file && options.task == Options::demo)
        misuse("vaiod: --demo has its own table, and takes no -c\n");
    return options;
}

int fail(const Error& error) {
    flush_log();
    fmt::print(stderr, "{}\n", error.text);
    return 1;
}

// The usual soft limit of 1024 descriptors is too low for all the clients and devices.
void raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    // Opening a high descriptor makes the kernel enlarge its table of descriptors now. Once there
    // are threads, that would take milliseconds.
    const Fd high(
        fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, std::min<rlim_t>(limit.rlim_cur, 4096) - 1));
}

// The C library reserves 64 MB of address space for each of the first threads. If the address space
// is limited, this makes the threads share one heap.
void spare_address_space() {
    rlimit limit{};
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        mallopt(M_ARENA_MAX, 1);
}

// `welcome` is printed once clients can connect.
int serve(Config config, std::string_view welcome = "") {
    Server server;
    const auto stop = [&] {
        exit_by = std::min(exit_by, now() + patience_at_stop);
        server.stop();
    };
    const Signal terminate(SIGTERM, stop);
    const Signal interrupt(SIGINT, stop);
    const Signal hang_up(SIGHUP, [&] { server.reload(); });
    if (const Error error = server.start(std::move(config)))
        return fail(error);
    fmt::print("{}", welcome);
    std::fflush(stdout);
    Loop::run();
    return 0;
}

int serve_demo(const Options& options) {
    const Result<Demo> demo = Demo::create();
    if (!demo)
        return fail(demo.error());
    Result<Config> config = parse_config(Demo::config(), demo->config_path());
    if (!config)
        return fail(config.error());
    const std::string socket = options.socket.value_or(demo_socket());
    config->path.clear();
    config->listeners = {{socket}};

    std::string vaioctl = options.program.substr(0, options.program.rfind('/') + 1) + "vaioctl";
    if (options.socket || getenv("VAIO_SOCKET") || access(default_socket.data(), F_OK) == 0)
        vaioctl += " -s " + socket;
    return serve(std::move(*config), fmt::format(demo_welcome, vaioctl, socket));
}

int run(const Options& options) {
    const Loop loop;
    if (options.task == Options::demo)
        return serve_demo(options);
    const std::string file = options.file.value_or("/etc/vaiod/vaiod.toml");
    if (options.task == Options::safe) {
        const Error error =
            make_safe(options.file ? absolute_path(file) : SavedConfig::find_file(file));
        return error ? fail(error) : 0;
    }
    Result<Config> config = read_config(file);
    if (!config)
        return fail(config.error());
    if (options.task == Options::serve)
        return serve(std::move(*config));
    if (const Result<Accesses> accesses = load_accesses(config->listeners); !accesses)
        return fail(accesses.error());
    for (const std::string& warning : config->warnings)
        fmt::print(stderr, "{}\n", warning);
    fmt::print("{}: no mistakes\n", file);
    return 0;
}

} // namespace

int main(int argc, char** argv) {
    const Options options = parse_options(argc, argv);
    std::signal(SIGPIPE, SIG_IGN);
    raise_descriptor_limit();
    spare_address_space();
    const int status = run(options);
    flush_log();
    return Worker::finish(status, exit_by);
}
