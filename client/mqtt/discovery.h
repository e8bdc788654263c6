#pragma once

#include <map>

#include "client/mqtt/topics.h"

namespace vaiod::mqtt {

// Announces the channels to Home Assistant, as the entities of one device.
class Discovery {
public:
    Discovery(const std::string& prefix, const std::string& id, const Topics& topics,
              bool allows_writes);

    const std::string& topic() const { return topic_; }
    bool has_announced() const { return has_announced_; }
    // Takes note of the entities in the message that the broker retains.
    void learn(std::string_view payload);
    // The messages to publish, in order. To leave an entity out does not remove it, so one that has
    // gone or changed its platform is first sent empty.
    std::vector<std::string> announce(const std::vector<const Entry*>& entries);

private:
    std::string topic_;
    std::string id_;
    const Topics& topics_;
    bool allows_writes_;
    bool has_announced_ = false;
    std::map<std::string, std::string> platforms_; // of the entities that Home Assistant may know
};

} // namespace vaiod::mqtt
