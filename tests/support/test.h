#pragma once

#include <functional>
#include <string>

#include <boost/test/unit_test.hpp>

#include "hal/io/clock.h"

// Every test program has one Loop, which runs whenever a test waits. Emulated slaves live on it.

namespace vaiod::test {

// How long wait_until() waits, and how often it looks when nothing wakes the loop.
inline Duration patience = 60s;
inline Duration recheck = 2ms;

// Runs the loop until `condition` holds. Fails the test, naming `what`, if it never does.
void wait_until(const std::function<bool()>& condition, std::string_view what);

// Runs the loop for a time. Only for what is itself about time, like outlasting a timeout.
void let_pass(Duration duration);

// The running case has had no failure so far.
bool has_passed();

bool contains(std::string_view text, std::string_view part);
size_t count(std::string_view text, std::string_view part);

// Checks that `text` contains `part`, and shows both if not.
#define CHECK_CONTAINS(text, part) vaiod::test::check_contains(text, part, __FILE__, __LINE__)
void check_contains(std::string_view text, std::string_view part, const char* file, int line);

std::string read_file(const std::string& path);
void write_file(const std::string& path, std::string_view text);

// A path in the source tree, and that of a built program such as "vaiod".
std::string source_path(std::string_view name);
std::string built_path(std::string_view name);

// A temporary folder, removed with all that it holds.
class Folder {
public:
    Folder();
    Folder(const Folder&) = delete;
    ~Folder();

    std::string operator/(std::string_view name) const { return path_ + '/' + std::string(name); }

private:
    std::string path_;
};

} // namespace vaiod::test
