// The built daemon against emulated RIOC units on a bad line.

#include "tests/support/rioc_faults.h"

#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(over_a_serial_port) {
    const Folder folder;
    RiocUnits units;
    const auto replug = [&] {
        units.unplug();
        units.plug_serial(folder / "port", 0);
    };
    replug();
    check_under_faults(units, "serial = '" + folder / "port" + "'", 40ms, replug);
}

BOOST_AUTO_TEST_CASE(over_a_websocket_bridge) {
    const Folder folder;
    RiocUnits units;
    std::optional<Process> bridge;
    std::string url;
    std::string port = "0";
    const auto replug = [&] {
        bridge.reset();
        units.unplug();
        units.plug_serial(folder / "port", 0);
        bridge.emplace(std::vector<std::string>{"/usr/bin/python3",
                                                source_path("tests/support/rioc_bridge.py"),
                                                folder / "port", "--pace", "0", "--port", port});
        url = bridge->io->line();
        port = std::to_string(std::stoi(url.substr(url.rfind(':') + 1)));
    };
    replug();
    check_under_faults(units, "pace = '0s'\nwebsocket = '" + url + "'", 40ms, replug);
}

BOOST_AUTO_TEST_CASE(lost_resets_do_not_cost_a_pin) {
    using namespace rioc;
    const Folder folder;
    RiocUnits units;
    units.add(1, mega);
    units.prepare({master, 1, {digital_out, command::set_up, 2}});
    unsigned resets = 0;
    units.passes = [&](const Message& message) {
        return message.data != Payload{unit_control, command::reset} || ++resets > 3;
    };
    units.plug_serial(folder / "port");
    const Daemon daemon("[device.bus]\ndriver = 'rioc'\nserial = '" + folder / "port" +
                        "'\n[channel.0]\ndevice = 'bus'\nobject = 'digital_in'\npin = 2\n");
    Client(daemon).wait_for_value(0, 1);
}
