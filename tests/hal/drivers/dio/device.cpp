#include "tests/support/dio.h"

#include "hal/device/device.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const char* const modes[]{"tcp", "udp", "listen_tcp", "listen_udp"};

// Output 2 is not in the table.
enum : unsigned { in1, in3, out1, out3, mail, online };
const std::string channels = R"(
[channel]
0 = { device = 'box', direction = 'input', point = 1 }
1 = { device = 'box', direction = 'input', point = 3 }
2 = { device = 'box', direction = 'output', point = 1 }
3 = { device = 'box', direction = 'output', point = 3, safe = 'keep' }
4 = { device = 'box', alarm = 'Door open' }
5 = { device = 'box', online = true }
)";

struct Served {
    // Tests that lose packets choose a short timeout, with which a loaded machine can fail any
    // write.
    explicit Served(const std::string& keys, std::string_view timeout = "10s")
        : daemon(fmt::format("[device.box]\ndriver = 'dio'\ntimeout = '{}'\n{}{}", timeout, keys,
                             channels)) {}

    Daemon daemon;
    Client client{daemon};
};

void wait_for_outputs(const DioBox& box, const std::string& outputs) {
    wait_until([&] { return box.outputs == outputs; }, "the outputs " + outputs);
}

} // namespace

BOOST_AUTO_TEST_CASE(each_mode_works_in_each_byte_order) {
    for (int i = 0; i < 8; ++i) {
        BOOST_TEST_INFO_SCOPE(modes[i / 2] << ", little " << i % 2);
        DioBox box(modes[i / 2]);
        box.little = i % 2;
        box.inputs = "011";
        box.outputs = "000";
        Served served(box.keys());
        Client& client = served.client;
        client.wait_for_value(in1, 1);
        BOOST_TEST(client.get(in3) == 0);
        BOOST_TEST(client.get(out3) == 1);
        wait_for_outputs(box, "100");

        client.set(out1, 1);
        BOOST_TEST(box.outputs == "000");
        box.outputs[1] = '1'; // by someone else, since the last read
        client.set(out3, 0);
        BOOST_TEST(box.outputs == "011");

        client.set(mail, 0);
        client.set(mail, 1);
        Client listener(served.daemon);
        listener.listen({in3});
        client.get(in3);
        box.inputs = "010";
        listener.wait_for("1 1\n");
        // Too brief for any poll.
        box.inputs = "011";
        box.report();
        box.inputs = "010";
        box.report();
        listener.wait_for("1 1\n1 0\n1 1\n");

        BOOST_TEST(served.daemon.status("box", "byte_order") == (box.little ? "little" : "big"));
        BOOST_TEST(served.daemon.stop() == 0);
        BOOST_TEST(box.outputs == "111");
        BOOST_TEST(box.mails == std::vector<std::string>{"Door open"});
        for (unsigned code : box.requests)
            BOOST_TEST((code == 1 || code == 3 || code == 5 || code == 0x100));
    }
}

BOOST_AUTO_TEST_CASE(a_box_gets_its_outputs_back_but_no_failed_write) {
    for (const char* mode : modes) {
        BOOST_TEST_INFO_SCOPE(mode);
        DioBox box(mode);
        Served served(box.keys(), "300ms");
        served.client.insist(out1, 1);

        box.outputs = "101"; // a restart that nothing else shows
        served.client.ask("I 0");
        wait_for_outputs(box, "001");

        box.passes = [](unsigned) { return false; };
        CHECK_CONTAINS(served.client.ask("O 3 1"), "did not answer");
        CHECK_CONTAINS(served.client.ask("O 4 1"), "E 5 ");
        served.client.wait_for_value(online, 0);
        box.unplug();
        box.outputs = "111";
        box.passes = [](unsigned) { return true; };
        box.plug();
        wait_for_outputs(box, "011");
        served.client.wait_for_value(online, 1);
        for (const std::string& outputs : box.writes)
            BOOST_TEST(outputs[2] == '1');
        BOOST_TEST(box.mails.empty());
    }
}

BOOST_AUTO_TEST_CASE(silence_shows_with_no_client_and_tries_the_other_order) {
    DioBox box("tcp");
    box.little = true;
    box.passes = [](unsigned code) { return code < 0x100; };
    Served served(box.keys(), "200ms");
    served.client.wait_for_value(online, 1);
    box.passes = [](unsigned) { return false; };
    served.client.wait_for_value(online, 0);
}

BOOST_AUTO_TEST_CASE(a_late_reply_acknowledges_nothing) {
    DioBox box("listen_udp");
    Served served(box.keys(), "500ms");
    served.client.insist(out1, 0);
    box.passes = [&](unsigned code) {
        if (code == 3)
            box.send(box.packet(4));
        return code == 1;
    };
    CHECK_CONTAINS(served.client.ask("O 2 1"), "E 5 ");
    served.client.wait_for_reply("O 4 1", "the last one is unanswered");
    box.passes = [](unsigned) { return true; };
    box.send(box.packet(6));
    served.client.insist(mail, 1);
    BOOST_TEST(box.outputs == "111");
}

BOOST_AUTO_TEST_CASE(a_lost_read_is_no_fault) {
    DioBox box("udp");
    box.passes = [&](unsigned) { return box.requests.size() > 1; };
    Served served(box.keys(), "3s");
    served.client.wait_for_value(in1, 0);
    BOOST_TEST(served.daemon.status("box", "faults") == "0");
}

BOOST_AUTO_TEST_CASE(a_lost_write_is_no_fault) {
    DioBox box("udp");
    Served served(box.keys(), "1s");
    served.client.insist(out1, 1);
    const std::string faults = served.daemon.status("box", "faults");
    box.passes = [](unsigned code) { return code != 3; };
    CHECK_CONTAINS(served.client.ask("O 3 1"), "did not answer");
    BOOST_TEST(served.daemon.status("box", "faults") == faults);
}

BOOST_AUTO_TEST_CASE(the_read_before_a_write_can_recall_it) {
    DioBox box("tcp");
    box.inputs = "011";
    const Daemon daemon("[device.box]\ndriver = 'dio'\ntimeout = '10s'\n" + box.keys() + R"(
[channel]
0 = { device = 'box', direction = 'input', point = 1, name = 'door' }
1 = { device = 'box', direction = 'output', point = 1, interlock = { door = 1 } }
)");
    Client client(daemon);
    client.wait_for_value(0, 1);
    client.wait_for_value(1, 0);
    bool is_asked = false;
    box.passes = [&](unsigned code) { return code != 1 || std::exchange(is_asked, true); };
    wait_until([&] { return is_asked; }, "a read");
    client.send("O 1 1\n");
    daemon.catch_up();
    box.inputs = "111";
    box.send(box.packet(2));
    BOOST_TEST(client.line().starts_with("E "));
    client.wait_for_value(1, 0);
    BOOST_TEST(std::ranges::count(box.writes, "011") == 0);
}

BOOST_AUTO_TEST_CASE(a_lost_reply_is_a_gap_and_a_change_lies_between_two_reads) {
    struct Owner final : Point::Owner {
        std::string label() const override { return "test"; }
        void sampled(const Sample& sample) override { samples.push_back(sample); }
        void overlooked(Interval gap) override { gaps.emplace(samples.size(), gap); }
        std::vector<Sample> samples;
        // The key is the index of the sample that follows the gap.
        std::map<size_t, Interval> gaps;
    } owner;
    DioBox box("udp");
    Source source;
    Keys keys(source, "[device.box]", 1);
    const std::string text = box.keys();
    keys.add("udp", {text.substr(7, text.size() - 9)});
    keys.add("timeout", {std::string("3s")});
    const auto device =
        (*std::ranges::find(drivers(), "dio", &Driver::name))->read_device("box", keys);
    Keys channel(source, "[channel]", 1);
    channel.add("direction", {std::string("input")});
    channel.add("point", {int64_t{1}});
    const std::shared_ptr<Point> point = device->read_point(channel);
    point->owner = &owner;
    point->watched = true;
    box.passes = [&](unsigned) { return box.requests.size() != 3; };
    device->assign({point});
    wait_until([&] { return owner.samples.size() >= 4; }, "four readings");

    for (size_t i = 1; i < 4; ++i) {
        BOOST_TEST((owner.samples[i].changed.earliest == owner.samples[i - 1].asked));
        BOOST_TEST((owner.samples[i].changed.latest >= owner.samples[i].asked));
    }
    BOOST_TEST_REQUIRE(owner.gaps.count(2) == 1U);
    BOOST_TEST(owner.gaps.size() == 1U);
    BOOST_TEST((owner.gaps[2].earliest == owner.samples[1].asked));
    BOOST_TEST((owner.gaps[2].latest == owner.samples[2].changed.latest));
}

BOOST_AUTO_TEST_CASE(error_replies_are_explained) {
    DioBox box("tcp");
    Served served(box.keys() + "byte_order = 'big'\n");
    served.client.wait_for_value(out1, 0);
    for (const auto& [status, word] : {std::pair{0xfffc, "end flag"},
                                       {0xfffd, "length"},
                                       {0xfffe, "checksum"},
                                       {0xffff, "not know the command"}}) {
        box.passes = [&box, status = status](unsigned code) {
            box.send(code == 1 ? "\xf0noise" : box.packet(status));
            return code == 1;
        };
        CHECK_CONTAINS(served.client.ask("O 2 1"), word);
        CHECK_CONTAINS(served.client.ask("O 4 1"), word);
    }
    BOOST_TEST(served.client.get(online) == 1);
    box.passes = [](unsigned) { return true; };
    box.little = true;
    served.client.wait_for_fault(in1);
    served.daemon.wait_for_log("change or remove byte_order");
}

BOOST_AUTO_TEST_CASE(only_the_peer_is_heard) {
    for (const std::string mode : {"listen_tcp", "listen_udp"}) {
        BOOST_TEST_INFO_SCOPE(mode);
        DioBox box(mode, "127.0.0.1");
        std::string keys = box.keys();
        keys.replace(keys.rfind("127.0.0.1"), 9, "localhost");
        Served served(keys);
        served.client.wait_for_value(in1, 0);
        Client listener(served.daemon);
        listener.listen({in1});

        const std::string faults = served.daemon.status("box", "faults");
        DioBox other(mode, "127.0.0.3", box.server());
        other.inputs = "000";
        other.report();
        wait_until([&] { return served.daemon.status("box", "strangers") != "0"; }, "a stranger");
        served.client.set(out1, 1);
        BOOST_TEST(other.requests.empty());
        BOOST_TEST(!contains(listener.pending(), "0 1"));
        BOOST_TEST(served.daemon.status("box", "faults") == faults);
    }
}

BOOST_AUTO_TEST_CASE(a_new_connection_replaces_the_old) {
    DioBox box("listen_tcp");
    Served served(box.keys());
    served.client.insist(out1, 1);
    box.outputs = "111";
    box.reconnect();
    wait_for_outputs(box, "011");
    served.daemon.wait_for_log("it has made a new one");
}

BOOST_AUTO_TEST_CASE(a_listener_on_ipv6_knows_an_ipv4_host) {
    const auto address = [](const char* host) { return resolve({host, 1})->front(); };
    BOOST_TEST(address("::ffff:127.0.0.2").is_same_host(address("127.0.0.2")));
    BOOST_TEST(!address("::1").is_same_host(address("0.0.0.1")));
}

BOOST_AUTO_TEST_CASE(each_mode_works_over_ipv6, *boost::unit_test::precondition([](auto) {
                         return !listen_udp({"::1"}).error();
                     })) {
    for (const char* mode : modes) {
        DioBox box(mode, "::1", {"::1"});
        Served served(box.keys());
        served.client.insist(out1, 1);
        BOOST_TEST(box.outputs == "011");
    }
}

BOOST_AUTO_TEST_CASE(points_that_stay_do_not_notice_a_reload) {
    struct Owner final : Point::Owner {
        std::string label() const override { return "test"; }
        void became_faulty() override { ++faults; }
        void written(const Error& error) override { ++(error ? faults : writes); }
        int faults = 0;
        int writes = 0;
    } owner;
    DioBox box("tcp");
    Source source;
    Keys keys(source, "[device.box]", 1);
    const std::string text = box.keys();
    keys.add("tcp", {text.substr(7, text.size() - 9)});
    keys.add("timeout", {std::string("10s")});
    const auto device =
        (*std::ranges::find(drivers(), "dio", &Driver::name))->read_device("box", keys);
    Points points;
    for (int64_t number : {1, 2, 3}) {
        Keys channel(source, "[channel]", 1);
        channel.add("direction", {std::string("output")});
        channel.add("point", {number});
        points.push_back(device->read_point(channel));
    }
    points[0]->owner = &owner;
    device->assign({points[0], points[1]});
    wait_until([&] { return points[1]->is_ready(); }, "the points");

    device->write(*points[0], 1, Urgency{});
    device->write(*points[1], 1, Urgency{});
    device->assign({points[0], points[2]});
    points[1].reset();
    wait_until([&] { return owner.writes == 1 && points[2]->is_ready(); }, "the write");
    BOOST_TEST(owner.faults == 0);
    BOOST_TEST(box.writes == std::vector<std::string>{"011"});
}

BOOST_AUTO_TEST_CASE(mistakes_are_named) {
    const std::string found = mistakes(R"(
[device]
a = { driver = 'dio', listen_udp = '127.0.0.1:50001' }
b = { driver = 'dio', tcp = '127.0.0.1', peer = '127.0.0.1' }
c = { driver = 'dio', udp = '127.0.0.1:50001' }
d = { driver = 'dio' }
[channel]
0 = { device = 'a', direction = 'input', point = 4 }
1 = { device = 'a', direction = 'output', point = 1 }
2 = { device = 'a', direction = 'output', point = 1 }
3 = { device = 'a', alarm = 'This text is longer than the box takes' }
4 = { device = 'a', alarm = 'Tür' }
)");
    for (const char* part : {"has no peer", "peer is for", "the box at 127.0.0.1:50001 is already",
                             "needs tcp", "point is 4", "output 1 of a is already"})
        CHECK_CONTAINS(found, part);
    BOOST_TEST(count(found, "31 ASCII") == 2);
    BOOST_TEST(count(found, "\n") == 8, found);
}
