// vaio-web's API and its door, with curl as the client. tests/browser has the page.

#include "tests/support/web.h"

#include <deque>

#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

using Words = std::vector<std::string>;

const std::string table = sim_device + sim_output(0) + sim_input(1, 0) +
                          sim_output(2, "interlock = { i1 = 1 }") +
                          sim_output(3, "range = [0, 1000]\nscale = 0.01\nscale_unit = 'V'") +
                          sim_output(4, "safe_on_disconnect = true") +
                          "[channel.5]\nname = 'a/b \"c\\'\ndevice = 'sim'\ndirection = 'output'\n"
                          "[device.gone]\ndriver = 'rioc'\nserial = 'absent'\n"
                          "[channel.6]\ndevice = 'gone'\nobject = 'digital_out'\npin = 7\n";

// "STATUS BODY"
std::string curl(const Web& web, const std::string& path, Words more = {},
                 const char* scheme = "http") {
    more.insert(more.begin(), {"curl", "-s", "--noproxy", "*", "-w", "%{stderr}%{http_code} ",
                               fmt::format("{}://{}{}", scheme, web.at.text(), path)});
    const Outcome outcome = run(more);
    return outcome.errors + outcome.output;
}

std::string put(const Web& web, const std::string& channel, const std::string& value,
                Words more = {}) {
    more.insert(more.end(), {"-X", "PUT", "-d", "{\"value\": " + value + '}'});
    return curl(web, "/api/channels/" + channel, more);
}

struct Served {
    Daemon daemon{table};
    Client client{daemon};
    Web web{daemon.socket(), {"--allow-writes"}};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(reads_are_as_vaioctl_gives_them, Served) {
    client.wait_for_reply("I 6", "Could not");
    BOOST_TEST(curl(web, "/api/channels") == "200 " + daemon.vaioctl({"--json", "list"}).output);
    CHECK_CONTAINS(curl(web, "/api/status"),
                   R"(200 [{"name":"sim","device":"sim","driver":"sim","state":"up")");
    CHECK_CONTAINS(curl(web, "/api/channels/a%2Fb%20%22c%5C"), R"(200 {"channel":5,)");
    CHECK_CONTAINS(curl(web, "/api/channels/6"), R"("value":null,"error":"gone)");
    CHECK_CONTAINS(curl(web, "/api/channels/o9"), "404 ");
    CHECK_CONTAINS(curl(web, "/"), "200 <!doctype html>");
    CHECK_CONTAINS(curl(web, "/../etc/passwd", {"--path-as-is"}), "404 ");
    daemon.stop();
    CHECK_CONTAINS(curl(web, "/api/channels"), "503 ");
    CHECK_CONTAINS(curl(web, "/metrics"), "vaio_up 0");
}

BOOST_FIXTURE_TEST_CASE(a_write_has_the_status_of_its_outcome, Served) {
    const std::tuple<const char*, const char*, const char*> cases[] = {
        {"o2", "1", "409 {\"error\":\"Channel 2 is interlocked"},
        {"o0", "true", "200 {\"channel\":0,\"name\":\"o0\",\"value\":1}"},
        {"o2", "1.0", "200 "},
        {"o3", "\"2.5 V\"", "\"value\":250"},
        {"o0", "2", "400 "},
        {"o0", "-1", "400 "},
        {"o0", "0.5", "400 "},
        {"o0", "", "400 "},
        {"i1", "1", "400 "},
        {"o9", "1", "404 "},
        {"6", "1", "503 "}};
    for (const auto& [channel, value, reply] : cases)
        CHECK_CONTAINS(put(web, channel, value), reply);
    BOOST_TEST(client.get(1) == 1U);
    CHECK_CONTAINS(put(Web(daemon.socket()), "o0", "0"), "403 ");
    CHECK_CONTAINS(curl(web, "/api/channels", {"-X", "POST"}), "405 ");
    BOOST_TEST(client.get(0) == 1U);
}

BOOST_FIXTURE_TEST_CASE(events_tell_of_inputs_outputs_and_the_daemon, Served) {
    const auto events = web.events();
    client.set(0, 1);
    events->wait_for(R"(data: {"channel":1,"name":"i1","value":1,"time_us":1)");
    events->wait_for(R"(data: {"channel":0,"name":"o0","value":1,)");
    daemon.reload(table + sim_input(7, 0));
    events->wait_for("event: reload");
    client.set(0, 0);
    events->wait_for(R"("name":"i7","value":0)");
    daemon.process->signal(SIGSTOP);
    events->wait_for("event: lost");
    daemon.process->signal(SIGCONT);
    wait_until([&] { return count(events->pending(), "event: reload") == 2; }, "its return");
}

BOOST_FIXTURE_TEST_CASE(an_output_goes_safe_when_its_page_leaves, Served) {
    auto page = web.events("?page");
    const auto other = web.events("?page");
    page->wait_for("event: table");
    const std::string token(page->pending().substr(page->pending().find("token") + 8, 24));
    CHECK_CONTAINS(put(web, "4", "1", {"-H", "Vaio-Page: " + token}), "200 ");
    daemon.catch_up();
    BOOST_TEST(client.get(4) == 1U);
    page.reset();
    client.wait_for_value(4, 0);
    CHECK_CONTAINS(put(web, "4", "1", {"-H", "Vaio-Page: " + token}), "409 ");
}

BOOST_FIXTURE_TEST_CASE(metrics_pass_promtool, Served) {
    const std::string metrics = curl(web, "/metrics").substr(4);
    CHECK_CONTAINS(metrics, R"(vaio_channel_value{channel="5",name="a/b \"c\\",device="sim"} 0)");
    CHECK_CONTAINS(metrics, R"(vaio_channel_up{channel="6",name="",device="gone"} 0)");
    if (run({"sh", "-c", "command -v promtool"}).status != 0)
        return; // ./dev install-tools brings it, for CI
    const Outcome check = run({"promtool", "check", "metrics"}, metrics);
    BOOST_TEST(check.status == 0, check.output + check.errors);
}

BOOST_FIXTURE_TEST_CASE(no_other_site_gets_in, Served) {
    for (const char* header : {"Host: other.example", "Host: localhost.example", "Origin: null",
                               "Origin: http://other.example", "Origin: http://127.0.0.1:1",
                               "Sec-Fetch-Site: cross-site"}) {
        CHECK_CONTAINS(put(web, "o0", "1", {"-H", header}), "403 ");
        CHECK_CONTAINS(curl(web, "/api/channels", {"-H", header}), "403 ");
    }
    BOOST_TEST(client.get(0) == 0U);
    CHECK_CONTAINS(put(web, "o0", "1", {"-H", "Origin: http://" + web.at.text()}), "200 ");
    CHECK_CONTAINS(
        curl(Web(daemon.socket(), {"--host", "Cell.example"}), "/", {"-H", "Host: cell.example"}),
        "200 ");
}

BOOST_FIXTURE_TEST_CASE(beyond_loopback_it_needs_a_password_and_guesses_wait, Served) {
    const Outcome open = run({built_path("vaio-web"), "--listen", "0.0.0.0:1"});
    BOOST_TEST(open.status == 2);
    CHECK_CONTAINS(open.errors, "needs a password");

    const Folder files;
    write_file(files / "password", "open: sesame\n");
    shell("cd " + files / "" +
          " && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
          "-nodes -subj /CN=board -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert");
    const Web locked(daemon.socket(), {"--password-file", files / "password", "--tls-cert",
                                       files / "cert", "--tls-key", files / "key"});
    const auto as = [&](const std::string& user) {
        return curl(locked, "/api/channels", {"--cacert", files / "cert", "-u", user}, "https");
    };
    CHECK_CONTAINS(curl(locked, "/", {"--cacert", files / "cert"}, "https"), "401 ");
    const Time start = now();
    CHECK_CONTAINS(as("me:open"), "401 ");
    CHECK_CONTAINS(as("me:open: sesame"), "200 ");
    BOOST_TEST((now() - start) / 1ms >= 1000);
}

BOOST_FIXTURE_TEST_CASE(requests_and_connections_are_bounded, Served) {
    CHECK_CONTAINS(curl(web, "/", {"-H", "X: " + std::string(9000, 'x')}), "431 ");
    CHECK_CONTAINS(put(web, "o0", std::string(2000, ' ') + '1'), "413 ");
    Stream junk(dial(web.at));
    junk.send("\x16\x03 nonsense\r\n\r\n");
    CHECK_CONTAINS(junk.rest(), "HTTP/1.1 400");

    Stream old(dial(web.at));
    old.send("GET /api/channels/0 HTTP/1.0\r\n\r\n");
    shutdown(old.fd(), SHUT_WR);
    CHECK_CONTAINS(old.rest(), R"("name":"o0")");

    const auto events = web.events();
    std::deque<Stream> idle;
    while (idle.size() < 300)
        idle.emplace_back(dial(web.at));
    CHECK_CONTAINS(put(web, "o0", "1"), "200 ");
    events->wait_for(R"("name":"i1","value":1)");
}

BOOST_FIXTURE_TEST_CASE(a_browser_that_stops_reading_is_dropped, Served) {
    const auto stuck = web.events();
    const auto healthy = web.events();
    stuck->set_reading(false);
    std::string writes;
    for (int i = 0; i < 500; ++i)
        writes += "O 0 1\nO 0 0\n";
    for (size_t received = 0; received < 12 << 20;) {
        client.send(writes + "O 5 1\nO 5 0\n");
        client.take(1002);
        healthy->wait_for(R"(c\\","value":0)");
        received += healthy->take(healthy->pending().size()).size();
    }
    stuck->set_reading(true);
    BOOST_TEST(stuck->rest().size() < 12U << 20);
}
