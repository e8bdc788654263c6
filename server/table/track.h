#pragma once

#include "server/table/belt.h"
#include "server/table/channel.h"

namespace vaiod {

class Table;

// Joins a Belt to the table's channels and to the clock. It outlasts reloads.
class Track final : Observer, Pinned {
public:
    explicit Track(Table& table) : table_(table) {}
    ~Track();

    void configure(const TrackConfig& config);
    void release_device(); // before a reload can destroy it

private:
    // The track's writes to one output.
    struct Station final : Requester {
        explicit Station(Track& owner) : track(owner) {}

        void written() override { end(true); }
        void refused(vaio::Code /*code*/, std::string_view /*why*/) override { end(false); }
        void end(bool was_taken);

        Track& track;
        std::deque<Belt::Shot> shots; // under way
        bool is_in_file = false;
    };
    struct Place {
        Time time;
        int64_t position;
    };

    bool follow(std::unique_ptr<Subscription>& subscription, std::optional<uint32_t> number);
    void observed(const Channel& channel, Time when) override;
    void read_trigger(std::optional<uint32_t> level, Time when);
    void read_encoder(std::optional<uint32_t> count, uint32_t max, Time when);
    std::optional<int64_t> position_at(Time time) const;
    void advance();
    void start_part(Time time, std::optional<int64_t> position);
    void fire_due();
    Error judge(TrackDevice::Field field, uint32_t value);
    void publish_counts();

    Table& table_;
    TrackDevice* device_ = nullptr;
    Belt belt_;
    std::map<uint32_t, Station> stations_; // by channel

    std::unique_ptr<Subscription> trigger_;
    std::optional<uint32_t> level_;
    Duration holdoff_{};
    Time deaf_until_;
    std::vector<Time> triggers_; // that advance() has yet to take

    std::unique_ptr<Subscription> encoder_;
    std::optional<uint32_t> count_;
    int64_t position_ = 0;
    std::deque<Place> history_; // the latest last; a trigger may be reported after later counts
    uint32_t every_ = 0;
    int64_t next_part_at_ = INT64_MAX;

    bool is_overflowing_ = false;
    Task advance_{[this] { advance(); }};
    Timer timer_{[this] { advance(); }};
};

} // namespace vaiod
