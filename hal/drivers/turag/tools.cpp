#include "hal/drivers/turag/tools.h"

#include <bitset>

#include "hal/device/scan.h"
#include "hal/drivers/turag/facts.h"
#include "hal/io/log.h"
#include "proto/text.h"

namespace vaiod::turag {
namespace {

constexpr unsigned attempts = 3;
constexpr std::array checksums{Checksum::crc8, Checksum::xor8};

bool is_fatal(const Error& error) {
    return error && error.trouble != Trouble::silent;
}

Result<Bytes> insist(const Peer& peer, const Request& request) {
    for (unsigned attempt = 1;; ++attempt)
        if (Result<Bytes> reply = peer.ask(request);
            reply || is_fatal(reply.error()) || attempt == attempts)
            return reply;
}

// Tries both kinds of checksum, and leaves the peer with the kind that was answered.
Result<Bytes> insist_with_either(Peer& peer, const Request& request) {
    Result<Bytes> reply = insist(peer, request);
    if (reply || is_fatal(reply.error()) || is_damage(reply.error()))
        return reply;
    peer.checksum = other(peer.checksum);
    return insist(peer, request);
}

// Calls `use` and asks the device in turn, until `facts` has all that `use` wants.
Error learn(Facts& facts, const Peer& peer, const std::function<void()>& use) {
    for (unsigned misses = 0; use(), !facts.is_complete();) {
        bool expected = false;
        Error error = facts.learn(peer, expected);
        misses = error ? misses + !expected : 0;
        if (is_fatal(error) || misses == attempts)
            return error;
    }
    return {};
}

std::string summary(const DeviceInfo& info, const Facts::Texts& texts) {
    return fmt::format(R"("{}", version "{}", uuid {}, checksum {})", printable(texts.name, 80),
                       printable(texts.version, 80), info.uuid ? format_uuid(info.uuid) : "none",
                       name_of(info.checksum));
}

enum class Search { address, uuid, chain };

class Scanner {
public:
    Scanner(Line& line, ScanReport& report) : line_(line), report_(report) {}

    Error run(Search search) {
        if (search != Search::address) {
            constexpr std::string_view warning =
                "This search wipes the addresses of all devices that have a UUID, preset ones too; "
                "a restart brings a preset address back";
            log(Level::warning, "{}", warning);
            report_.comment(warning);
            if (Error error = tell(broadcast::drop_addresses))
                return error;
        }
        // After the addresses were wiped, this loop finds the legacy devices, which keep theirs.
        for (uint8_t address = 1; address <= highest_address; ++address)
            if (Error error = try_address(address))
                return error;
        if (Error error = search == Search::chain ? walk_chain() : Error{})
            return error;
        for (Checksum kind : checksums)
            if (Error error = search != Search::address ? search_uuids(kind) : Error{})
                return error;

        for (const Found& device : found_) {
            report_.progress(fmt::format("Reading the device at address {}", device.address));
            Error error = list(device);
            if (error.trouble == Trouble::link_lost)
                return error;
            if (error)
                report_.comment(fmt::format("Address {}: {}", device.address, error.text));
        }
        return {};
    }

private:
    struct Found {
        uint8_t address;
        Checksum checksum;
        // The UUID is set if the scan itself gave the device its address.
        uint32_t uuid = 0;
    };

    Error tell(uint8_t order) {
        for (Checksum kind : checksums)
            if (const Result<bool> sent = line_.announce(kind, tell_all(order)); !sent)
                return sent.error();
        return {};
    }

    Error try_address(uint8_t address) {
        report_.progress(fmt::format("Trying address {} of {}", address, highest_address));
        for (Checksum kind : checksums) {
            const Peer peer{line_, address, kind};
            Result<Bytes> reply = peer.ask(ask_info());
            if (is_damage(reply.error()))
                reply = insist(peer, ask_info());
            if (is_fatal(reply.error()))
                return reply.error();
            if (is_damage(reply.error()))
                report_.comment(fmt::format("Address {}: {}", address, reply.error().text));
            if (reply && decode_info(*reply).checksum == kind)
                found_.push_back({address, kind});
            if (reply || is_damage(reply.error()))
                taken_.set(address);
        }
        return {};
    }

    Error assign(Checksum kind, uint32_t uuid) {
        uint8_t address = 1;
        while (address <= highest_address && taken_[address])
            ++address;
        if (address > highest_address)
            return failure("Could not give {} an address: all are in use", format_uuid(uuid));
        const Result<Bytes> reply =
            insist({line_, broadcast_address, kind}, set_address(uuid, address));
        if (!reply)
            return reply.error();
        taken_.set(address);
        found_.push_back({address, kind, uuid});
        return {};
    }

    // Each device cuts the line behind it, so that only the nearest one without an address answers.
    // Where several answer, the UUID search takes over.
    Error walk_chain() {
        if (Error error = tell(broadcast::disconnect))
            return error;
        Checksum kind = Checksum::crc8;
        for (unsigned misses = 0; misses < 2 * checksums.size();) {
            report_.progress(fmt::format("Following the chain: {} found", found_.size()));
            const Result<Bytes> reply = line_.ask(broadcast_address, kind, ask_unassigned());
            Error error = reply ? assign(kind, load_le(*reply)) : reply.error();
            if (!error)
                error = tell(broadcast::connect);
            if (is_fatal(error))
                return error;
            misses = error ? misses + 1 : 0;
            kind = error ? other(kind) : kind;
        }
        return tell(broadcast::connect);
    }

    // Finds the devices that have no address, one at a time, by searching their UUIDs bit by bit.
    Error search_uuids(Checksum kind) {
        for (unsigned misses = 0; misses < attempts;) {
            report_.progress(fmt::format("Searching for UUIDs: {} found", found_.size()));
            uint32_t uuid = 0;
            for (uint8_t bits = 0; bits <= 32; ++bits) {
                const Result<bool> any = line_.announce(kind, search_unassigned(bits, uuid));
                if (!any || (!*any && bits == 0))
                    return any.error();
                if (!*any)
                    uuid |= uint32_t{1} << (bits - 1);
            }
            Error error = assign(kind, uuid);
            if (is_fatal(error))
                return error;
            misses = error ? misses + 1 : 0;
        }
        report_.comment("The UUID search ended early: what it found does not answer; check the "
                        "line's bias resistors");
        return {};
    }

    Error list(const Found& device) {
        const Peer peer{line_, device.address, device.checksum};
        const Result<Bytes> reply = insist(peer, ask_info());
        if (!reply)
            return reply.error();
        const DeviceInfo info = decode_info(*reply);
        if (info.protocol != simple_io_protocol)
            return failure("It speaks protocol {}, not Simple IO", info.protocol);

        Facts facts;
        facts.start(info);
        if (Error error = learn(facts, peer, [&] { facts.counts(); }))
            return error;
        if (Error error = check_counts(facts.counts()))
            return error;
        Facts::Texts texts;
        std::vector<std::pair<std::string, ScanReport::Lines>> channels;
        if (Error error = learn(facts, peer, [&] {
                texts = facts.texts();
                channels.clear();
                for (Type type : all_types)
                    for (uint8_t index = 0; index < facts.counts()[type]; ++index)
                        channels.push_back(describe(device, facts, {type, index}));
            }))
            return error;

        if (!report_.has_devices())
            report_.device("turag", "turag");
        report_.comment(fmt::format("Address {}: {}", device.address, summary(info, texts)));
        for (const auto& [name, keys] : channels)
            report_.channel(name, keys);
        return {};
    }

    static std::pair<std::string, ScanReport::Lines> describe(const Found& device, Facts& facts,
                                                              Channel channel) {
        ScanReport::Lines keys{device.uuid ? "uuid = " + format_uuid(device.uuid)
                                           : fmt::format("address = {}", device.address),
                               ScanReport::quote("type", name_of(channel.type)),
                               fmt::format("index = {}", channel.index)};
        if (channel.type == Type::analog_out)
            if (const Facts::Pwm pwm = facts.pwm(channel); pwm.maximum)
                keys.push_back(fmt::format("range = [0, {}] # {}", *pwm.maximum, pwm.text()));
        if (is_output(channel.type))
            keys.insert(keys.end(), {R"(initial = "keep")", R"(safe = "keep")"});
        std::string name = facts.label(channel);
        if (name.empty())
            name = fmt::format("{}_{}", name_of(channel.type), channel.index);
        return {name, keys};
    }

    Line& line_;
    ScanReport& report_;
    std::vector<Found> found_;
    std::bitset<highest_address + 1> taken_;
};

enum class Action { info, clear_counters, assign };

Result<std::string> report(const Peer& peer, const DeviceInfo& info) {
    Facts facts;
    facts.start(info);
    if (Error error = learn(facts, peer, [&] { facts.texts(); }))
        return error;
    std::string text = summary(info, facts.texts());
    if (info.uptime_frequency != 0) {
        const Result<Bytes> ticks = insist(peer, ask_uptime());
        if (!ticks)
            return ticks.error();
        text += fmt::format(", uptime {}s", load_le(*ticks) / info.uptime_frequency);
    }
    if (!info.has_counters)
        return text;
    const Result<Bytes> counters = insist(peer, ask_counters());
    if (!counters)
        return counters.error();
    for (const auto& [name, count] : decode_counters(*counters))
        text += fmt::format(", {} {}", name, count);
    return text;
}

Result<std::string> control(Line& line, Action action, uint8_t address, uint32_t uuid) {
    Peer peer{line, address};
    const Result<Bytes> reply = insist_with_either(peer, ask_info());
    if (!reply && (action != Action::assign || is_fatal(reply.error()) || is_damage(reply.error())))
        return reply.error();
    if (action == Action::info)
        return report(peer, decode_info(*reply));
    if (action == Action::clear_counters) {
        if (const Result<Bytes> cleared = insist(peer, clear_counters()); !cleared)
            return cleared.error();
        return fmt::format("Cleared the counters of address {}", address);
    }

    if (reply && decode_info(*reply).uuid != uuid)
        return failure("Could not assign address {}: another device has it; choose another",
                       address);
    Peer all{line, broadcast_address};
    const Result<Bytes> accepted = insist_with_either(all, set_address(uuid, address));
    if (!accepted)
        return accepted.error();
    if (accepted->front() != 1)
        return failure("Could not assign address {}: the device refused", address);
    return fmt::format("{} has address {} until it restarts", format_uuid(uuid), address);
}

} // namespace

Driver::Scan read_scan(Keys& keys) {
    const SerialSettings serial = read_serial(keys);
    const Duration timeout = read_timeout(keys).value_or(20ms);
    const Search search =
        keys["search"]
            .choice<Search>(
                {{"address", Search::address}, {"uuid", Search::uuid}, {"chain", Search::chain}})
            .value_or(Search::address);
    return [=](ScanReport& report) {
        report.omit("search");
        Line line(serial, timeout);
        if (Error error = line.open())
            return error;
        return Scanner(line, report).run(search);
    };
}

Driver::Control read_control(Keys& keys) {
    const SerialSettings serial = read_serial(keys);
    const Duration timeout = read_timeout(keys).value_or(50ms);
    const Action action = keys.need("action", R"("info")")
                              .choice<Action>({{"info", Action::info},
                                               {"clear_counters", Action::clear_counters},
                                               {"assign", Action::assign}})
                              .value_or(Action::info);
    const uint8_t address = keys.need("address", "1").integer(1, highest_address).value_or(1);
    const uint32_t uuid =
        action == Action::assign ? read_uuid(keys.need("uuid", "0xa1b2c301")).value_or(0) : 0;
    return [=]() -> Result<std::string> {
        Line line(serial, timeout);
        if (Error error = line.open())
            return error;
        return control(line, action, address, uuid);
    };
}

} // namespace vaiod::turag
