#include "client/ctl/target.h"
#include "client/ctl/verbs.h"
#include "client/lib/record.h"

namespace vaiod::ctl {

Status control(const Options& options) {
    const Loop loop;
    Target target(options.target);
    const Result<std::string> outcome = target.read(&Driver::read_control, "control")();
    if (!outcome)
        throw Failure{Status::refused, outcome.error().text};
    if (options.json)
        print_json(Record{{{"result", *outcome}}});
    else
        fmt::print("{}\n", *outcome);
    return Status::success;
}

} // namespace vaiod::ctl
