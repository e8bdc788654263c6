// A Modbus poll of several requests gives each value the times of its own request.

#include "hal/drivers/modbus/unit.h"
#include "tests/support/modbus.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(each_modbus_request_has_its_own_times) {
    const pymodbus::Rig rig("tcp");
    const auto port = static_cast<uint16_t>(std::stoi(rig.route.substr(rig.route.rfind(':') + 1)));
    modbus::Client client({.tcp = Endpoint{"127.0.0.1", port}, .timeout = 10s, .pause = 20ms});
    BOOST_REQUIRE(!client.open());
    modbus::Unit unit(client, 1, 1s);

    for (const auto call : {&Slave::set_up, &Slave::poll}) {
        Batch batch;
        for (const uint16_t address : {0, 1, 5}) {
            auto point = std::make_shared<modbus::ValuePoint>();
            point->place = {modbus::Table::input, address};
            batch.items.push_back({.point = point});
        }
        const Time start = now();
        BOOST_REQUIRE(!(unit.*call)(batch));
        const Interval first = batch.items[0].read_during.value();
        const Interval neighbour = batch.items[1].read_during.value();
        const Interval apart = batch.items[2].read_during.value();
        BOOST_TEST((start <= first.earliest && first.earliest < first.latest));
        BOOST_TEST((neighbour.earliest == first.earliest && neighbour.latest == first.latest));
        BOOST_TEST((first.latest < apart.earliest && apart.earliest < apart.latest));
        BOOST_TEST((apart.earliest - first.earliest >= 20ms));
    }
}
