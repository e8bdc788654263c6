#include "hal/drivers/modbus/unit.h"

#include <algorithm>

namespace vaiod::modbus {
namespace {

// Returns `words`, with the bits of `mask` taken from `other`.
Words blend(Words words, const Words& other, const Words& mask) {
    for (size_t i = 0; i < words.size(); ++i)
        words[i] = (words[i] & ~mask[i]) | (other[i] & mask[i]);
    return words;
}

Result<Raw> value_of(const Batch::Item& item, const Reading& reading) {
    return reading.error ? reading.error : item.as<ValuePoint>().decode(reading.words);
}

} // namespace

// A refused read faults no point here. An input is faulted by its poll, and an output may be
// write-only.
Error Unit::set_up(Batch& batch) {
    // If only an address was silent, the set-up goes on where it was.
    if (batch.anew && !(silent_set_ups_ > 0 && reader_.has_answered_probe())) {
        reader_.forget_cuts();
        found_.clear();
        to_verify_.clear();
        was_silent_ = false;
    }
    take_points(batch);

    Readings readings;
    std::set<Place> verified;
    for (const Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        // After a silence the inputs can wait, since the outputs must not wait for a bad address.
        const bool can_wait =
            point.direction == Direction::input && (silent_set_ups_ > 0 || may_clear(point));
        if (!item.value && !item.is_ready && !can_wait && !found_.contains(point.place))
            readings[point.place];
        if (point.verify && item.is_ready)
            verified.insert(point.place);
    }
    std::erase_if(written_, [&](const auto& entry) { return !verified.contains(entry.first); });
    // A unit whose registers may all clear on a read is not probed, unless it has been silent or a
    // channel shows whether it is there.
    const bool is_left_alone = !batch.has_online_point && silent_set_ups_ == 0 &&
                               !was_last_read_silent_ && !batch.items.empty() &&
                               std::ranges::all_of(batch.items, [this](const Batch::Item& item) {
                                   return may_clear(item.as<ValuePoint>());
                               });
    Error error = is_left_alone ? client_.check() : find_unit(readings, batch);
    std::erase_if(readings, [](const auto& entry) { return !entry.second.is_done; });
    found_.merge(readings);
    if (error)
        return error;

    for (Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        if (item.value || item.is_ready || !found_.contains(point.place))
            continue;
        item.read_during = found_[point.place].read_during;
        if (const Result<Raw> value = value_of(item, found_[point.place]))
            item.value = *value;
        else
            item.why_no_value = value.error().text;
    }
    found_.clear();
    return {};
}

void Unit::take_points(const Batch& batch) {
    // An input register is the last choice for a probe, since reading may clear it.
    inputs_.clear();
    std::vector<Place> places;
    for (const Batch::Item& item : batch.items) {
        places.push_back(item.as<ValuePoint>().place);
        if (item.point->direction == Direction::input)
            inputs_.emplace(places.back(), item.point);
    }
    std::stable_partition(places.begin(), places.end(), [&](const Place& place) {
        return has_bits(place.table) || !inputs_.contains(place);
    });
    if (places.empty())
        places.push_back({Table::holding});
    reader_.set_places(std::move(places));
}

// Makes a set-up's reads, and thereby learns whether the unit is there. Some units answer only
// writes, so one that has never answered a read is also sent a value that it is to get anyway. If
// there is no such value, a client's write must find the unit.
Error Unit::find_unit(Readings& readings, Batch& batch) {
    const auto owed = std::ranges::find_if(batch.items, [](const Batch::Item& item) {
        return item.value && !item.as<ValuePoint>().bit;
    });
    const bool may_write = !reader_.has_answered() && owed != batch.items.end();
    bool is_there = std::exchange(took_write_, false);
    Error error;
    if (!is_there && may_write && (silent_set_ups_ % 3 == 2 || !reader_.can_probe())) {
        error = write_value(owed->as<ValuePoint>(), *owed->value);
        is_there = !error || error.trouble == Trouble::refused;
    } else if (!is_there && batch.anew && !reader_.can_probe()) {
        error = Error{"Could not find the unit: it answers no read, so only a write can", ETIMEDOUT,
                      Trouble::silent};
    }
    if (!error || is_there)
        error = read(readings, batch);
    if (is_there && !reader_.has_answered() && error.trouble == Trouble::silent) {
        reader_.mute_all(error);
        error = read(readings, batch);
    }
    if (error.trouble == Trouble::interrupted)
        took_write_ = is_there;
    else
        silent_set_ups_ = error.trouble == Trouble::silent ? silent_set_ups_ + 1 : 0;
    batch.may_take_writes = !reader_.has_answered() && !may_write;
    return error;
}

Error Unit::read(Readings& readings, Batch& batch) {
    Error error = batch.is_guarding ? reader_.read_guards(readings) : reader_.read(readings);
    was_silent_ = was_silent_ || (error && error.trouble != Trouble::interrupted);
    was_last_read_silent_ = error.trouble == Trouble::silent;
    batch.again = error.trouble == Trouble::silent && reader_.has_answered_probe();
    return error;
}

Error Unit::poll(Batch& batch) {
    Readings readings;
    for (const Batch::Item& item : batch.items)
        readings[item.as<ValuePoint>().place];
    if (!batch.is_guarding)
        add_read_backs(batch, readings);
    const Readings asked = readings;
    Error error = read(readings, batch);
    if (error.trouble == Trouble::link_lost)
        return error;

    add_bystanders(batch, readings, asked);
    for (Batch::Item& item : batch.items) {
        const Reading& reading = readings[item.as<ValuePoint>().place];
        if (!reading.is_done)
            continue;
        item.read_during = reading.read_during;
        if (const Result<Raw> value = value_of(item, reading))
            item.value = *value;
        else
            item.error = value.error();
    }
    Error restart = verify(readings);
    return restart ? restart : error;
}

void Unit::add_read_backs(const Batch& batch, Readings& readings) {
    const bool is_due = !batch.is_resumed && (batch.items.empty() || verify_at_ <= now());
    if (was_silent_ || (to_verify_.empty() && is_due)) {
        follows_silence_ = std::exchange(was_silent_, false);
        for (const auto& [place, written] : written_)
            to_verify_.insert(place);
    }
    for (const Place& place : to_verify_)
        readings[place];
}

// Adds the inputs that were read unasked, since reading may have cleared them. Those are a probe's,
// and the other bits of a register that may clear.
void Unit::add_bystanders(Batch& batch, const Readings& readings, const Readings& asked) const {
    for (const auto& [place, reading] : readings) {
        if (!reading.is_done)
            continue;
        for (auto [input, end] = inputs_.equal_range(place); input != end; ++input) {
            const std::shared_ptr<Point>& point = input->second;
            if (!asked.contains(place) ||
                (may_clear(static_cast<const ValuePoint&>(*point)) &&
                 std::ranges::find(batch.items, point, &Batch::Item::point) == batch.items.end()))
                batch.items.push_back({.point = point});
        }
    }
}

// Modbus does not announce a restart, but an output that has lost its value shows one. An output
// that was never seen to hold its value may be a command that clears itself, so it counts only
// after a silence.
Error Unit::verify(const Readings& readings) {
    for (const auto& [place, reading] : readings) {
        if (!reading.is_done || to_verify_.erase(place) == 0)
            continue;
        verify_at_ = now() + verify_every_;
        const auto written = written_.find(place);
        if (written == written_.end() || reading.error)
            continue;
        if (blend(reading.words, written->second.words, written->second.mask) == reading.words)
            written->second.seen = true;
        else if (!written->second.seen && !follows_silence_)
            written_.erase(written);
        else
            return failure("Could not find the written value in {} {}: the device has restarted; "
                           "if something else changes it, set verify = false",
                           name_of(place.table), place.address)
                .as(Trouble::restarted);
    }
    return {};
}

Error Unit::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    Error error = client_.make_way();
    if (!error)
        error = batch.items.size() > 1 ? write_together(batch)
                                       : write_value(item.as<ValuePoint>(), *item.value);
    took_write_ = !error;
    return error;
}

// The request grows from the point in both directions, for as long as there is no hole.
Points Unit::sharing_with(const Point& point, const Points& candidates) const {
    const auto& first = static_cast<const ValuePoint&>(point);
    const auto may_share = [&](const ValuePoint& other) {
        return other.write_function == WriteFunction::multiple && !other.bit &&
               other.place.table == first.place.table;
    };
    if (!may_share(first))
        return {};
    const auto place_of = [](const std::shared_ptr<Point>& other) {
        return static_cast<const ValuePoint&>(*other).place;
    };
    Points others = candidates;
    std::erase_if(others,
                  [&](const auto& other) { return !may_share(static_cast<ValuePoint&>(*other)); });
    std::ranges::sort(others, {}, place_of);

    const size_t most = has_bits(first.place.table) ? most_written_bits : most_written_registers;
    unsigned start = first.place.address;
    unsigned end = first.place.end();
    auto high = std::ranges::lower_bound(others, first.place, {}, place_of);
    auto low = high;
    while (high != others.end() && place_of(*high).address == end &&
           place_of(*high).end() - start <= most)
        end = place_of(*high++).end();
    while (low != others.begin() && place_of(low[-1]).end() == start &&
           end - place_of(low[-1]).address <= most)
        start = place_of(*--low).address;
    return {low, high};
}

Error Unit::write_together(Batch& batch) {
    std::ranges::sort(batch.items, {},
                      [](const Batch::Item& item) { return item.as<ValuePoint>().place; });
    std::vector<uint16_t> values;
    for (const Batch::Item& item : batch.items) {
        const auto& point = item.as<ValuePoint>();
        const Words words = point.encode(*item.value);
        values.insert(values.end(), words.begin(), words.begin() + point.place.size);
    }
    const Place& start = batch.items.front().as<ValuePoint>().place;
    Error error = client_.write(id_, start.table == Table::coil ? Write::coils : Write::holdings,
                                start.address, values);
    for (const Batch::Item& item : batch.items)
        note_write(item.as<ValuePoint>(), item.as<ValuePoint>().encode(*item.value), error);
    return error;
}

Error Unit::write_value(const ValuePoint& point, Raw value) {
    const Place& place = point.place;
    Words words{};
    // For a single bit, the register is read first so that its other bits keep their values.
    Error error = point.bit ? client_.read(id_, place.table, place.address,
                                           std::span(words.data(), place.size))
                            : Error{};
    words = blend(words, point.encode(value), point.mask());
    if (!error && point.bit)
        error = client_.make_way(true);
    if (!error)
        error = send(point, words);
    note_write(point, words, error);
    return error;
}

void Unit::note_write(const ValuePoint& point, const Words& words, const Error& outcome) {
    if (!outcome && point.verify) {
        Written& written = written_[point.place];
        written = {blend(written.words, words, point.mask()),
                   blend(written.mask, point.mask(), point.mask())};
    }
    if (outcome.trouble == Trouble::silent) {
        // The write may have arrived, so what the place should hold is unknown.
        written_.erase(point.place);
        was_silent_ = true;
    }
}

// Some devices have only the functions that write several values, so those are tried second.
Error Unit::send(const ValuePoint& point, const Words& words) {
    const Place& place = point.place;
    const bool is_coil = place.table == Table::coil;
    const std::span values(words.data(), place.size);
    if (place.size == 1 && point.write_function != WriteFunction::multiple) {
        Error error =
            client_.write(id_, is_coil ? Write::coil : Write::holding, place.address, values);
        if (error.code == ETIMEDOUT && reader_.has_answered())
            error.text += R"(, or try write_function = "multiple")";
        if (exception_of(error) != Exception::illegal_function ||
            point.write_function == WriteFunction::single)
            return error;
    }
    return client_.write(id_, is_coil ? Write::coils : Write::holdings, place.address, values);
}

} // namespace vaiod::modbus
