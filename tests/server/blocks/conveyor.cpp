// The built daemon sorts parts on simulated conveyors, each behind a slow Modbus device that loses
// requests and replies. The conveyors judge it by the writes that their devices received.
//
// CONVEYOR_SEED, CONVEYOR_LINES and CONVEYOR_PARTS set the seed, the number of lines that run side
// by side, and the number of parts on all of them together.

#include <cmath>
#include <iostream>

#include "proto/vaio.h"
#include "tests/support/slow_modbus.h"

using namespace vaiod;
using namespace vaiod::test;
using modbus::Table;

namespace {

// Lengths are in encoder counts. A belt moves by one count a millisecond at most, so a part and the
// space after it each last longer than the daemon may leave a trigger unread without counting a
// gap.
constexpr int part_length = 600;
constexpr int least_spacing = 1200;
constexpr int most_spacing = 1400;
constexpr int gate_distance = 2500;
// A pulse hits a part if it starts within this length after the part has reached the gate. That is
// more than half of the spacing, since the daemon can stall between its last check and the write.
constexpr int reach = 950;
// A gate that is still open from before acts on a part once the part is this far into it.
constexpr int overlap = 250;

constexpr Duration time_per_request = 20ms;
// The time that the daemon has for counting a part is measured in requests, so a stall extends it.
constexpr ptrdiff_t requests_to_count = 50;
constexpr int most_shifts = 5;

// These are the channels of a line, less the line's first number. Scattered registers follow them.
enum Channel : uint8_t { trigger, encoder, gate, lamp, part, pass, fail, missed, first_register };
constexpr unsigned channels_per_line = 48;
constexpr uint16_t gate_coil = 0;

unsigned setting(const char* name, unsigned usual) {
    const char* given = getenv(name);
    const unsigned value = given ? std::stoul(given) : usual;
    std::cout << name << '=' << value << '\n' << std::flush;
    return value;
}

struct Part {
    double place; // The part enters the beam when the belt has gone this far.
    bool is_good;
    bool is_announced = false;
    bool is_passed = false;       // True if the daemon has acknowledged a pass for the part.
    bool is_hit = false;          // True if a pulse has started for the part.
    bool meets_open_gate = false; // True if an earlier pulse had not ended when the part came.
};

struct Tally {
    unsigned parts = 0;
    unsigned unseen = 0;
    unsigned pulses_due = 0;
    unsigned pulses_given = 0; // This counts only pulses that were due.
    unsigned bad_through = 0;
    unsigned missed = 0;
};

// A conveyor with its device. Its place and its trigger are functions of the time alone, so they
// stay right when the test stalls.
class Conveyor : Pinned {
public:
    Conveyor(unsigned index, unsigned parts, unsigned seed)
        : index_(index), device_(time_per_request, seed) {
        std::mt19937 random(~seed);
        const auto between = [&](int low, int high) {
            return std::uniform_int_distribution(low, high)(random);
        };
        first_count_ = between(45'000, 65'535);
        for (int place = between(500, 1000); parts_.size() < parts;
             place += between(least_spacing, most_spacing)) {
            parts_.push_back({static_cast<double>(place), between(0, 1) == 1});
            if (between(1, 30) == 1)
                outages_.emplace(place + between(-500, 500), between(150, 900));
        }
        device_.input = [this](Table table, uint16_t address, Time time) {
            return read_input(table, address, time);
        };
        device_.chance_of_loss = [this](const auto& request) { return chance_of_loss(request); };
    }

    unsigned channel(unsigned offset) const { return index_ * channels_per_line + offset; }
    std::string kind() const {
        return fmt::format("\"{}\" by {}", when(), is_by_distance() ? "distance" : "time");
    }

    std::string config() const {
        std::string text =
            fmt::format("[device.bus{0}]\n{1}timeout = '100ms'\n"
                        "[device.belt{0}]\ndriver = 'track'\ntrigger = {2}\n{3}\n",
                        index_, device_.keys(), channel(trigger),
                        is_by_distance() ? fmt::format("encoder = {}", channel(encoder)) : "");
        const auto add = [&](unsigned offset, std::string_view device, std::string_view keys) {
            text += fmt::format("[channel.{}]\ndevice = '{}{}'\n{}\n", channel(offset), device,
                                index_, keys);
        };
        add(trigger, "bus", "table = 'discrete'\naddress = 0");
        add(encoder, "bus", "table = 'input'\naddress = 0");
        add(gate, "bus",
            fmt::format("table = 'coil'\naddress = {}\ndirection = 'output'\npulse = '100ms'\n"
                        "track = 'belt{}'\nwhen = '{}'\nat = {}",
                        gate_coil, index_, when(),
                        is_by_distance() ? std::to_string(gate_distance)
                                         : fmt::format("'{}ms'", gate_distance)));
        add(lamp, "bus", "table = 'coil'\naddress = 10\ndirection = 'output'");
        add(part, "belt", "field = 'part'");
        add(pass, "belt", "field = 'pass'");
        add(fail, "belt", "field = 'fail'");
        add(missed, "belt", "field = 'missed'");
        for (unsigned offset = first_register; offset < channels_per_line; ++offset)
            add(offset, "bus", fmt::format("table = 'input'\naddress = {}", 2 * offset));
        return text;
    }

    void start() { started_ = now(); }

    bool has_finished() const {
        const auto& record = device_.record();
        return std::ssize(record) > requests_to_count &&
               place_at(record.end()[-requests_to_count - 1].received.latest) > end();
    }

    // Returns the part that the daemon has just announced, which is the last that the trigger
    // showed.
    Part& announce() {
        BOOST_TEST_REQUIRE(shown_, name() << " announced a part before the first one came");
        BOOST_TEST(!shown_->is_announced, name(*shown_) << " was announced twice");
        shown_->is_announced = true;
        return *shown_;
    }

    void note_missed(uint32_t total) { counted_at_.resize(total, now()); }

    void judge(Tally& tally) {
        follow_gate();
        check_missed();
        tally.missed += counted_at_.size();
        for (const Part& each : parts_) {
            const bool is_moved = each.is_hit || each.meets_open_gate;
            ++tally.parts;
            tally.unseen += !each.is_announced;
            tally.pulses_due += each.is_good == opens_for_passed();
            tally.pulses_given += each.is_good == opens_for_passed() && each.is_hit;
            tally.bad_through += !each.is_good && is_moved == opens_for_passed();
        }
    }

private:
    bool opens_for_passed() const { return index_ % 2 == 1; }
    bool is_by_distance() const { return index_ / 2 % 2 == 1; }
    std::string_view when() const { return opens_for_passed() ? "passed" : "rejected"; }
    bool wants_pulse(const Part& each) const { return each.is_passed == opens_for_passed(); }
    double end() const { return parts_.back().place + gate_distance + least_spacing; }

    std::string name() const { return fmt::format("belt{} ({})", index_, kind()); }
    std::string name(const Part& each) const {
        return fmt::format("{}: the {} part at {}", name(), each.is_good ? "good" : "bad",
                           each.place);
    }

    // A belt whose gate goes by distance changes its speed.
    double place_at(Time time) const {
        if (time <= started_)
            return 0;
        const double elapsed = std::chrono::duration<double, std::milli>(time - started_).count();
        return is_by_distance() ? 0.9 * elapsed + 100 * std::sin(elapsed / 1000) : elapsed;
    }

    uint16_t read_input(Table table, uint16_t address, Time time) {
        const double place = place_at(time);
        if (table == Table::input)
            return address == 0 ? static_cast<uint16_t>(first_count_ + static_cast<int>(place)) : 0;
        const auto next = std::ranges::upper_bound(parts_, place, {}, &Part::place);
        if (next == parts_.begin() || place >= next[-1].place + part_length)
            return 0;
        shown_ = &next[-1];
        return 1;
    }

    // The trigger loses little, since each of its gaps adds to `missed` and could hide a part that
    // was not counted. The gate loses much, so that a short run has parts that must be counted.
    double chance_of_loss(const SlowModbus::Request& request) const {
        const double place = place_at(request.received.latest);
        if (place == 0 || place > end())
            return 0;
        if (const auto next = outages_.upper_bound(place);
            next != outages_.begin() && place < std::prev(next)->first + std::prev(next)->second)
            return 1;
        if (request.sets_coil(gate_coil).has_value())
            return 0.1;
        return request.table == Table::discrete ? 0.003 : 0.015;
    }

    // Where the time of a write is in doubt, the daemon gets the benefit.
    void follow_gate() {
        std::optional<double> opened;
        for (const SlowModbus::Request& request : device_.record()) {
            const std::optional<bool> level = request.sets_coil(gate_coil);
            if (!level || *level == opened.has_value())
                continue;
            const double earliest = place_at(request.received.earliest) - gate_distance;
            const double latest = place_at(request.received.latest) - gate_distance;
            if (*level) {
                check_start(earliest, latest);
                opened = latest;
                continue;
            }
            for (Part& each : parts_)
                each.meets_open_gate |= *opened < each.place && each.place + overlap < earliest;
            opened.reset();
        }
        BOOST_TEST(!opened, name() << " left its gate open");
    }

    // The arguments bound the place on the belt that was at the gate when a pulse started.
    void check_start(double earliest, double latest) {
        bool is_right = false;
        const Part* nearest = &parts_.front();
        for (Part& each : parts_) {
            // The encoder shows only whole counts.
            if (wants_pulse(each) && latest >= each.place - 1 && earliest <= each.place + reach)
                is_right = each.is_hit = true;
            if (std::abs(each.place - latest) < std::abs(nearest->place - latest))
                nearest = &each;
        }
        BOOST_TEST(is_right, fmt::format("{} wanted {} pulse, and one started {:+.0f} to {:+.0f} "
                                         "counts from it",
                                         name(*nearest), wants_pulse(*nearest) ? "a" : "no",
                                         earliest - nearest->place, latest - nearest->place));
    }

    // Returns the time by which the daemon must have counted a part.
    Time deadline_for(const Part& each) const {
        const auto& record = device_.record();
        const auto gone = std::ranges::partition_point(record, [&](const auto& request) {
            return place_at(request.received.latest) <= each.place + gate_distance + least_spacing;
        });
        return record.end() - gone > requests_to_count ? gone[requests_to_count].received.latest
                                                       : never;
    }

    // Each part that went wrong needs a step of `missed` of its own, from about its time on the
    // belt. Parts that went by unseen one after another may share a step, since they were in one
    // gap.
    void check_missed() const {
        auto step = counted_at_.begin();
        double last_seen = 0;
        for (auto each = parts_.begin(); each != parts_.end(); ++each) {
            const double since = last_seen;
            std::string_view trouble;
            if (each->is_announced) {
                last_seen = each->place;
                if (wants_pulse(*each) && !each->is_hit && !each->meets_open_gate)
                    trouble = "got no pulse";
                else if (!wants_pulse(*each) && each->meets_open_gate)
                    trouble = "met an open gate";
            } else if (each + 1 == parts_.end() || each[1].is_announced) {
                trouble = "went by unseen";
            }
            if (trouble.empty())
                continue;
            step = std::find_if(step, counted_at_.end(),
                                [&](Time time) { return place_at(time) >= since; });
            const bool is_counted = step != counted_at_.end() && *step <= deadline_for(*each);
            BOOST_TEST(is_counted, name(*each) << ' ' << trouble << ", and was not counted");
            step += is_counted;
        }
    }

    unsigned index_;
    SlowModbus device_;
    std::vector<Part> parts_;
    std::map<double, double> outages_; // The device is silent from each place for a length.
    int first_count_;
    Time started_ = never;
    Part* shown_ = nullptr;
    std::vector<Time> counted_at_; // This has the time of each step of `missed`.
};

// The application gives each part its verdict, and watches `missed`. It never waits for the daemon.
class Inspector {
public:
    Inspector(const Daemon& daemon, std::deque<Conveyor>& lines)
        : lines_(lines), events_(daemon), verdicts_(daemon) {
        for (const Conveyor& line : lines)
            for (const Channel offset : {part, missed})
                BOOST_TEST_REQUIRE(events_.ask(fmt::format("A {}", line.channel(offset))) == "");
        events_.send("L\n");
    }

    void work() {
        while (contains(events_.pending(), "\n"))
            if (const auto event = vaio::parse_reading(events_.line()))
                take(lines_.at(event->channel / channels_per_line), event->channel, event->value);
        for (; contains(verdicts_.pending(), "\n"); judged_.pop_front())
            judged_.front()->is_passed = verdicts_.line().empty() && judged_.front()->is_good;
    }

    bool is_idle() const { return judged_.empty(); }

private:
    void take(Conveyor& line, unsigned channel, uint32_t value) {
        if (channel == line.channel(missed))
            return line.note_missed(value);
        if (value == 0)
            return;
        Part& announced = line.announce();
        judged_.push_back(&announced);
        verdicts_.send(
            fmt::format("O {} {}\n", line.channel(announced.is_good ? pass : fail), value));
    }

    std::deque<Conveyor>& lines_;
    Client events_;
    Client verdicts_;
    std::deque<Part*> judged_; // These parts' verdicts have had no reply yet.
};

// One client reads every input again and again, and one for each line writes its lamp.
class Load {
public:
    Load(const Daemon& daemon, const std::deque<Conveyor>& lines) {
        add(daemon, "I\n");
        for (const Conveyor& line : lines)
            add(daemon, fmt::format("O {} 1\n", line.channel(lamp)));
    }

    void work() {
        if (now() < next_)
            return;
        next_ = now() + 200ms;
        for (auto& [command, client] : clients_) {
            const std::string_view reply = client.pending();
            if (reply == "\n" || reply.ends_with("\n\n") || reply.starts_with("E ")) {
                client.take(reply.size());
                client.send(command);
            }
        }
    }

private:
    void add(const Daemon& daemon, const std::string& command) {
        clients_.try_emplace(command, daemon).first->second.send(command);
    }

    std::map<std::string, Client> clients_;
    Time next_;
};

void run_belts(const Daemon& daemon, std::deque<Conveyor>& lines) {
    Client client(daemon);
    for (const Conveyor& line : lines) {
        client.wait_for_value(line.channel(trigger), 0);
        client.insist(line.channel(lamp), 1);
    }
    Inspector inspector(daemon, lines);
    Load load(daemon, lines);
    for (Conveyor& line : lines)
        line.start();
    const auto has_finished = [&] {
        inspector.work();
        load.work();
        return inspector.is_idle() && std::ranges::all_of(lines, &Conveyor::has_finished);
    };
    wait_until(has_finished, "the last part to leave the belt");
}

// Runs new conveyors to their end and judges them. Returns a tally for each kind of gate.
std::map<std::string, Tally> run_shift(unsigned line_count, unsigned parts_per_line,
                                       std::mt19937& seeds) {
    std::deque<Conveyor> lines;
    std::string config;
    for (unsigned index = 0; index < line_count; ++index)
        config += lines.emplace_back(index, parts_per_line, seeds()).config();
    const Daemon daemon(config);
    run_belts(daemon, lines);

    std::map<std::string, Tally> tallies;
    for (Conveyor& line : lines)
        line.judge(tallies[line.kind()]);
    for (const auto& [kind, tally] : tallies)
        std::cout << fmt::format(
            "{}: {} parts, {} unseen, {} of {} pulses, {} bad parts through, missed = {}\n", kind,
            tally.parts, tally.unseen, tally.pulses_given, tally.pulses_due, tally.bad_through,
            tally.missed);
    return tallies;
}

// A daemon must not pass by counting every part as missed, or by never firing one kind of gate.
bool has_sorted_most(const std::map<std::string, Tally>& tallies) {
    Tally all;
    for (const auto& [kind, tally] : tallies) {
        if (tally.pulses_given <= tally.pulses_due / 8)
            return false;
        all.parts += tally.parts;
        all.pulses_due += tally.pulses_due;
        all.pulses_given += tally.pulses_given;
        all.missed += tally.missed;
    }
    return all.pulses_given > all.pulses_due / 2 && all.missed < all.parts;
}

} // namespace

BOOST_AUTO_TEST_CASE(parts_are_sorted_or_counted_on_a_slow_and_lossy_bus) {
    std::mt19937 seeds(setting("CONVEYOR_SEED", 1));
    const unsigned line_count = setting("CONVEYOR_LINES", 16);
    const unsigned parts_per_line = (setting("CONVEYOR_PARTS", 208) + line_count - 1) / line_count;
    patience += parts_per_line * 2s;

    // When the machine stalls often, the daemon rightly gives up on many parts. A shift that sorted
    // too few is therefore followed by another. A wrong pulse or an uncounted part fails any shift.
    bool is_enough = false;
    for (int shift = 0; shift < most_shifts && !is_enough && has_passed(); ++shift)
        is_enough = has_sorted_most(run_shift(line_count, parts_per_line, seeds));
    BOOST_TEST(is_enough, "too few parts were sorted");
}
