#include <csignal>

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/record.h"
#include "hal/io/words.h"
#include "hal/io/worker.h"
#include "proto/text.h"

using namespace vaiod::ctl;

namespace {

using Verb = Status (*)(const Options&);

uint64_t parse_count(const std::string& text) {
    const uint64_t count = vaiod::parse_number<uint64_t>(text).value_or(0);
    if (count == 0)
        throw Failure{Status::usage, "--count must be a whole number from 1"};
    return count;
}

// A number with no unit counts seconds.
vaiod::Duration parse_timeout(const std::string& text) {
    const bool is_plain = text.find_first_not_of("0123456789.") == std::string::npos;
    const std::optional<vaiod::Duration> time = vaiod::parse_duration(is_plain ? text + 's' : text);
    if (!time || time->count() <= 0)
        throw Failure{Status::usage, "--timeout must be a time such as 2s or 500ms"};
    return *time;
}

// Adds the verbs to `app`. Parsing the command line then sets `chosen`.
void define_verbs(CLI::App& app, Options& options, Verb& chosen) {
    const auto verb = [&](const char* name, Verb run, const char* help) {
        return app.add_subcommand(name, help)->callback([&chosen, run] { chosen = run; });
    };
    const char* channel = "A channel's number or name";

    verb("list", list, "Show every channel and its value")
        ->add_flag("--names", options.names, "Print only the names, and read no channel");

    CLI::App* command = verb("get", get, "Print the values of channels");
    command->add_option("CH", options.channels, channel)->required();

    command = verb("set", set, "Write an output, and wait until the hardware has taken it");
    command->add_option("CH", options.channels, channel)
        ->required()
        ->expected(1)
        ->allow_extra_args(false);
    command
        ->add_option("VALUE", options.value,
                     "From 0 to the channel's maximum; or on, off, 50%, 3.3V")
        ->required();

    command = verb("monitor", monitor, "Print the events of some inputs, or of all, as they come");
    command->add_option("CH", options.channels, channel);
    command
        ->add_option_function<std::string>(
            "--count", [&](const std::string& text) { options.count = parse_count(text); },
            "End after so many events")
        ->type_name("N");
    command
        ->add_option_function<std::string>(
            "--timeout", [&](const std::string& text) { options.timeout = parse_timeout(text); },
            "End after this long, such as 2s or 500ms")
        ->type_name("TIME");
    command->add_flag("--vcd", options.vcd, "Print a value change dump, for PulseView or GTKWave");

    verb("watch", watch, "Show channels live, each with its last seconds")
        ->add_option("CH", options.channels, channel);
    verb("status", status, "Show the health of each device");

    const char* target = "A driver and its device's keys, as in: rioc serial=/dev/ttyACM0";
    command =
        verb("scan", scan, "Find the board's lines, or a bus's slaves, and print a configuration");
    command->add_option("TARGET", options.target, target);

    command = verb("control", control, "Send a slave one command, given as action=NAME");
    command->add_option("TARGET", options.target, target)->required();
}

} // namespace

int main(int argc, char** argv) {
    std::signal(SIGPIPE, SIG_IGN);
    Options options;
    Verb verb = nullptr;
    CLI::App app("Reads, writes and monitors the channels of a VAIO server.", "vaioctl");
    app.add_option(
           "-s,--socket", options.server.address,
           "The server: a path, tcp://HOST:PORT or tls://HOST:PORT\n(default: $VAIO_SOCKET, "
           "else /run/va-ioserver.sock, else a running demo)")
        ->type_name("ADDRESS");
    app.add_option("--password-file", options.server.password_file,
                   "Its first line is the password (default: $VAIO_PASSWORD)")
        ->type_name("FILE");
    app.add_option("--ca-file", options.server.ca_file,
                   "The certificates that TLS trusts (default: the system's)")
        ->type_name("FILE");
    app.footer("Exit status: 0 done, 1 refused or device error, 2 usage, 3 server unreachable,\n4 "
               "too few events. See vaioctl(1).");
    app.add_flag("--json", options.json, "Report in JSON");
    app.set_version_flag("--version", "vaioctl " VAIOD_VERSION);
    app.fallthrough()->require_subcommand(0, 1);
    define_verbs(app, options, verb);

    try {
        app.parse(argc, argv);
        if (verb) {
            const Status status = verb(options);
            flush();
            return vaiod::Worker::finish(static_cast<int>(status));
        }
        fmt::print(stderr, "{}", app.help());
        return static_cast<int>(Status::usage);
    } catch (const CLI::ParseError& error) {
        return static_cast<int>(app.exit(error) == 0 ? Status::success : Status::usage);
    } catch (const std::system_error& error) {
        if (error.code().value() != EPIPE)
            fmt::print(stderr, "vaioctl: {}\n", error.what());
        return static_cast<int>(Status::refused);
    } catch (const Failure& failure) {
        std::fflush(stdout);
        fmt::print(stderr, "vaioctl: {}\n", failure.text);
        return vaiod::Worker::finish(static_cast<int>(failure.status));
    }
}
