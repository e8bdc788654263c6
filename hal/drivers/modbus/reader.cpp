#include "hal/drivers/modbus/reader.h"

#include <algorithm>

namespace vaiod::modbus {
namespace {

// A cut counts once a longer request has failed this often.
constexpr unsigned failures_to_cut = 2;
constexpr unsigned strikes_to_cut = 2;
constexpr unsigned strikes_to_mute = 3;

// Returns true if a shorter request might be answered.
bool may_concern_a_part(const Error& refusal) {
    const Exception exception = exception_of(refusal);
    return exception == Exception::illegal_address || exception == Exception::illegal_value ||
           exception == Exception::device_failure;
}

} // namespace

void Reader::set_places(std::vector<Place> places) {
    places_ = std::move(places);
    std::map<Place, Record> records;
    for (const Place& place : places_)
        if (!records.insert(records_.extract(place)).inserted)
            records[place];
    records_ = std::move(records);
}

// No request spans an address that has no channel, since to read a register can have an effect.
Error Reader::read(Readings& readings) {
    has_answered_probe_ = follows_probe_ = false;
    for (auto& [place, reading] : readings)
        if (is_left_out(place))
            reading = {.error = records_[place].muted, .is_done = true};
    const auto is_open = [](const auto& entry) { return !entry.second.is_done; };
    if (!unanswered_.empty() || std::ranges::none_of(readings, is_open))
        if (Error error = probe(readings))
            return error;

    for (auto first = readings.begin();
         (first = std::find_if(first, readings.end(), is_open)) != readings.end();) {
        if (is_left_out(first->first))
            first->second = {.error = records_[first->first].muted, .is_done = true};
        else if (Error error = read_together(first, end_of_request(first, readings.end())))
            return error;
    }
    return {};
}

Error Reader::read_guards(Readings& readings) {
    if (std::ranges::any_of(readings,
                            [&](const auto& entry) { return records_[entry.first].silences > 1; }))
        return read(readings);
    std::vector<Place> unanswered = std::exchange(unanswered_, {});
    Error error = read(readings);
    std::erase_if(unanswered, [&](const Place& place) { return readings.contains(place); });
    if (unanswered_.empty())
        unanswered_ = std::move(unanswered);
    return error;
}

bool Reader::can_probe() const {
    return std::ranges::any_of(records_, [](const auto& entry) { return !entry.second.muted; });
}

Error Reader::probe(Readings& readings) {
    const Place& place = *std::ranges::min_element(places_, {}, [&](const Place& candidate) {
        const Record& record = records_[candidate];
        return record.muted ? UINT_MAX : record.silences;
    });
    std::vector<Place> unanswered = std::exchange(unanswered_, {});
    if (records_[place].muted)
        return client_.check();
    const Iterator entry = readings.try_emplace(place).first;
    if (Error error = read_together(entry, std::next(entry))) {
        if (error.trouble == Trouble::interrupted)
            unanswered_ = std::move(unanswered);
        return error;
    }
    std::erase(unanswered, place);
    unanswered_ = std::move(unanswered);
    has_answered_probe_ = follows_probe_ = true;
    blame_unanswered_places();
    return {};
}

// Holds the last silence against its places, since the unit has answered right after it.
void Reader::blame_unanswered_places() {
    const std::vector<Place> places = std::exchange(unanswered_, {});
    unsigned strikes = UINT_MAX;
    for (const Place& place : places)
        strikes = std::min(strikes, ++records_[place].strikes);
    if (places.size() > 1 && strikes >= strikes_to_cut)
        cuts_[places[places.size() / 2]] = failures_to_cut;
    else if (places.size() == 1 && strikes >= strikes_to_mute)
        mute(records_[places[0]], silence_);
}

// The pause is chosen so that the tries of all muted places take about a tenth of the time.
void Reader::mute(Record& record, const Error& why) {
    const std::string_view what = std::string_view(why.text).substr(0, why.text.find(';'));
    record.muted = failure("{}, though the unit answers other requests; check the address", what);
    const auto muted = std::ranges::count_if(
        records_, [](const auto& entry) { return static_cast<bool>(entry.second.muted); });
    record.retry_at = now() + 10 * muted * client_.settings().timeout;
}

void Reader::mute_all(const Error& why) {
    unanswered_.clear();
    for (auto& [place, record] : records_)
        mute(record, why);
}

bool Reader::is_left_out(const Place& place) {
    const Record& record = records_[place];
    return record.muted && record.retry_at > now();
}

Reader::Iterator Reader::end_of_request(Iterator first, Iterator end) {
    const auto stands_alone = [&](const Place& place) {
        const Record& record = records_[place];
        return record.is_refused || record.muted;
    };
    const Place& start = first->first;
    const size_t most = has_bits(start.table) ? most_read_bits : most_read_registers;
    unsigned reach = start.end();
    auto last = std::next(first);
    for (; last != end && !stands_alone(start); ++last) {
        const Place& place = last->first;
        const auto cut = cuts_.find(place);
        if (last->second.is_done || place.table != start.table || place.address > reach ||
            place.end() - start.address > most || stands_alone(place) ||
            pending_cuts_.contains(place) || (cut != cuts_.end() && cut->second >= failures_to_cut))
            break;
        reach = std::max(reach, place.end());
    }
    return last;
}

Error Reader::read_together(Iterator first, Iterator last) {
    const Place& start = first->first;
    unsigned end = 0;
    for (auto entry = first; entry != last; ++entry)
        end = std::max(end, entry->first.end());
    if (Error error = client_.make_way(std::exchange(follows_probe_, false)))
        return error;
    std::vector<uint16_t> values(end - start.address);
    const Time asked = now();
    Error error = client_.read(unit_, start.table, start.address, values);
    const Time answered = now();
    if (error.trouble == Trouble::silent) {
        silence_ = error;
        for (auto entry = first; entry != last; ++entry) {
            unanswered_.push_back(entry->first);
            Record& record = records_[entry->first];
            ++record.silences;
            if (record.muted)
                mute(record, error);
        }
    }
    if (error && error.trouble != Trouble::refused)
        return error;

    has_answered_ = true;
    if (std::next(first) != last && may_concern_a_part(error))
        return read_halves(first, last);
    for (auto entry = first; entry != last; ++entry) {
        auto& [place, reading] = *entry;
        const Record before =
            std::exchange(records_[place], {.is_refused = may_concern_a_part(error)});
        pending_cuts_.erase(place);
        // The cuts may have been made only to find the place that now answers again.
        if (before.muted)
            cuts_.clear();
        else if (entry != first)
            cuts_.erase(place);
        reading = {.error = error, .is_done = true, .read_during = {asked, answered}};
        std::copy_n(&values[place.address - start.address], place.size, reading.words.begin());
    }
    return {};
}

Error Reader::read_halves(Iterator first, Iterator last) {
    const auto middle = std::next(first, std::distance(first, last) / 2);
    Error error = read_together(first, middle);
    if (!error)
        error = read_together(middle, last);
    // The cut is counted on suspicion. A later request that spans it and succeeds removes it.
    if (error.trouble == Trouble::interrupted) {
        pending_cuts_.insert(middle->first);
        ++cuts_[middle->first];
    }
    if (error)
        return error;
    // With no place at fault, the request was too long, or the fault has passed.
    if (std::none_of(first, last,
                     [](const auto& entry) { return !entry.second.error.text.empty(); }))
        ++cuts_[middle->first];
    return {};
}

} // namespace vaiod::modbus
