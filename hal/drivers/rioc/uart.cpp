#include "hal/drivers/rioc/uart.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

constexpr size_t bytes_a_message = 4;
// Bytes are sent once an AVR's buffer is half empty. The other half has room for one window, and
// for another that was held up on its way.
constexpr unsigned low_water = 32;

constexpr ObjectType uart_type{
    .name = "a port",
    .type = uart,
    .advice = "a Mega or Due has UARTs 1 to 3 and an Uno none, and the stock firmware 0.53 lacks "
              "this class"};

} // namespace

std::shared_ptr<UartPort> read_uart(Keys& keys, std::string_view unit) {
    const Key key = keys.need("uart", "1");
    const auto number = key.integer(1, 255);
    const auto baud = keys["baud"].integer(50, 4'000'000).value_or(9600);
    const auto data_bits = keys["data_bits"].integer(5, 8).value_or(8);
    const auto stop_bits = keys["stop_bits"].integer(1, 2).value_or(1);
    const uint8_t parity =
        keys["parity"].choice<uint8_t>({{"none", 0}, {"even", 0x20}, {"odd", 0x30}}).value_or(0);
    if (number)
        key.claim(fmt::format("UART {} of {}", *number, unit));

    auto port = std::make_shared<UartPort>();
    port->recipe.type = &uart_type;
    Message& set_up = port->recipe.set_up;
    set_up.data = {uart, command::set_up, static_cast<uint8_t>(number.value_or(1))};
    set_up.set_parameter(0, 3, baud);
    set_up.set_parameter(3, 1, parity | (stop_bits - 1) << 3 | (data_bits - 5) << 1);
    // A unit can make most rates only to within a few percent.
    port->character_time = Duration(1040ms) * (1 + data_bits + (parity != 0) + stop_bits) / baud;
    return port;
}

Uart::Uart(std::shared_ptr<UartPort> port, std::function<void()> woken)
    : port_(std::move(port)), poll_(port_->pty->fd(), [this, woken = std::move(woken)](unsigned) {
          poll_.watch(0);
          woken();
      }) {}

std::optional<Message> Uart::take(Time time) {
    Message message = port_->recipe.request(command::write);
    const ssize_t size = read(port_->pty->fd(), &message.data[4], bytes_a_message);
    if (size <= 0) {
        poll_.watch(Poll::readable);
        return std::nullopt;
    }
    message.set_parameter(0, 1, size);
    drained_at_ = std::max(drained_at_, time) + size * port_->character_time;
    return message;
}

Time Uart::free_at() const {
    return drained_at_ - low_water * port_->character_time;
}

size_t Uart::deliver(const Message& data) {
    const size_t size = std::min<size_t>(data.parameter(0), bytes_a_message);
    return size - std::max<ssize_t>(write(port_->pty->fd(), &data.data[4], size), 0);
}

} // namespace vaiod::rioc
