#pragma once

#include <map>

#include "client/mqtt/topics.h"

namespace vaiod::mqtt {

// Discovery announces the channels to Home Assistant, as the entities of one device.
class Discovery {
public:
    Discovery(const std::string& prefix, const std::string& id, const Topics& topics,
              bool allows_writes);

    const std::string& topic() const { return topic_; }
    bool has_announced() const { return has_announced_; }
    // Records the entities of an earlier announcement that the broker has retained.
    void learn(std::string_view payload);
    // Returns the messages to publish, in order. Home Assistant keeps an entity that is merely left
    // out, so one that has gone or changed its platform is first sent empty.
    std::vector<std::string> announce(const std::vector<const Entry*>& entries);

private:
    std::string topic_;
    std::string id_;
    const Topics& topics_;
    bool allows_writes_;
    bool has_announced_ = false;
    // This has the platform of each entity that Home Assistant may know, by the entity's name.
    std::map<std::string, std::string> platforms_;
};

} // namespace vaiod::mqtt
