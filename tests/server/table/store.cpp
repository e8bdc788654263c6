// Part numbers go on from one run of the daemon to the next.

#include <csignal>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string line = sim_device + sim_output(0) + sim_input(1, 0) +
                         "[device.belt]\ndriver = 'track'\ntrigger = 1\n"
                         "[channel.2]\ndevice = 'belt'\nfield = 'part'\n"
                         "[channel.3]\ndevice = 'belt'\nfield = 'pass'\n";

uint32_t start_parts(const Daemon& daemon, unsigned count = 1) {
    Client client(daemon);
    std::string commands;
    for (unsigned i = 0; i < count; ++i)
        commands += "O 0 1\nO 0 0\n";
    client.send(commands);
    client.take(size_t{2} * count);
    return client.get(2);
}

struct State {
    State() { setenv("STATE_DIRECTORY", (folder / "").c_str(), 1); }
    ~State() { unsetenv("STATE_DIRECTORY"); }

    Folder folder;
    std::string file = folder / "numbers";
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_verdict_from_before_a_crash_passes_no_new_part, State) {
    Daemon killed(line);
    BOOST_TEST(start_parts(killed) == 1U);
    const std::string reserved = read_file(file);
    BOOST_TEST(start_parts(killed, 1000) == 1001U);
    BOOST_TEST(read_file(file) == reserved);
    killed.process->signal(SIGKILL);
    killed.process->wait();

    const Daemon daemon(line);
    BOOST_TEST(start_parts(daemon) > 1001U);
    CHECK_CONTAINS(Client(daemon).ask("O 3 1"), "part 1 is not on the belt");
}

BOOST_FIXTURE_TEST_CASE(the_first_format_opens_and_more_numbers_are_reserved_in_time, State) {
    write_file(file, "vaiod state 1\n7 next_part another\n2147483647 next_part belt\n");
    const Daemon daemon(line);
    BOOST_TEST(start_parts(daemon) == 2147483647U);
    const std::string reserved = read_file(file);
    BOOST_TEST(start_parts(daemon, 5500) == 5500U);
    wait_until([&] { return read_file(file) != reserved; }, "more numbers to be reserved");
    CHECK_CONTAINS(read_file(file), "\n7 next_part another\n");
}

BOOST_FIXTURE_TEST_CASE(a_damaged_file_is_kept_and_a_folder_that_cannot_be_written_is_a_warning,
                        State) {
    write_file(file, "nonsense");
    {
        const Daemon daemon(line);
        CHECK_CONTAINS(daemon.log(), "it is damaged");
        BOOST_TEST(read_file(file + ".damaged") == "nonsense");
    }
    setenv("STATE_DIRECTORY", "/dev/null/absent", 1);
    Daemon daemon(line);
    daemon.wait_for_log("part numbers may repeat");
    BOOST_TEST(start_parts(daemon) == 1U);
}
