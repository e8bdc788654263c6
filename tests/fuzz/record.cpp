#include <cstdio>

#include "client/lib/record.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {

void check(Fuzz input) {
    static const bool is_muted = std::freopen("/dev/null", "w", stdout);
    assert(is_muted);

    std::vector<ctl::Record> records;
    for (std::string_view text = input.text(); !text.empty() && records.size() < 4;)
        records.push_back(ctl::Record::parse(take_until(text, '\n')));

    std::vector<std::string_view> keys;
    for (const ctl::Record& record : records)
        for (const auto& field : record.fields) {
            const std::string shown = field.first + record.text(field.first);
            assert(!field.first.empty() && printable(shown, shown.size()) == shown);
            if (keys.size() < 8)
                keys.push_back(field.first);
        }
    ctl::print_json(records); // throws if a text is not UTF-8
    ctl::print_table(records, keys);
}

} // namespace vaiod
