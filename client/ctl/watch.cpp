#include <algorithm>
#include <csignal>
#include <deque>
#include <map>

#include <fmt/core.h>
#include <sys/ioctl.h>

#include "client/ctl/verbs.h"
#include "client/lib/notice.h"

namespace vaiod::ctl {
namespace {

constexpr Duration frame_time = 200ms;
constexpr size_t history_size = 30;

// While a Screen exists, the terminal shows its alternate screen, with no cursor and no wrapping of
// long lines.
struct Screen {
    static constexpr std::string_view enter = "\033[?1049h\033[?25l\033[?7l";
    static constexpr std::string_view leave = "\033[?7h\033[?25h\033[?1049l";

    Screen() {
        put(enter);
        std::signal(SIGTSTP, [](int) {
            put(leave);
            std::raise(SIGSTOP);
            put(enter);
        });
    }
    Screen(const Screen&) = delete;
    ~Screen() {
        std::signal(SIGTSTP, SIG_DFL);
        put(leave);
    }

    static bool put(std::string_view codes) {
        return write(STDOUT_FILENO, codes.data(), codes.size()) > 0;
    }
    static size_t rows() {
        winsize size{};
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
        return size.ws_row < 3 ? 24 : size.ws_row;
    }
};

struct Trace {
    // A frame shows its highest value, so that a short pulse is seen.
    void add(std::optional<uint32_t> value, uint32_t max) {
        static constexpr std::string_view bars[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
        const uint64_t shown = std::min(std::max(value.value_or(0), std::exchange(peak, 0)), max);
        history.push_back(value ? bars[shown * 7 / std::max(max, 1U)] : " ");
        if (history.size() > history_size)
            history.pop_front();
    }
    std::string text() const {
        std::string text;
        for (const std::string_view bar : history)
            text += bar;
        return text;
    }

    // The sample is empty if the channel must be read before the next frame.
    std::optional<Sample> sample;
    uint32_t peak = 0;
    std::deque<std::string_view> history;
};

using Traces = std::map<uint32_t, Trace>;

void draw(Remote& remote, const std::vector<Entry>& entries, Traces& traces) {
    std::vector<Record> records;
    for (const Entry& entry : entries) {
        if (records.size() + 2 >= Screen::rows())
            break;
        Trace& trace = traces[entry.number];
        if (!trace.sample)
            (trace.sample = read_channel(remote, entry))->note = entry.traits.text("note");
        const Sample& sample = *trace.sample;
        trace.add(sample.value, entry.max);
        Record& record = records.emplace_back(entry.record());
        sample.add_to(record, entry);
        record.add("history", trace.text());
        record.add("note", sample.note);
    }
    fmt::print("\033[H");
    print_table(records, {"channel", "name", "history", "value", "real", "note", "error"},
                "\033[K\n");
    if (const size_t left_out = entries.size() - records.size())
        fmt::print("{} more do not fit; name the channels to watch. ", left_out);
    fmt::print("Ctrl-C ends it.\033[J");
    flush();
}

// Listens for the time of one frame, and updates the traces. Returns false if the server has
// reloaded.
bool gather(Remote& remote, NoticeReader& reader, Traces& traces) {
    bool is_current = true;
    const auto note = [&](const std::string& line) {
        const std::optional<Notice> notice = reader.read(line);
        is_current = is_current && !(notice && notice->kind == Notice::reload);
        if (!notice || notice->kind > Notice::fault || !traces.contains(notice->channel))
            return;
        Trace& trace = traces[notice->channel];
        trace.sample = notice->sample;
        trace.peak = std::max(trace.peak, notice->sample.value.value_or(0));
    };
    remote.send("L");
    for (const Time end = now() + frame_time; const auto line = remote.read_line(end);)
        note(*line);
    for (const std::string& line : remote.ask_or_throw("S"))
        note(line);
    return is_current;
}

std::vector<Entry> start_watching(Remote& remote, const Options& options) {
    std::vector<Entry> entries = Catalog(remote).choose(options.channels);
    for (const Entry& entry : entries)
        if (entry.is_input)
            remote.ask(fmt::format("A {}", entry.number));
    return entries;
}

} // namespace

Status watch(const Options& options) {
    if (!isatty(STDOUT_FILENO) || options.json)
        throw Failure{Status::usage, "watch draws on a terminal; for a script, use monitor"};
    Remote remote(options.server);
    const bool has_notices = remote.ask("+notices").code == 0;
    NoticeReader reader;
    std::vector<Entry> entries = start_watching(remote, options);

    catch_interrupts();
    const Screen screen;
    try {
        for (Traces traces;;) {
            draw(remote, entries, traces);
            const bool is_current = gather(remote, reader, traces);
            if (!is_current)
                entries = start_watching(remote, options);
            if (!is_current || !has_notices)
                for (auto& [number, trace] : traces)
                    trace.sample.reset();
        }
    } catch (const Failure&) {
        if (!is_interrupted())
            throw;
    }
    return Status::success;
}

} // namespace vaiod::ctl
