#pragma once

#include "server/table/belt.h"
#include "server/table/output.h"

namespace vaiod {

class Table;

// Joins a Belt to the table's channels and to the clock. It outlasts reloads.
class Track final : Observer, Pinned {
public:
    explicit Track(Table& table) : table_(table) {}
    ~Track();

    void configure(const TrackConfig& config);
    // It has the trigger and the encoder of `config`, whatever its name.
    bool is_on_line_of(const TrackConfig& config) const;
    size_t parts_in_flight() const { return belt_.size(); }
    void release_device(); // before a reload can destroy it

private:
    // The track's writes to one output. It has one under way at most, so no backlog builds up.
    struct Station final : Requester {
        explicit Station(Track& owner) : track(owner) {}

        Output* output() const;
        void send(Time time);
        void written() override { end(true); }
        void refused(vaio::Code /*code*/, std::string_view /*why*/) override { end(false); }
        void end(bool was_taken);

        Track& track;
        std::optional<uint32_t> channel; // none once the file has no such output
        std::string name;                // these two find it again after a reload
        uint64_t fingerprint = 0;
        Duration tolerance{};
        std::vector<Belt::Shot> sent;
        std::vector<Belt::Shot> waiting;
        Timer too_late{[this] {
            if (output())
                output()->withdraw_shot();
        }};
    };
    struct Place {
        Time time;
        int64_t position;
    };

    void take_stations(std::vector<StationConfig> configs, Duration verdict_within);
    bool follow(std::unique_ptr<Subscription>& subscription, std::optional<uint32_t> number);
    void observed(const Channel& channel, Time when) override;
    void read_trigger(std::optional<uint32_t> level, bool is_starting, Time when);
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
    std::deque<Station> stations_; // the belt knows them by their index

    std::unique_ptr<Subscription> trigger_;
    std::optional<uint32_t> level_;
    bool is_blind_ = false;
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
