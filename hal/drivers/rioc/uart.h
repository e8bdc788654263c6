#pragma once

#include "hal/device/port.h"
#include "hal/drivers/rioc/object.h"
#include "hal/io/loop.h"

namespace vaiod::rioc {

struct UartPort final : Port {
    Recipe recipe;
    Duration character_time{};
};

// Reads a port's UART and its format. `unit` names its unit among all in the file.
std::shared_ptr<UartPort> read_uart(Keys& keys, std::string_view unit);

// A Uart moves bytes between a port's pty and the messages of a unit's UART. What cannot be sent
// yet stays in the pty, which holds up its writer.
class Uart : Pinned {
public:
    // `woken` is called once there is something to take().
    Uart(std::shared_ptr<UartPort> port, std::function<void()> woken);

    const UartPort& port() const { return *port_; }
    // Returns the next SEND. If there is none, `woken` is called when there is.
    std::optional<Message> take(Time time);
    // Returns when the unit has room for a window of SENDs. A SEND that finds no room blocks the
    // unit.
    Time free_at() const;
    // Writes received bytes to the pty. Returns how many of them it had no room for.
    size_t deliver(const Message& data);

private:
    std::shared_ptr<UartPort> port_;
    Time drained_at_; // The unit's transmit buffer will be empty then.
    Poll poll_;
};

} // namespace vaiod::rioc
