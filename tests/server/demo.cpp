#include <csignal>

#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(each_output_of_the_demo_reaches_its_input) {
    const Folder folder;
    Process demo({built_path("vaiod"), "--demo", "--socket", folder / "socket"});
    demo.io->wait_for("vaioctl -s " + folder / "socket" + " list");
    Client client(connect_to(folder / "socket"));
    for (const auto& [output, value, reading] :
         {std::array{1U, 1U, 1U}, {3, 1, 1}, {5, 255, 65535}, {7, 1, 1}, {9, 750, 750}}) {
        client.wait_for_value(output, 0);
        client.wait_for_value(output + 1, 0);
        client.set(output, value);
        client.wait_for_value(output + 1, reading);
    }
    BOOST_TEST(client.get(11) == 1U);
    client.insist(14, 1);
    BOOST_TEST(client.get(15) > 0U);
    demo.signal(SIGINT);
    BOOST_TEST(demo.wait() == 0);
    BOOST_TEST(access((folder / "socket").c_str(), F_OK) < 0);
}

BOOST_AUTO_TEST_CASE(flags_that_do_not_go_together_are_refused) {
    for (const char* other : {"--check", "-cfile"})
        BOOST_TEST(run({built_path("vaiod"), "--demo", other}).status == 2);
    CHECK_CONTAINS(run({built_path("vaiod"), "--socket", "x"}).errors, "is for --demo");
}

// A listener without a path is one on TCP.
BOOST_AUTO_TEST_CASE(an_empty_socket_is_a_mistake) {
    BOOST_TEST(run({built_path("vaiod"), "--demo", "--socket", ""}).status == 2);
}
