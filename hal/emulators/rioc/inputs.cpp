// This file has the emulated objects that have something to tell.

#include <algorithm>
#include <numeric>
#include <utility>

#include "hal/emulators/rioc/chip.h"

namespace vaiod::rioc::emulated {
namespace {

constexpr Duration loop_time = 100us;
constexpr Duration conversion_time = 160us;

// This is the base of the objects that have READ and SET_NOTIFICATION.
class Input : public Object {
public:
    using Object::Object;

    void serve(const Message& request) override {
        if (request.command() == command::read)
            return answer(request, spell(value()));
        if (request.command() != command::set_notification)
            return;
        listener_ = request.parameter(0) ? std::optional(request.source) : std::nullopt;
        told_ = value();
        const Parameters accepted = listener_ ? subscribe(request) : Parameters{};
        tell_at_ = chip_.time + interval_;
        answer(request, accepted);
    }

    Time run() override {
        const uint32_t current = value();
        if (!listener_ || (mask_ && !((current ^ told_) & mask_)))
            return never;
        if (interval_ == 0s || (chip_.time >= tell_at_ && chip_.has_room)) {
            send(*listener_, command::notification, spell(current));
            told_ = current;
            tell_at_ = chip_.time + interval_;
            if (mask_)
                return never;
        }
        return std::max(tell_at_, chip_.room_at());
    }

protected:
    virtual uint32_t value() const = 0;
    virtual Parameters spell(uint32_t value) const { return big_endian(value, 4); }
    // Takes the parameters of SET_NOTIFICATION, and gives those of its reply.
    virtual Parameters subscribe(const Message& request) = 0;

    Parameters take_interval(const Message& request) {
        interval_ = std::max<Duration>(1ms * request.parameter(1, 2), frame_time);
        return {1, request.data[4], request.data[5]};
    }

    Parameters take_interval_and_bits(const Message& request, unsigned width) {
        Parameters accepted = take_interval(request);
        const unsigned bits = accepted[3] = std::min(request.parameter(3), width);
        mask_ = bits || chip_.board.is_due ? ~0U << (width - bits) : 0;
        return accepted;
    }

    Duration interval_{}; // With no interval, every change is notified at once.
    // A change of these bits is notified. With none, a notification goes out at every interval.
    uint32_t mask_ = ~0U;

private:
    std::optional<uint8_t> listener_;
    uint32_t told_ = 0;
    Time tell_at_;
};

// This class serves both digital and analog inputs.
class Sampled : public Input {
public:
    Sampled(Chip& chip, const Message& set_up) : Input(chip, set_up) {
        if (type == digital_in)
            chip.make_input(channel, set_up.parameter(0));
        if (set_up.parameter(1) <= 1)
            return;
        samples_.resize(std::min(set_up.parameter(1), 32U));
        chip.filter_samples += samples_.size();
        chip.analog_filters += type == analog_in;
        const bool ignored = chip.board.version < 53 && type == digital_in;
        sample_interval_ = 1us * (ignored ? 0 : set_up.parameter(2, 2));
    }

    Time run() override {
        const uint32_t measured = measure();
        const Duration period =
            std::max(sample_interval_, loop_time + chip_.analog_filters * conversion_time);
        const auto is_steady = [&] {
            return std::ranges::all_of(samples_, [&](uint32_t s) { return s == measured; });
        };
        if (is_steady())
            sample_at_ = never;
        else if (sample_at_ == never)
            sample_at_ = chip_.time + period;
        sample_at_ = std::max(sample_at_, chip_.busy_until);
        while (sample_at_ <= chip_.time) {
            samples_.erase(samples_.begin());
            samples_.push_back(measured);
            if (type == analog_in)
                filtered_ = std::accumulate(samples_.begin(), samples_.end(), 0U) / samples_.size();
            else if (is_steady())
                filtered_ = measured;
            sample_at_ = is_steady() ? never : sample_at_ + period;
        }
        return std::min(sample_at_, Input::run());
    }

private:
    uint32_t measure() const {
        return type == analog_in ? chip_.count(channel) * 65535 / 1023 : chip_.read(channel);
    }
    uint32_t value() const override { return samples_.empty() ? measure() : filtered_; }
    Parameters spell(uint32_t value) const override {
        return big_endian(value, type == analog_in ? 2 : 1);
    }
    Parameters subscribe(const Message& request) override {
        return type == analog_in ? take_interval_and_bits(request, 16) : Parameters{1};
    }

    std::vector<uint32_t> samples_; // This is empty if there is no filter.
    Duration sample_interval_{};
    Time sample_at_ = never;
    uint32_t filtered_ = 0;
};

class MultiIn : public Input {
public:
    MultiIn(Chip& chip, const Message& set_up) : Input(chip, set_up), width_(set_up.parameter(0)) {
        for (unsigned i = 0; i < width_; ++i)
            chip.make_input(channel + i, set_up.parameter(1));
    }

private:
    uint32_t value() const override {
        uint32_t bits = 0;
        for (unsigned i = 0; i < width_; ++i)
            bits |= uint32_t{chip_.read(channel + i)} << i;
        return chip_.board.is_due ? bits : sign_extend(bits, 16);
    }
    Parameters spell(uint32_t value) const override { return little_endian(value); }
    Parameters subscribe(const Message& request) override {
        const Parameters accepted = take_interval(request);
        mask_ = request.parameter(1, 2) ? 0 : ~0U;
        if (mask_)
            interval_ = {};
        return accepted;
    }

    unsigned width_;
};

class Encoder : public Input {
public:
    Encoder(Chip& chip, const Message& set_up) : Input(chip, set_up), pin2_(set_up.parameter(0)) {
        for (uint8_t pin : {channel, pin2_})
            chip.make_input(pin, set_up.parameter(1));
        was_high_ = chip.read(channel);
    }

    void serve(const Message& request) override {
        // The commands preset, set_lower and set_upper have consecutive numbers.
        const unsigned index = request.command() - command::preset;
        if (index > 2)
            return Input::serve(request);
        int32_t& number = *std::array{&count_, &lower_, &upper_}[index];
        number = request.signed_parameter();
        confirm(request, spell(to_signed_field(number)));
    }

    Time run() override {
        const bool high = chip_.read(channel);
        if (std::exchange(was_high_, high) && !high)
            count_ = std::max(lower_, std::min(upper_, count_ + (chip_.read(pin2_) ? -1 : 1)));
        return Input::run();
    }

private:
    uint32_t value() const override { return to_signed_field(count_); }
    Parameters subscribe(const Message& request) override {
        return take_interval_and_bits(request, 24);
    }

    uint8_t pin2_;
    bool was_high_;
    int32_t count_ = 0;
    int32_t lower_ = -most_signed;
    int32_t upper_ = most_signed;
};

class UserChannel : public Input {
public:
    using Input::Input;

    void serve(const Message& request) override {
        if (request.command() != command::preset)
            return Input::serve(request);
        chip_.user_values[channel] = request.parameter(0, 4);
        echo(request, 4);
    }

private:
    uint32_t value() const override { return chip_.user_values[channel]; }
    Parameters subscribe(const Message& request) override {
        interval_ = 1ms * request.parameter(1, 2);
        return {request.data[3], request.data[4], request.data[5]};
    }
};

class Ranger : public Object {
public:
    using Object::Object;

    void serve(const Message& request) override {
        if (request.command() != command::read)
            return;
        const unsigned cm = pin().distance;
        chip_.block(cm ? 450us + 58us * cm : 14ms,
                    [=, this] { answer(request, big_endian(cm, 2)); });
    }
};

class Thermometer : public Object {
public:
    Thermometer(Chip& chip, const Message& set_up)
        : Object(chip, set_up), is_dht22_(set_up.parameter(0) == 2) {}

    void serve(const Message& request) override {
        if (request.command() != command::read)
            return;
        const std::optional<Climate>& climate = pin().climate;
        const uint32_t reading =
            climate ? (climate->temperature + 2730) << 16 | climate->humidity : 0;
        chip_.block((is_dht22_ ? 1500us : 18600us) + (climate ? 3500us : 0us),
                    [=, this] { answer(request, big_endian(reading, 4)); });
    }

private:
    bool is_dht22_;
};

class IrReceiver : public Object {
public:
    IrReceiver(Chip& chip, const Message& set_up) : Object(chip, set_up), listener_(set_up.source) {
        pin().ir_heard.clear();
    }

    void serve(const Message& /*request*/) override {}

    Time run() override {
        for (std::deque<uint32_t>& heard = pin().ir_heard; !heard.empty(); heard.pop_front()) {
            const uint32_t code = heard.front();
            send(listener_, command::ir_code,
                 {0, byte(code, 3), byte(code, 2), byte(code, 1), byte(code)});
        }
        return never;
    }

private:
    uint8_t listener_;
};

class SerialPort : public Object {
public:
    SerialPort(Chip& chip, const Message& set_up)
        : Object(chip, set_up), port_(chip.uarts[channel]), listener_(set_up.source) {
        const bool is_default = set_up.parameter(0, 4) == 0;
        port_.baud = is_default ? 9600 : set_up.parameter(0, 3);
        const uint8_t config = port_.config = is_default ? 6 : set_up.parameter(3);
        port_.arrival = never;
        const unsigned data_bits = 5 + (config >> 1 & 3);
        const unsigned bits = 2 + data_bits + (config >> 3 & 1) + (config >> 5 & 1);
        mask_ = (1 << data_bits) - 1;
        byte_time_ = Duration(1s) * bits / std::max(port_.baud, 1U);
    }

    void serve(const Message& request) override {
        if (request.command() != command::write || request.parameter(0) > 4)
            return;
        transmit();
        if (outgoing_.empty())
            departure_ = chip_.time + byte_time_;
        outgoing_.insert(outgoing_.end(), &request.data[4], &request.data[4] + request.data[3]);
        if (const int excess = static_cast<int>(outgoing_.size()) - 64; excess > 0)
            chip_.block(departure_ + (excess - 1) * byte_time_ - chip_.time, [] {});
    }

    Time run() override {
        transmit();
        receive();
        if (!buffer_.empty() && chip_.has_room) {
            Parameters data{};
            for (; data[0] < 4 && !buffer_.empty(); buffer_.pop_front())
                data[++data[0]] = buffer_.front();
            send(listener_, command::uart_data, data);
        }
        return std::min(
            {outgoing_.empty() ? never : departure_, port_.arrival,
             buffer_.empty() ? never : std::max(chip_.room_at(), chip_.time + loop_time)});
    }

private:
    void transmit() {
        for (; !outgoing_.empty() && departure_ <= chip_.time; departure_ += byte_time_) {
            port_.sent.push_back(outgoing_.front() & mask_);
            outgoing_.pop_front();
        }
    }

    void receive() {
        if (port_.arrival == never && !port_.incoming.empty())
            port_.arrival = chip_.time + byte_time_;
        while (port_.arrival <= chip_.time) {
            if (buffer_.size() < 63)
                buffer_.push_back(port_.incoming.front() & mask_);
            else
                ++port_.overruns;
            port_.incoming.pop_front();
            port_.arrival = port_.incoming.empty() ? never : port_.arrival + byte_time_;
        }
    }

    Uart& port_;
    uint8_t listener_;
    uint8_t mask_;
    Duration byte_time_;
    std::deque<uint8_t> buffer_;
    std::deque<uint8_t> outgoing_;
    Time departure_; // The first waiting byte leaves then.
};

} // namespace

std::unique_ptr<Object> make_input(Chip& chip, const Message& set_up) {
    const Board& board = chip.board;
    const unsigned first = set_up.parameter(0);
    switch (set_up.type()) {
    case digital_in:
        return make_if<Sampled>(first <= 1 || board.version >= 53, chip, set_up);
    case analog_in:
        return make_if<Sampled>(set_up.channel() >= board.first_analog &&
                                    (!board.is_due || set_up.channel() < 66),
                                chip, set_up);
    case multi_in:
        return make_if<MultiIn>(first >= 1 && first <= 32, chip, set_up);
    case encoder:
        return std::make_unique<Encoder>(chip, set_up);
    case user_channel:
        return std::make_unique<UserChannel>(chip, set_up);
    case ultrasonic:
        return std::make_unique<Ranger>(chip, set_up);
    case thermometer:
        return std::make_unique<Thermometer>(chip, set_up);
    case ir_receive:
        return std::make_unique<IrReceiver>(chip, set_up);
    case uart:
        return std::make_unique<SerialPort>(chip, set_up);
    default:
        return nullptr;
    }
}

} // namespace vaiod::rioc::emulated
