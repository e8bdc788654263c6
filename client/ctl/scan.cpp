#include <unistd.h>

#include "client/ctl/target.h"
#include "client/ctl/verbs.h"
#include "client/lib/record.h"
#include "proto/text.h"

namespace vaiod::ctl {
namespace {

// On a terminal, each step takes the place of the last.
void show_progress(std::string_view text) {
    if (isatty(STDERR_FILENO))
        fmt::print(stderr, "\r\033[K{}", printable(text, 79));
    else if (!text.empty())
        fmt::print(stderr, "{}\n", printable(text, 200));
}

// Scans the board's own hardware. A driver that fails only leaves a comment, since the other
// drivers' results are still useful.
Error scan_all(ScanReport& report) {
    for (const Driver* driver : drivers()) {
        if (!driver->is_on_board)
            continue;
        Target target({std::string(driver->name)});
        if (const Error error = target.read(&Driver::read_scan, "scan")(report))
            report.comment(error.text);
    }
    report.comment("A bus is scanned by name, as in: vaioctl scan rioc serial=/dev/ttyACM0");
    return {};
}

} // namespace

Status scan(const Options& options) {
    const Loop loop;
    Driver::Scan work = scan_all;
    std::optional<Target> target;
    if (!options.target.empty())
        work = target.emplace(options.target).read(&Driver::read_scan, "scan");

    ScanReport report(target ? target->lines() : ScanReport::Lines{}, show_progress);
    const Error error = work(report);
    show_progress("");
    if (error)
        throw Failure{Status::refused, error.text};
    const std::string text = "## Found by vaioctl scan. Keep the channels that you need; those "
                             "behind # depend on the wiring.\n" +
                             report.text();
    if (options.json)
        print_json(Record{{{"configuration", text}}});
    else
        fmt::print("{}", text);
    return Status::success;
}

} // namespace vaiod::ctl
