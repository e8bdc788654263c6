#include "server/config/document.h"

#include <algorithm>

#include <fmt/core.h>
#include <toml++/toml.h>

#include "proto/text.h"
#include "server/config/statements.h"

namespace vaiod {
namespace {

constexpr const char* too_deep =
    "this is nested too deeply: the limit is 16 brackets, and 16 parts "
    "in a dotted key";

Source::Mistake describe(const toml::parse_error& error, unsigned first_line) {
    std::string_view text = error.description();
    if (text == too_deep)
        return {first_line + error.source().begin.line - 1, too_deep};
    if (text.starts_with("Error while parsing"))
        take_until(text, ':');
    if (text.ends_with("end-of-file"))
        text = "a quote or a bracket is never closed";
    return {first_line + error.source().begin.line - 1,
            fmt::format("this is not valid TOML: {}", printable(trim(text), 200))};
}

// toml++ recurses for each bracket and each part of a key, so deep nesting is refused first.
toml::table parse(std::string_view text) {
    if (const unsigned line = find_deep_nesting(text))
        throw toml::parse_error(too_deep, toml::source_position{line, 1});
    return toml::parse(text);
}

// toml++ stops at the first error. To find them all, each statement is parsed by itself.
void repair(Statement& statement, Source& source) {
    statement.normalize_flag();
    try {
        (void)parse(statement.text);
    } catch (const toml::parse_error& error) {
        if (const auto found = statement.replace_lookalikes(); !found.empty()) {
            for (const auto& [line, text] : found)
                source.mistakes.push_back({line, text});
            return repair(statement, source);
        }
        Source::Mistake mistake = describe(error, statement.line);
        mistake.line = std::min(mistake.line, statement.last_line());
        mistake.text += statement.advice();
        source.mistakes.push_back(std::move(mistake));
        statement.mark_unreadable();
    }
}

toml::table parse_toml(std::string_view text, Source& source) {
    try {
        return parse(text);
    } catch (const toml::parse_error&) {
    }
    std::vector<Statement> statements = split_statements(text);
    for (Statement& statement : statements)
        repair(statement, source);

    // The only errors left are keys and tables that stand twice. Finding each takes a pass over the
    // whole file.
    for (int pass = 0; pass < 50; ++pass) {
        try {
            return parse(join_statements(statements));
        } catch (const toml::parse_error& error) {
            Source::Mistake mistake = describe(error, 1);
            std::find_if(statements.rbegin(), statements.rend() - 1, [&](const auto& statement) {
                return statement.line <= mistake.line;
            })->remove();
            mistake.text += "; a key or a table may stand only once";
            source.mistakes.push_back(std::move(mistake));
        }
    }
    return {};
}

class Reader {
public:
    explicit Reader(Source& source) : source_(source), repaired_(!source.mistakes.empty()) {}

    Document read(const toml::table& root) {
        for (const auto& [key, node] : root) {
            const std::string name = lower_case(key.str());
            if (repaired_ && (name == unreadable_key || is_unreadable(node)))
                document_.lacks_tables = true;
            else if (name == "server")
                read_server(node);
            else if (name == "listen")
                read_listeners(node);
            else if (name == "device")
                read_named(node, "device", "NAME", document_.devices);
            else if (name == "channel")
                read_named(node, "channel", "NUMBER", document_.channels);
            else if (name == "port")
                read_named(node, "port", "NAME", document_.ports);
            else
                refuse(name, node);
        }
        return std::move(document_);
    }

private:
    static unsigned line_of(const toml::node& node) {
        // A table that is only implied, as "device" is by [device.pi], has no line of its own.
        const toml::table* table = node.as_table();
        if (node.source().begin.line == 0 && table && !table->empty())
            return line_of(table->begin()->second);
        return node.source().begin.line;
    }

    bool is_unreadable(const toml::node& node) const {
        return repaired_ && node.is_table() && node.as_table()->contains(unreadable_key);
    }

    Value read_value(const toml::node& node) const {
        Value value{Value::Other{}, line_of(node)};
        if (is_unreadable(node)) {
            value.data = Value::Unreadable{};
        } else if (const auto* flag = node.as_boolean()) {
            value.data = flag->get();
        } else if (const auto* integer = node.as_integer()) {
            value.data = integer->get();
        } else if (const auto* number = node.as_floating_point()) {
            value.data = number->get();
        } else if (const auto* text = node.as_string()) {
            value.data = text->get();
        } else if (const auto* array = node.as_array()) {
            auto& list = value.data.emplace<Value::List>();
            for (const toml::node& item : *array)
                list.push_back(read_value(item));
        } else if (const auto* table = node.as_table()) {
            auto& [names, values] = value.data.emplace<Value::Table>();
            for (const auto& [key, item] : *table) {
                names.push_back(lower_case(key.str()));
                values.push_back(read_value(item));
            }
        }
        return value;
    }

    Keys read_table(const toml::table& table, std::string title) const {
        Keys keys(source_, std::move(title), line_of(table));
        for (const auto& [key, node] : table)
            keys.add(lower_case(key.str()), read_value(node));
        return keys;
    }

    void read_server(const toml::node& node) {
        if (!node.is_table() || document_.server)
            return mistake(node, "there can be one [server], in single brackets");
        document_.server = read_table(*node.as_table(), "[server]");
    }

    void read_listeners(const toml::node& node) {
        if (const toml::table* table = node.as_table())
            return document_.listeners.push_back(read_table(*table, "[[listen]]"));
        if (!node.is_array_of_tables())
            return mistake(node, "listen must be a table; write [[listen]] on a line of its own");
        for (const toml::node& item : *node.as_array())
            read_listeners(item);
    }

    void read_named(const toml::node& node, std::string_view kind, std::string_view example,
                    std::vector<Document::Named>& list) {
        const std::string advice = fmt::format("each {0} needs a heading [{0}.{1}]", kind, example);
        if (!node.is_table())
            return mistake(node, advice);
        for (const auto& [key, item] : *node.as_table()) {
            const std::string title = fmt::format("[{}.{}]", kind, printable(key.str(), 80));
            if (item.is_table())
                list.push_back({std::string(key.str()), read_table(*item.as_table(), title)});
            else
                mistake(item, advice);
        }
        std::sort(list.begin(), list.end(),
                  [](const auto& a, const auto& b) { return a.keys.line() < b.keys.line(); });
    }

    void refuse(const std::string& name, const toml::node& node) {
        static constexpr std::string_view kinds[] = {"listen", "device", "channel", "port",
                                                     "server"};
        if (!node.is_table() && !node.is_array_of_tables())
            return mistake(node,
                           fmt::format("{} stands before any heading; move it under "
                                       "[server], [[listen]], [device.NAME] or [channel.NUMBER]",
                                       printable(name, 80)));
        document_.lacks_tables = true;
        mistake(node, fmt::format("unknown table {}; the nearest known table is {}",
                                  printable(name, 80), nearest(name, kinds)));
    }

    void mistake(const toml::node& node, std::string text) {
        source_.mistakes.push_back({line_of(node), std::move(text)});
    }

    Source& source_;
    bool repaired_;
    Document document_;
};

} // namespace

Document parse_document(std::string_view text, Source& source) {
    const toml::table root = parse_toml(text, source);
    return Reader(source).read(root);
}

} // namespace vaiod
