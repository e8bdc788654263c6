#include "hal/drivers/rio3/adapter.h"

#include <algorithm>

namespace vaiod::rio3 {
namespace {

constexpr unsigned most_image_bits = 16 * 0x800;

size_t index_of(Image image) {
    return static_cast<size_t>(image);
}

} // namespace

Error Adapter::discover() {
    slots_.clear();
    for (const auto& [address, word] : {std::pair{object::first_input, &first_register_[0]},
                                        {object::first_output, &first_register_[1]},
                                        {object::first_coil, &first_coil_}})
        if (Error error = read_object(address, *word))
            return error;
    if (Error error = read_outline(outline_))
        return error;
    for (const uint16_t id : outline_.models) {
        Slot& slot = slots_.emplace_back(Slot{find_model(id), {}, {}});
        if (Error error = read_area(slots_.size(), Image::inputs, slot.inputs))
            return error;
        if (Error error = read_area(slots_.size(), Image::outputs, slot.outputs))
            return error;
    }
    return check_layout();
}

Error Adapter::read_outline(Outline& outline) {
    uint16_t count = 0;
    if (Error error = read_object(object::slot_count, count))
        return error;
    if (count > most_slots)
        return failure("Could not list the rack: it claims {} slots; check that it is a RIO3 or "
                       "G-series adapter",
                       count);
    std::vector<uint16_t>& models = outline.models;
    models.resize(1 + std::min<unsigned>(count, object::most_listed));
    // An adapter may refuse to give a part of the list.
    Error unlisted = read_object(object::model_list, models);
    if (unlisted && unlisted.trouble != Trouble::refused)
        return unlisted;
    if (unlisted)
        models.resize(1);
    models.erase(models.begin());
    while (models.size() < count) {
        uint16_t& id = models.emplace_back();
        if (Error error = read_object(object::of_slot(models.size(), object::model), id))
            return error;
    }
    if (Error error = read_object(object::input_bits, outline.input_bits))
        return error;
    return read_object(object::output_bits, outline.output_bits);
}

Error Adapter::read_area(unsigned slot, Image image, Area& area) {
    using namespace object;
    const bool in = image == Image::inputs;
    uint16_t size = 0;
    if (Error error = read_optional(of_slot(slot, in ? input_size : output_size), size);
        error || size == 0)
        return error;
    uint16_t address = 0;
    uint16_t offset = 0;
    if (Error error = read_object(of_slot(slot, in ? input_register : output_register), address))
        return error;
    if (Error error = read_object(of_slot(slot, in ? input_offset : output_offset), offset))
        return error;

    const uint16_t first = first_register_[index_of(image)];
    area = {16U * (address - first) + offset, size};
    if (address < first || area.first + size > most_image_bits)
        return failure("Could not list the rack: it places slot {} outside its image; restart it",
                       slot);
    std::vector<uint16_t>& words = images_[index_of(image)];
    words.resize(std::max<size_t>(words.size(), area.end_register()));
    return {};
}

Error Adapter::check_layout() {
    Outline outline;
    if (Error error = read_outline(outline); error || outline == outline_)
        return error;
    return failure("The rack's modules have changed").as(Trouble::restarted);
}

Error Adapter::check_status() {
    constexpr const char* faults[] = {nullptr, nullptr, "a connection fault",
                                      "a configuration fault",
                                      // This status means that there are no modules, which each
                                      // channel's own error explains better.
                                      nullptr, "a bad attribute value", "too much data",
                                      "a vendor error", "an unexpected slot", "a CRC error"};
    uint16_t status = 0;
    if (Error error = read_optional(object::status, status))
        return error;
    status &= 0xff;
    if (status >= std::size(faults) || !faults[status])
        return {};
    return failure("Could not reach the modules: the adapter reports {}; check that they are "
                   "seated, and restart the rack",
                   faults[status]);
}

Error Adapter::read_object(uint16_t address, std::span<uint16_t> words) {
    if (replies_used_ < replies_.size() && replies_[replies_used_].address == address &&
        replies_[replies_used_].words.size() == words.size()) {
        std::ranges::copy(replies_[replies_used_].words, words.begin());
        return replies_[replies_used_++].refusal;
    }
    replies_.resize(replies_used_);
    if (Error error = may_give_way ? interruption() : Error{})
        return error;
    Error error = fetch(address, words);
    if (!error || error.trouble == Trouble::refused) {
        replies_.push_back({address, {words.begin(), words.end()}, error});
        ++replies_used_;
    }
    return error;
}

Error Adapter::fetch(uint16_t address, std::span<uint16_t> words) {
    if (Error error = urgent_interruption())
        return error;
    return note_outcome(client_.read(unit_, modbus::Table::holding, address, words));
}

Error Adapter::end_call(Error outcome) {
    replies_used_ = 0;
    if (outcome.trouble != Trouble::interrupted)
        forget_replies();
    return outcome;
}

void Adapter::forget_replies() {
    replies_.clear();
    replies_used_ = 0;
}

Error Adapter::read_optional(uint16_t address, uint16_t& word) {
    word = 0;
    const Error error = read_object(address, word);
    return modbus::exception_of(error) == modbus::Exception::illegal_address ? Error{} : error;
}

Error Adapter::write_object(uint16_t address, std::span<const uint16_t> words) {
    return note_outcome(client_.write(unit_, modbus::Write::holdings, address, words));
}

Error Adapter::read(Image image, std::vector<Area> areas) {
    std::ranges::sort(areas, {}, &Area::first);
    for (auto area = areas.begin(); area != areas.end();) {
        const unsigned first = area->first_register();
        unsigned end = area->end_register();
        while (++area != areas.end() && area->end_register() - first <= modbus::most_read_registers)
            end = std::max(end, area->end_register());
        const auto words = std::span(images_[index_of(image)]).subspan(first, end - first);
        if (Error error = fetch(first_register_[index_of(image)] + first, words))
            return error;
    }
    return {};
}

std::vector<uint8_t> Adapter::bytes(Image image, Area area) const {
    return extract(images_[index_of(image)], area);
}

// Part of a register is written as coils, so that nobody else's output is ever written.
Error Adapter::write(Area area, Bytes bytes) {
    if (area.is_whole_registers())
        return write_object(first_register_[index_of(Image::outputs)] + area.first_register(),
                            to_registers(bytes));
    const uint16_t address = first_coil_ + area.first;
    if (area.size == 1)
        return note_outcome(client_.write(unit_, modbus::Write::coil, address,
                                          std::array{static_cast<uint16_t>(bytes[0] & 1)}));
    std::vector<uint16_t> coils(area.size);
    for (size_t i = 0; i < coils.size(); ++i)
        coils[i] = bytes[i / 8] >> i % 8 & 1;
    return note_outcome(client_.write(unit_, modbus::Write::coils, address, coils));
}

Error Adapter::note_outcome(Error outcome) {
    if (outcome.trouble == Trouble::interrupted)
        return outcome;
    if (outcome && outcome.trouble != Trouble::refused) {
        longest_silence_ = Duration::max();
    } else {
        longest_silence_ = longest_silence();
        answered_ = now();
        ++answers;
    }
    return outcome;
}

} // namespace vaiod::rio3
