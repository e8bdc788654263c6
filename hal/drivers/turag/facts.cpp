#include "hal/drivers/turag/facts.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdlib>

#include "proto/text.h"

namespace vaiod::turag {
namespace {

// A device also stays silent about what it does not have, so a silence is believed only when it
// repeats.
constexpr unsigned silences_to_believe = 3;
constexpr size_t longest_extended_info = extended_info_header + 2 * UINT8_MAX;

// Returns true if a device that ignores one request will ignore the other too. A firmware has most
// commands for all its channels or for none, but each channel may lack a label.
bool shares_fate(const Request& one, const Request& another) {
    const uint8_t command = one.bytes[0];
    if (command == command::base || command == command::label || command == command::label_size)
        return one == another;
    return command == another.bytes[0];
}

} // namespace

std::string format_uuid(uint32_t uuid) {
    return fmt::format("{:#010x}", uuid);
}

std::array<std::pair<std::string_view, std::string>, 4> decode_counters(Bytes data) {
    const auto at = [&](size_t index) {
        return std::to_string(load_le(data.subspan(4 * index, 4)));
    };
    return {{{"good_packets", at(0)},
             {"overflows", at(1)},
             {"lost_packets", at(2)},
             {"bad_checksums", at(3)}}};
}

Error check_counts(const Counts& counts) {
    for (Type type : all_types)
        if (counts[type] > channels_per_type)
            return failure("Could not use the device: it claims {} of {}, and Simple IO allows {}",
                           counts[type], name_of(type), channels_per_type);
    return {};
}

std::string Facts::Pwm::text() const {
    const auto show = [](auto number) { return number ? std::to_string(*number) : "unknown"; };
    return fmt::format("max {}, {} Hz, ramp_speed {}", show(maximum), show(frequency), show(speed));
}

void Facts::start(const DeviceInfo& info) {
    if (info != info_)
        unanswered_.clear();
    info_ = info;
    answers_.clear();
    open_.reset();
}

void Facts::retry_unanswered() {
    if (unanswered_.empty() || now() < retry_at_)
        return;
    std::erase_if(unanswered_, [](auto& request) { return request.bytes[0] != command::base; });
    retry_pause_ = std::min<Duration>(2 * retry_pause_, 10min);
    retry_at_ = now() + retry_pause_;
}

Error Facts::learn(const Peer& peer, bool& expected) {
    Question& question = *open_;
    // A silence counts only once the device has shown that it is still there.
    if (question.needs_ping) {
        if (const Result<Bytes> reply = peer.ask(ping()); !reply)
            return reply.error();
        question.needs_ping = false;
        if (++question.silences == silences_to_believe) {
            unanswered_.push_back(question.request);
            open_.reset();
        }
        return {};
    }
    const Result<Bytes> reply = peer.ask(question.request);
    if (!reply) {
        // A damaged reply shows that the device has an answer, so only its texts may then be left
        // out.
        const bool dispensable =
            !is_damage(reply.error()) || question.request.bytes[0] == command::base;
        expected = question.needs_ping = !question.required && dispensable;
        return reply.error();
    }
    answers_[question.request].assign(reply->begin(), reply->end());
    open_.reset();
    return {};
}

std::optional<Bytes> Facts::answer(const Request& request, bool required) {
    if (const auto found = answers_.find(request); found != answers_.end())
        return found->second;
    const auto is_alike = [&](const Request& silent) { return shares_fate(silent, request); };
    if (!open_ && std::none_of(unanswered_.begin(), unanswered_.end(), is_alike))
        open_ = Question{request, required};
    return std::nullopt;
}

std::optional<uint32_t> Facts::number(const Request& request, bool required) {
    const std::optional<Bytes> data = answer(request, required);
    return data ? std::optional(load_le(*data)) : std::nullopt;
}

std::string Facts::text(const Request& request) {
    const Bytes data = request.reply_size == 0 ? Bytes{} : answer(request).value_or(Bytes{});
    return {data.begin(), data.end()};
}

Counts Facts::counts() {
    Counts counts;
    for (Type type : all_types)
        counts[type] = number(ask_count(type), true).value_or(0);
    return counts;
}

Facts::Texts Facts::texts() {
    if (info_.legacy)
        return {text({{command::base, base::name}, info_.name_size}),
                text({{command::base, base::version}, info_.version_size})};
    if (info_.extended_info_size > longest_extended_info)
        return {};
    const std::string all = text({{command::base, base::extended_info}, info_.extended_info_size});
    if (all.size() < extended_info_header)
        return {};
    const std::string both = all.substr(extended_info_header);
    const size_t name_size = std::min<size_t>(static_cast<uint8_t>(all[1]), both.size());
    return {both.substr(0, name_size), both.substr(name_size, static_cast<uint8_t>(all[2]))};
}

std::string Facts::label(Channel channel) {
    const uint16_t size = number(ask_about(command::label_size, channel, 1)).value_or(0);
    return text(ask_about(command::label, channel, size));
}

Result<Channel> Facts::find(Type type, std::string_view label) {
    std::optional<Channel> found;
    std::string others;
    const auto count = std::min<uint8_t>(counts()[type], channels_per_type);
    for (uint8_t index = 0; index < count; ++index) {
        const std::string text = this->label({type, index});
        if (text == label && found)
            return failure(R"(Could not find {} "{}": {} and {} both have that label; use index)",
                           name_of(type), label, found->index, index);
        if (text == label)
            found = Channel{type, index};
        else if (!text.empty())
            others += fmt::format(R"({}"{}")", others.empty() ? "" : ", ", printable(text, 40));
    }
    if (found)
        return *found;
    return failure(R"(Could not find {} "{}": the device has {}; check the label, or use index)",
                   name_of(type), label, others.empty() ? "no labels of that type" : others);
}

std::optional<double> Facts::factor(Channel input) {
    const auto factor =
        std::bit_cast<float>(number(ask_about(command::factor, input, 4)).value_or(0));
    if (!std::isnormal(factor))
        return std::nullopt;
    // The float is converted through its shortest decimal form, or 0.1 would become 0.10000000149.
    return std::strtod(fmt::format("{}", factor).c_str(), nullptr);
}

Facts::Pwm Facts::pwm(Channel output) {
    Pwm pwm{number(ask_about(command::maximum, output, 2)),
            number(ask_about(command::frequency, output, 4)),
            number(ask_about(command::ramp_speed, output, 2))};
    if (pwm.maximum == 0)
        pwm.maximum.reset();
    return pwm;
}

} // namespace vaiod::turag
