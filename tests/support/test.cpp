#include "tests/support/test.h"

#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>

#include <boost/test/results_collector.hpp>
#include <sys/resource.h>

#include "hal/io/worker.h"

namespace vaiod::test {
namespace {

struct Setting {
    Setting() {
        std::signal(SIGPIPE, SIG_IGN);
        rlimit descriptors{};
        getrlimit(RLIMIT_NOFILE, &descriptors);
        descriptors.rlim_cur = descriptors.rlim_max;
        setrlimit(RLIMIT_NOFILE, &descriptors);
        std::string folder = "/tmp/vaiod-test-XXXXXX";
        runtime = mkdtemp(folder.data());
        std::filesystem::permissions(runtime, std::filesystem::perms::all); // some tests drop root
        setenv("RUNTIME_DIRECTORY", runtime.c_str(), 1);
    }
    ~Setting() { std::filesystem::remove_all(runtime); }

    // Joins the threads of the last test, as the programs do at their end.
    void teardown() {
        wait_until([] { return !Worker::any_leaving(); }, "the workers to end");
    }

    std::string runtime;
    Loop loop;
};
BOOST_TEST_GLOBAL_FIXTURE(Setting);

} // namespace

void wait_until(const std::function<bool()>& condition, std::string_view what) {
    const Time deadline = now() + patience;
    Timer tick([] {});
    while (!condition()) {
        if (now() > deadline)
            BOOST_FAIL("waited in vain for " << what);
        if (!tick.active())
            tick.start(recheck);
        Loop::run_once();
    }
}

void let_pass(Duration duration) {
    wait_until([end = now() + duration] { return now() >= end; }, "time to pass");
}

bool has_passed() {
    using namespace boost::unit_test;
    return results_collector.results(framework::current_test_case().p_id).passed();
}

bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

size_t count(std::string_view text, std::string_view part) {
    size_t found = 0;
    for (size_t at = 0; (at = text.find(part, at)) != std::string_view::npos; at += part.size())
        ++found;
    return found;
}

void check_contains(std::string_view text, std::string_view part, const char* file, int line) {
    BOOST_TEST(contains(text, part),
               file << ':' << line << ": no \"" << part << "\" in \"" << text << '"');
}

std::string read_file(const std::string& path) {
    const std::ifstream file(path);
    BOOST_TEST_REQUIRE(file.is_open(), "could not read " << path);
    std::ostringstream text;
    text << file.rdbuf();
    return text.str();
}

void write_file(const std::string& path, std::string_view text) {
    std::ofstream file(path);
    file << text << std::flush;
    BOOST_TEST_REQUIRE(file.good(), "could not write " << path);
}

std::string source_path(std::string_view name) {
    return SOURCE_DIR "/" + std::string(name);
}

std::string built_path(std::string_view name) {
    const std::string self = std::filesystem::read_symlink("/proc/self/exe");
    std::string path = self.substr(0, self.rfind("/tests/") + 1).append(name);
    const char* emulator = getenv("MESON_EXE_WRAPPER");
    if (!emulator)
        return path;
    // A cross-built program runs through a script.
    static const Folder scripts;
    std::string script = scripts / name;
    if (!std::filesystem::exists(script)) {
        write_file(script, "#!/bin/sh\nexec " + std::string(emulator) + " '" + path + "' \"$@\"\n");
        std::filesystem::permissions(script, std::filesystem::perms(0755));
        std::filesystem::permissions(scripts / "", std::filesystem::perms(0755));
    }
    return script;
}

Folder::Folder() : path_("/tmp/vaiod-test-XXXXXX") {
    BOOST_TEST_REQUIRE(mkdtemp(path_.data()));
}

Folder::~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

} // namespace vaiod::test

int main(int argc, char** argv) {
    return boost::unit_test::unit_test_main([] { return true; }, argc, argv);
}
