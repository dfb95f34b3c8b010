// The tags by which flows and packet traces name instances and services.
#pragma once

#include <absl/container/btree_set.h>

#include <cstdint>

#include "headway/fib/service.hpp"

namespace headway {

/// A tag starts from a hash of what it names, so an instance that leaves and returns mostly gets
/// its flows back. Among 100,000 instances such hashes collide, so a tag that is taken is passed
/// over.
class Tags {
 public:
  std::uint32_t take_for_instance(std::uint32_t hash) { return take(hash | 1); }
  std::uint32_t take_for_service(std::uint32_t hash) { return take(hash << 1); }
  void give_back(std::uint32_t tag) { taken_.erase(tag); }

 private:
  std::uint32_t take(std::uint32_t tag) {
    while (!taken_.insert(tag).second) tag += 2;
    return tag;
  }

  absl::btree_set<std::uint32_t> taken_{0, Service::kPlaceholderTag};
};

}  // namespace headway
