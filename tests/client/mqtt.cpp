// vaio-mqtt against Debian's mosquitto and its clients.

#include "tests/support/mqtt.h"

#include <set>

#include <nlohmann/json.hpp>

#include "proto/text.h"
#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

using Json = nlohmann::json;

std::string named(unsigned number, const std::string& name) {
    return fmt::format("[channel.{}]\nname = '{}'\ndevice = 'sim'\ndirection = 'output'\n", number,
                       name);
}

const std::string table = sim_device + sim_output(0) + sim_input(1, 0) +
                          sim_input(2, 0, "edge = 'rising'") +
                          sim_output(3, "range = [-500, 500]\nscale = 0.01\nscale_unit = 'V'") +
                          sim_input(4, 3, "range = [-500, 500]") + sim_output(5, "pulse = '1ms'") +
                          sim_output(6, "safe_on_disconnect = true");

// Prints "TOPIC PAYLOAD" for each message from now on.
struct Listener : Process {
    explicit Listener(const Mosquitto& broker)
        : Process(broker.command("mosquitto_sub", {"-t", "#", "-R", "-F", "%t %p"})) {
        wait_until(
            [&] {
                run(broker.command("mosquitto_pub", {"-t", "hello", "-m", "1"}));
                return contains(io->pending(), "hello");
            },
            "the subscription");
    }
    // Takes the messages up to one that has `part`.
    std::string until(std::string_view part) {
        std::string lines;
        for (std::string line; !contains(line, part);)
            lines += line = io->line() + '\n';
        return lines;
    }
};

struct Site {
    void set(const std::string& level, const std::string& value, bool retain = false) const {
        std::vector<std::string> words{"-q", "1", "-t", "vaio/b/" + level + "/set", "-m", value};
        if (retain)
            words.emplace_back("-r");
        BOOST_TEST(run(broker.command("mosquitto_pub", words)).status == 0);
    }
    std::string retained(const std::string& topic = "#") const {
        return run(broker.command("mosquitto_sub",
                                  {"-t", topic, "--retained-only", "-v", "-W", "1"}))
            .output;
    }
    void wait_for_status(const std::string& status) const {
        wait_until(
            [&] {
                return run(broker.command("mosquitto_sub",
                                          {"-t", "vaio/b/status", "-C", "1", "-W", "1"}))
                           .output == status + '\n';
            },
            status);
    }
    void start(std::vector<std::string> words = {"--allow-writes"}) {
        bridge.emplace(daemon.socket(), broker.url(), std::move(words));
        wait_for_status("online");
    }

    Mosquitto broker;
    Daemon daemon{table};
    Client client{daemon};
    Listener heard{broker};
    std::optional<MqttBridge> bridge;
};

// The rules of Home Assistant's discovery that would discard the message or an entity.
void check_discovery(const Json& config) {
    for (const auto& [key, value] : config.items())
        BOOST_TEST((key == "device" || key == "origin" || key == "components"), key);
    BOOST_TEST(
        (config["device"]["identifiers"].is_array() && config["origin"]["name"].is_string()));
    std::set<std::string> ids;
    for (const auto& [name, entity] : config["components"].items()) {
        BOOST_TEST(!contains(name, " "));
        BOOST_TEST(ids.insert(entity.at("unique_id").get<std::string>()).second);
        const std::string platform = entity.at("platform");
        BOOST_TEST(entity.contains("command_topic") ==
                   (platform == "switch" || platform == "number" || platform == "button"));
        BOOST_TEST(entity.contains("state_topic") == (platform != "button"));
        BOOST_TEST(entity.at("availability").at(1).at("topic").is_string());
        BOOST_TEST(entity.value("step", 1.0) >= 0.001);
    }
}

} // namespace

BOOST_FIXTURE_TEST_CASE(states_follow_the_hardware_and_only_levels_are_retained, Site) {
    start();
    set("o0", "on");
    heard.until("vaio/b/i2/state 1");
    set("o3", "-1.25 V");
    heard.until("vaio/b/o3/state -1.25\n");
    set("o5", "1");
    heard.until("vaio/b/o5/state 1");
    heard.until("vaio/b/o5/state 0");
    for (const auto& [level, value, why] : {std::tuple{"o0", "7", "from 0 to 1"},
                                            {"i1", "1", "is an input"},
                                            {"o3", "up", "whole number"},
                                            {"o9", "1", "no such channel"}}) {
        set(level, value);
        CHECK_CONTAINS(heard.until(fmt::format("vaio/b/{}/error", level)), why);
    }
    const std::string kept = retained();
    for (const char* part :
         {"vaio/b/i1/state 1", "vaio/b/o0/state 1", "vaio/b/i2/available online"})
        CHECK_CONTAINS(kept, part);
    BOOST_TEST((!contains(kept, "i2/state") && !contains(kept, "error")));
    bridge.reset();
    wait_for_status("offline");
}

BOOST_FIXTURE_TEST_CASE(nothing_stale_moves_an_output, Site) {
    set("o0", "1", true);
    set("o6", "1");
    start();
    heard.until("vaio/b/o0/error A retained command");
    set("o0", "1", true);
    heard.until("vaio/b/o0/error A retained command");

    client.set(3, 1000);
    bridge->signal(SIGSTOP);
    set("o0", "1");
    set("o3", "off");
    let_pass(3500ms);
    bridge->signal(SIGCONT);
    heard.until("vaio/b/o0/error The command was held up");
    client.wait_for_value(3, 500);
    BOOST_TEST(client.get(0) + client.get(6) == 0U);

    heard.until("vaio/b/o3/state 0\n");
    heard.until("vaio/b/ping");
    heard.until("vaio/b/ping");
    set("o3", "7");
    client.wait_for_value(3, 7);
    daemon.process->signal(SIGSTOP);
    set("o0", "1");
    set("o3", "off");
    heard.until("vaio/b/status offline");
    daemon.process->signal(SIGCONT);
    heard.until("vaio/b/o0/error The write came too late");
    client.wait_for_value(3, 500);
    BOOST_TEST(client.get(0) == 0U);
}

BOOST_FIXTURE_TEST_CASE(it_is_read_only_and_takes_a_choice_of_channels, Site) {
    start({"--channel", "I*", "--channel", "0"});
    set("o0", "1");
    client.set(3, 1);
    heard.until("vaio/b/i4/state 1\n");
    BOOST_TEST(client.get(0) == 0U);
    BOOST_TEST(count(retained("vaio/b/+/available"), "online") == 4U);
}

BOOST_FIXTURE_TEST_CASE(each_name_is_one_level_of_its_own, Site) {
    daemon.reload(sim_device + named(0, "a/b") + named(1, "a%2Fb") + named(2, "a b+#") +
                  named(3, "ä\uffff"));
    start();
    const std::string kept = retained("vaio/b/+/state");
    for (const char* level : {"/a%2Fb/", "/a%252Fb/", "/a%20b%2B%23/", "/ä%EF%BF%BF/"})
        CHECK_CONTAINS(kept, level);
    set("a%252Fb", "1");
    client.wait_for_value(1, 1);
    BOOST_TEST(client.get(0) == 0U);
}

BOOST_FIXTURE_TEST_CASE(it_outlasts_the_broker_and_the_daemon, Site) {
    start();
    set("o6", "1");
    client.wait_for_value(6, 1);
    broker.process.reset();
    client.wait_for_value(6, 0);
    for (const unsigned value : {1, 0, 1})
        client.set(0, value);
    bridge->errors->wait_for("Events are being lost");
    broker.start();
    wait_for_status("online");
    CHECK_CONTAINS(retained(), "vaio/b/i1/state 1");
    CHECK_CONTAINS(retained(), "vaio/b/lost_events 2");

    daemon.stop();
    wait_for_status("offline");
    daemon.process.emplace(std::vector<std::string>{built_path("vaiod"), "-c", daemon.file()});
    wait_for_status("online");
    CHECK_CONTAINS(retained(), "vaio/b/i1/state 0");
}

BOOST_FIXTURE_TEST_CASE(a_slow_broker_gets_the_latest_levels_and_a_count_of_lost_events, Site) {
    start({"--interval", "3600s"});
    broker.process->signal(SIGSTOP);
    std::string writes;
    for (int i = 0; i < 500; ++i)
        writes += "O 0 1\nO 0 0\n";
    while (!contains(bridge->errors->pending(), "Events are being lost")) {
        client.send(writes);
        client.take(1000);
        // The daemon would close a bridge that fell far behind, which then publishes all anew.
        const std::string state = fmt::format("/proc/{}/stat", bridge->pid());
        wait_until([&] { return contains(read_file(state), ") S "); }, "the bridge to catch up");
    }
    client.set(0, 1);
    client.set(3, 7);
    broker.process->signal(SIGCONT);
    wait_until([&] { return contains(retained("vaio/b/o3/state"), "-4.93"); }, "the last write");
    const std::string kept = retained();
    CHECK_CONTAINS(kept, "vaio/b/i1/state 1");
    CHECK_CONTAINS(kept, "vaio/b/i4/state 500"); // it is within its interval
    BOOST_TEST(!contains(kept, "lost_events 0"));
}

BOOST_FIXTURE_TEST_CASE(a_channel_is_unavailable_while_its_device_is, Site) {
    pymodbus::Rig rig("tcp");
    daemon.reload(rig.config(pymodbus::channel(0, 1, "input", 0), "100ms"));
    start();
    heard.until("vaio/b/0/available online");
    rig.tell("ignore 1");
    heard.until("vaio/b/0/available offline");
    rig.tell("heal");
    heard.until("vaio/b/0/available online");
}

BOOST_FIXTURE_TEST_CASE(home_assistant_learns_of_entities_and_of_their_end, Site) {
    const std::string topic = "homeassistant/device/b/config ";
    const auto next_config = [&] {
        const std::string lines = heard.until(topic);
        return Json::parse(lines.substr(lines.find(topic) + topic.size()));
    };
    start({"--allow-writes", "--home-assistant"});
    Json config = next_config();
    check_discovery(config);
    for (const auto& [name, platform] : {std::pair{"o0", "switch"},
                                         {"i1", "binary_sensor"},
                                         {"i2", "event"},
                                         {"o3", "number"},
                                         {"i4", "sensor"},
                                         {"o5", "button"}})
        BOOST_TEST(config["components"][name]["platform"] == platform);
    const Json& number = config["components"]["o3"];
    BOOST_TEST((number["min"] == -5 && number["max"] == 5 && number["unit_of_measurement"] == "V"));

    // One entity goes and one changes its platform: with the bridge there, and with it away.
    for (const bool is_away : {false, true}) {
        if (is_away)
            bridge.reset();
        daemon.reload(sim_device + sim_output(0, is_away ? "" : "pulse = '1s'") +
                      (is_away ? "" : sim_input(1, 0)));
        if (is_away)
            start({"--allow-writes", "--home-assistant"});
        config = next_config();
        BOOST_TEST(config["components"][is_away ? "i1" : "o3"].size() == 1U);
        BOOST_TEST(config["components"]["o0"].size() == 1U);
        config = next_config();
        check_discovery(config);
        BOOST_TEST(config["components"].size() == (is_away ? 1U : 2U));
        wait_until([&] { return count(retained("vaio/b/+/+"), "\n") == (is_away ? 2U : 4U); },
                   "the clean-up");
    }
}

BOOST_AUTO_TEST_CASE(tls_takes_a_password_and_a_client_certificate) {
    const Folder files;
    shell(fmt::format(
        "cd {0} && {1} -subj /CN=ca -keyout ca.key -out ca && "
        "{1} -subj /CN=other -keyout other.key -out other && "
        "{1} -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -CA ca -CAkey ca.key "
        "-keyout key -out cert && mosquitto_passwd -c -b users me secret && echo secret >password",
        files / "", "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"));
    const uint16_t port = free_port();
    const std::string url = fmt::format("mqtts://127.0.0.1:{}", port);
    Mosquitto broker(
        fmt::format("listener {0} 127.0.0.1\ncafile {1}ca\ncertfile {1}cert\nkeyfile {1}key\n"
                    "require_certificate true\npassword_file {1}users",
                    port, files / ""));
    const Daemon daemon(table);
    const auto words = [&](const char* trusted, const char* user) {
        return std::vector<std::string>{
            "--ca-file",   files / trusted, "--cert", files / "cert",    "--key",
            files / "key", "--user",        user,     "--password-file", files / "password"};
    };
    MqttBridge(daemon.socket(), url, words("other", "me")).errors->wait_for("Could not connect");
    MqttBridge(daemon.socket(), url, words("ca", "you")).errors->wait_for("ot authori");
    MqttBridge bridge(daemon.socket(), url, words("ca", "me"));
    bridge.errors->wait_for("Connected");
    broker.process.reset();
    bridge.errors->wait_for("Lost the broker");
    let_pass(1s);
    const std::string status = read_file(fmt::format("/proc/{}/status", bridge.pid()));
    BOOST_TEST(std::stoi(status.substr(status.find("voluntary_ctxt_switches:") + 24)) < 1000);
    broker.start();
    Listener heard(broker);
    wait_until([&] { return count(bridge.errors->pending(), "Connected") == 2; }, "its return");
    Client(daemon).set(0, 1);
    heard.until("vaio/b/i1/state 1");
}
