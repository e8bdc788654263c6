#include "client/lib/service.h"

#include <csignal>

#include <getopt.h>
#include <malloc.h>

#include "hal/io/log.h"
#include "hal/io/worker.h"

namespace vaiod::client {
namespace {

void print_help(const Service& service) {
    fmt::print("Usage: {} [OPTION...]\n\n{}\n\n", service.name, service.purpose);
    for (const Flag& flag : service.flags)
        fmt::print("  {:<30}{}\n",
                   fmt::format("{}--{} {}", &flag == service.flags.data() ? "-s, " : "", flag.name,
                               flag.argument ? flag.argument : ""),
                   flag.help);
}

void parse(const Service& service, int argc, char** argv) {
    std::vector<option> known;
    for (const Flag& flag : service.flags)
        known.push_back({flag.name, flag.argument ? required_argument : no_argument});
    known.emplace_back();
    for (int letter, index = 0;
         (letter = getopt_long(argc, argv, "s:h", known.data(), &index)) != -1;) {
        if (letter == '?')
            throw Failure{Status::usage, "Try --help"};
        const Flag& flag = letter == 'h'   ? service.flags.back()
                           : letter == 's' ? service.flags.front()
                                           : service.flags[static_cast<size_t>(index)];
        flag.take(optarg ? optarg : "");
    }
    if (optind < argc)
        throw Failure{Status::usage,
                      fmt::format("Unexpected argument {}; try --help", argv[optind])};
}

} // namespace

int Service::main(int argc, char** argv) {
    Destination server;
    flags.insert(
        flags.begin(),
        {{"socket", "ADDRESS", "The daemon: a path, tcp://HOST:PORT or tls://HOST:PORT",
          store(server.address)},
         {"server-password-file", "FILE", "The daemon's password", store(server.password_file)},
         {"server-ca-file", "FILE", "The certificates that verify the daemon",
          store(server.ca_file)}});
    flags.push_back({"version", nullptr, "Show the version", [this](const std::string&) {
                         fmt::print("{} " VAIOD_VERSION "\n", name);
                         std::exit(0);
                     }});
    flags.push_back({"help", nullptr, "Show this text", [this](const std::string&) {
                         print_help(*this);
                         std::exit(0);
                     }});
    std::signal(SIGPIPE, SIG_IGN);
    // One heap is enough, since the other threads only make connections.
    mallopt(M_ARENA_MAX, 1);
    Status status = Status::success;
    try {
        parse(*this, argc, argv);
        const Loop loop;
        const Signal terminate(SIGTERM, Loop::stop);
        const Signal interrupt(SIGINT, Loop::stop);
        run(server);
    } catch (const Failure& failure) {
        log(Level::error, "{}: {}", name, failure.text);
        status = failure.status;
    }
    flush_log();
    return Worker::finish(static_cast<int>(status));
}

} // namespace vaiod::client
