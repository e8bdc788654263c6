#include "tests/support/gpio_sim.h"

#include <sys/stat.h>
#include <unistd.h>

#include "hal/io/sysfs.h"

namespace vaiod::test {
namespace {

void make_folder(const std::string& path) {
    if (mkdir(path.c_str(), 0755) < 0)
        BOOST_FAIL(os_failure("create {}", path).advise("run this on the test board").text);
}

std::string get(const std::string& path) {
    Result<std::string> text = read_attribute(path);
    if (!text)
        BOOST_FAIL(text.error().text);
    return *text;
}

void set(const std::string& path, std::string_view text) {
    if (const Error error = write_attribute(path, text))
        BOOST_FAIL(error.text);
}

} // namespace

GpioSim::GpioSim(const std::string& label, const std::vector<std::string>& line_names)
    : size_(line_names.size()) {
    static unsigned made = 0;
    folder_ = fmt::format("/sys/kernel/config/gpio-sim/test-{}-{}", getpid(), made++);
    make_folder(folder_);
    make_folder(folder_ + "/bank");
    set(folder_ + "/bank/label", label);
    set(folder_ + "/bank/num_lines", std::to_string(size_));
    for (size_t i = 0; i < size_; ++i) {
        const std::string line = fmt::format("{}/bank/line{}", folder_, i);
        make_folder(line);
        if (!line_names[i].empty())
            set(line + "/name", line_names[i]);
    }
    plug();
}

GpioSim::~GpioSim() {
    if (!line_folder_.empty())
        (void)write_attribute(folder_ + "/live", "0");
    for (size_t i = 0; i < size_; ++i)
        rmdir(fmt::format("{}/bank/line{}", folder_, i).c_str());
    rmdir((folder_ + "/bank").c_str());
    rmdir(folder_.c_str());
}

void GpioSim::plug() {
    set(folder_ + "/live", "1");
    line_folder_ = fmt::format("/sys/devices/platform/{}/{}/sim_gpio", parent(), name());
}

void GpioSim::unplug() {
    set(folder_ + "/live", "0");
    line_folder_.clear();
}

void GpioSim::pull(unsigned line, bool high) const {
    set(fmt::format("{}{}/pull", line_folder_, line), high ? "pull-up" : "pull-down");
}

bool GpioSim::level(unsigned line) const {
    return get(fmt::format("{}{}/value", line_folder_, line)) == "1";
}

void GpioSim::wait_for_level(unsigned line, bool high) const {
    wait_until([&] { return level(line) == high; },
               fmt::format("line {} to be {}", line, high ? "high" : "low"));
}

std::string GpioSim::name() const {
    return get(folder_ + "/bank/chip_name");
}

std::string GpioSim::parent() const {
    return get(folder_ + "/dev_name");
}

} // namespace vaiod::test
