#include "hal/drivers/modbus/unit.h"

#include <algorithm>

namespace vaiod::modbus {
namespace {

Raw decode(const ValuePoint& point, const Unit::Words& words) {
    const size_t high = point.low_word_first;
    const Raw value = point.place.size == 1 ? words[0] : Raw{words[high]} << 16 | words[1 - high];
    return value > point.limits.hi ? value + 2 * point.limits.lo : value;
}

Unit::Words encode(const ValuePoint& point, Raw value) {
    const auto low = static_cast<uint16_t>(value);
    const auto high = static_cast<uint16_t>(value >> 16);
    if (point.place.size == 1)
        return {low, 0};
    return point.low_word_first ? Unit::Words{low, high} : Unit::Words{high, low};
}

// Whether a shorter request might be answered.
bool may_concern_a_part(const Error& refusal) {
    const Exception exception = exception_of(refusal);
    return exception == Exception::illegal_address || exception == Exception::illegal_value ||
           exception == Exception::device_failure;
}

} // namespace

// A refused read faults nothing here: an input's poll tells, and an output may be write-only.
Error Unit::set_up(Batch& batch) {
    if (batch.anew) {
        cuts_.clear();
        found_.clear();
        to_verify_.clear();
        was_silent_ = false;
    }
    probe_ = batch.items.empty() ? Place{Table::holding} : batch.items[0].as<ValuePoint>().place;

    Readings readings;
    std::set<Place> verified;
    for (const Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        if (!item.value && !item.is_ready && !found_.contains(point.place))
            readings[point.place];
        if (point.verify && item.is_ready)
            verified.insert(point.place);
    }
    std::erase_if(written_, [&](const auto& entry) { return !verified.contains(entry.first); });
    Error error = read(readings);
    std::erase_if(readings, [](const auto& entry) { return !entry.second.is_answered; });
    found_.merge(readings);
    if (error)
        return error;

    for (Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        if (item.value || item.is_ready)
            continue;
        if (const Reading& reading = found_[point.place]; reading.refusal)
            item.why_no_value = reading.refusal.text;
        else
            item.value = decode(point, reading.words);
    }
    found_.clear();
    return {};
}

Error Unit::poll(Batch& batch) {
    Readings readings;
    for (const Batch::Item& item : batch.items)
        readings[item.as<ValuePoint>().place];
    if (was_silent_ || (to_verify_.empty() && (batch.items.empty() || verify_at_ <= now()))) {
        follows_silence_ = std::exchange(was_silent_, false);
        for (const auto& [place, written] : written_)
            to_verify_.insert(place);
    }
    for (const Place& place : to_verify_)
        readings[place];
    Error error = read(readings);
    if (error && error.cause != Cause::interrupted)
        return error;

    for (Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        if (const Reading& reading = readings[point.place]; reading.is_answered) {
            item.error = reading.refusal;
            item.value = decode(point, reading.words);
        }
    }
    Error restart = verify(readings);
    return restart ? restart : error;
}

// Modbus does not tell of a restart, but an output that has lost its value does. One that was never
// seen to hold it may be a command that clears itself, and counts only after a silence.
Error Unit::verify(const Readings& readings) {
    for (const auto& [place, reading] : readings) {
        if (!reading.is_answered || to_verify_.erase(place) == 0)
            continue;
        verify_at_ = now() + verify_every_;
        const auto written = written_.find(place);
        if (written == written_.end() || reading.refusal)
            continue;
        if (reading.words == written->second.words)
            written->second.seen = true;
        else if (!written->second.seen && !follows_silence_)
            written_.erase(written);
        else
            return failure("Could not find the written value in {} {}: the device has restarted; "
                           "if something else changes it, set verify = false",
                           has_bits(place.table) ? "coil" : "holding register", place.address)
                .as(Cause::restarted);
    }
    return {};
}

Error Unit::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    const auto& point = item.as<ValuePoint>();
    const Words words = encode(point, *item.value);
    Error error = send(point.place, words);
    if (!error && point.verify)
        written_[point.place] = {words};
    if (error.cause == Cause::silent) {
        written_.erase(point.place); // it may have arrived
        was_silent_ = true;
    }
    return error;
}

// Some devices have only the functions that write several.
Error Unit::send(const Place& place, const Words& words) {
    const bool is_coil = place.table == Table::coil;
    if (place.size == 1) {
        Error error = is_coil ? client_.write_coil(id_, place.address, words[0])
                              : client_.write_register(id_, place.address, words[0]);
        if (exception_of(error) != Exception::illegal_function)
            return error;
    }
    const std::span values(words.data(), place.size);
    return is_coil ? client_.write_coils(id_, place.address, values)
                   : client_.write_registers(id_, place.address, values);
}

// Makes one request at least. None spans an address that has no channel, since to read a register
// can have an effect.
Error Unit::read(Readings& readings) {
    if (readings.empty())
        readings[probe_];
    for (auto first = readings.begin(); first != readings.end();) {
        const Place& start = first->first;
        const size_t most = has_bits(start.table) ? most_read_bits : most_read_registers;
        unsigned end = start.end();
        auto last = std::next(first);
        for (; last != readings.end(); ++last) {
            const Place& place = last->first;
            if (place.table != start.table || place.address > end ||
                place.end() - start.address > most || cuts_.contains(place))
                break;
            end = std::max(end, place.end());
        }
        if (Error error = read_together(first, last)) {
            was_silent_ = was_silent_ || error.cause != Cause::interrupted;
            return error;
        }
        first = last;
    }
    return {};
}

// Halves a request that is refused, until the places at fault stand alone.
Error Unit::read_together(Readings::iterator first, Readings::iterator last) {
    const Place& start = first->first;
    unsigned end = 0;
    for (auto entry = first; entry != last; ++entry)
        end = std::max(end, entry->first.end());
    if (Error error = client_.interruption())
        return error;
    std::vector<uint16_t> values(end - start.address);
    Error error = client_.read(id_, start.table, start.address, values);
    if (error && error.cause != Cause::refused)
        return error;

    if (const auto count = std::distance(first, last); count > 1 && may_concern_a_part(error)) {
        const auto middle = std::next(first, count / 2);
        cuts_.insert(middle->first);
        const Error first_error = read_together(first, middle);
        return first_error ? first_error : read_together(middle, last);
    }
    for (auto entry = first; entry != last; ++entry) {
        auto& [place, reading] = *entry;
        reading.refusal = error;
        reading.is_answered = true;
        std::copy_n(&values[place.address - start.address], place.size, reading.words.begin());
    }
    return {};
}

} // namespace vaiod::modbus
