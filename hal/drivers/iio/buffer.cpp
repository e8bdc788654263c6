#include "hal/drivers/iio/buffer.h"

#include <thread>
#include <tuple>

#include <fcntl.h>
#include <sys/stat.h>

#include "hal/drivers/iio/chip.h"
#include "proto/text.h"

namespace vaiod {
namespace {

// After a reload, the device that this one replaces may still be letting go.
constexpr Duration longest_wait_for_file = 500ms;

// Returns true if the device turns out to be removed, with its buffer disabled. On removal the
// files in sysfs go first. The kernel then disables the buffer, and only then fails a read.
bool wait_for_removal(const Fd& node) {
    for (const Time deadline = now() + longest_wait_for_file; now() < deadline;) {
        char byte = 0;
        if (read(node.get(), &byte, 1) < 0 && errno == ENODEV)
            return true;
        std::this_thread::sleep_for(10ms);
    }
    return false;
}

// A new timer's files belong to root at first.
void wait_for_udev(const std::string& path) {
    const Time deadline = now() + 2s;
    while (access(path.c_str(), W_OK) < 0 && errno == EACCES && now() < deadline)
        std::this_thread::sleep_for(5ms);
}

} // namespace

IioBuffer::~IioBuffer() {
    if (!device_file_)
        return;
    // Removing a timer that still runs can crash the kernel. So if the buffer cannot be disabled,
    // the timer is left, and the next start uses it again.
    if (set("buffer/enable", "0") && !wait_for_removal(device_file_))
        return;
    if (former_trigger_)
        std::ignore = set("trigger/current_trigger", *former_trigger_ + '\n');
    if (!timer_.empty())
        rmdir(timer_.c_str());
}

Error IioBuffer::start(const IioBufferSettings& settings, const std::vector<std::string>& stems) {
    if (Error error = open(settings.chip))
        return error;
    if (Error error = set("buffer/enable", "0"))
        return error;
    if (Error error = set_trigger(settings))
        return error;
    if (Error error = set("buffer/length", std::to_string(length)))
        return error;
    if (Error error = set("buffer/watermark", std::to_string(settings.watermark)))
        return error;
    for (const std::string& file : list_folder(folder_ + "/scan_elements", "in_"))
        if (Error error = file.ends_with("_en") ? set("scan_elements/" + file, "0") : Error{})
            return error;
    if (!set("current_timestamp_clock", "monotonic\n"))
        if (const Result<iio::Field> field = select("in_timestamp"))
            timestamp = *field;
    if (Error error = enable(stems))
        return error;
    lay_out();
    return {};
}

Error IioBuffer::open(const std::string& chip) {
    const Result<std::string> folder = find_device(iio_devices, chip);
    if (!folder)
        return folder.error();
    folder_ = *folder;
    if (list_folder(folder_ + "/scan_elements").empty())
        return failure("Could not capture from {}: its driver has no buffer; remove buffered",
                       folder_);
    const std::string path = "/dev/" + base_name(folder_);
    for (const Time deadline = now() + longest_wait_for_file; now() < deadline;) {
        device_file_ = Fd(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
        if (device_file_)
            return {};
        if (errno == EACCES || errno == EPERM)
            return os_failure("open {}", path).advise("give vaiod's user access to it");
        if (errno != EBUSY)
            return os_failure("open {}", path);
        std::this_thread::sleep_for(10ms);
    }
    return captured_already(path);
}

Error IioBuffer::set_trigger(const IioBufferSettings& settings) {
    // This is the folder that has the file sampling_frequency.
    std::string frequency_folder = folder_;
    std::optional<unsigned> frequency = settings.frequency;
    const Result<std::string> former = read_attribute(folder_ + "/trigger/current_trigger");
    if (former) {
        const std::string own = "vaiod-" + folder_.substr(folder_.rfind(':') + 1);
        if (settings.trigger.empty()) {
            if (Error error = make_timer(own))
                return error;
            frequency = frequency.value_or(default_frequency);
        }
        const Result<std::string> trigger =
            find_device({"/sys/bus/iio/devices/trigger", "IIO trigger"},
                        timer_.empty() ? settings.trigger : own);
        const Result<std::string> name = trigger ? read_attribute(*trigger + "/name") : trigger;
        if (!name)
            return name.error();
        if (Error error = trigger_presence_.open(*trigger + "/uevent"))
            return error;
        if (*former != *name || *former == own) {
            if (Error error = set("trigger/current_trigger", *name))
                return error.code == EINVAL ? error.advise("set trigger to the chip's own") : error;
            // If our own timer is set already, a crash has left it, and it is not to be put back.
            former_trigger_ = *former == own ? "" : *former;
        }
        if (access((*trigger + "/sampling_frequency").c_str(), F_OK) == 0)
            frequency_folder = *trigger;
        if (!timer_.empty())
            wait_for_udev(frequency_folder + "/sampling_frequency");
    } else if (!settings.trigger.empty()) {
        return failure("Could not set the trigger of {}: it takes none; remove trigger", folder_);
    }
    if (!frequency)
        return {};
    const Error error =
        write_attribute(frequency_folder + "/sampling_frequency", std::to_string(*frequency));
    return error.code == ENOENT || error.code == EINVAL
               ? error.advise("change or remove sampling_frequency")
               : error;
}

Error IioBuffer::make_timer(const std::string& name) {
    const std::string path = "/sys/kernel/config/iio/triggers/hrtimer/" + name;
    if (mkdir(path.c_str(), 0755) < 0 && errno != EEXIST) {
        const Error error = os_failure("make the trigger {}", path);
        return error.advise(error.code == ENOENT
                                ? "load the module iio-trig-hrtimer and mount configfs"
                                : "make one as root, and name it in trigger");
    }
    timer_ = path;
    return {};
}

Error IioBuffer::enable(const std::vector<std::string>& stems) {
    bool any = false;
    for (const std::string& stem : stems)
        if (fields.emplace(stem, select(stem)).first->second)
            any = true;
    return any ? set("buffer/enable", "1") : fields.at(stems.front()).error();
}

Result<iio::Field> IioBuffer::select(const std::string& stem) const {
    const std::string path = folder_ + "/scan_elements/" + stem;
    const Result<std::string> index = read_attribute(path + "_index");
    if (index.error().code == ENOENT)
        return failure("Could not capture {}: it is not in {}/scan_elements; choose one that is",
                       stem, folder_);
    const Result<std::string> type = index ? read_attribute(path + "_type") : index;
    if (!type)
        return type.error();
    const std::optional<unsigned> number = parse_number<unsigned>(*index);
    const std::optional<iio::Type> parsed = iio::parse_type(*type);
    if (!number || !parsed)
        return failure(R"(Could not capture {}: its format "{}" is unknown; remove buffered)", stem,
                       printable(*type, 32));
    const Error error = write_attribute(path + "_en", "1");
    if (error.code == EINVAL)
        return failure("Could not capture {}: the chip does not take it together with the other "
                       "inputs; keep fewer, or remove buffered",
                       stem);
    if (error)
        return error;
    return iio::Field{*number, *parsed};
}

void IioBuffer::lay_out() {
    std::vector<iio::Field> enabled;
    for (const auto& [stem, field] : fields)
        if (field)
            enabled.push_back(*field);
    if (timestamp)
        enabled.push_back(*timestamp);
    record_size = iio::lay_out(enabled);
    auto placed = enabled.begin();
    for (auto& [stem, field] : fields)
        if (field)
            *field = *placed++;
    if (timestamp)
        timestamp = *placed;
}

Error IioBuffer::set(std::string_view file, std::string_view text) const {
    return write_attribute(fmt::format("{}/{}", folder_, file), text);
}

} // namespace vaiod
