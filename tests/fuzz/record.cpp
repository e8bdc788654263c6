#include "client/lib/record.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {

void check(Fuzz input) {
    std::vector<client::Record> records;
    for (std::string_view text = input.text(); !text.empty() && records.size() < 4;)
        records.push_back(client::Record::parse(take_until(text, '\n')));

    for (const client::Record& record : records)
        for (const auto& field : record.fields) {
            const std::string shown = field.first + record.text(field.first);
            assert(!field.first.empty() && printable(shown, shown.size()) == shown);
        }
    assert(!client::to_json(records).empty()); // throws if a text is not UTF-8
}

} // namespace vaiod
