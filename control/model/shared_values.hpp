// The values that many services have in common: those of a shared resource
// (draft-ll-idr-cats-bgp-extension-02, 5), and the availability of a site.
//
// The latest value counts, whichever route brought it. It lasts while a route is tied to its group,
// or while the metrics-only route that brought it is there, so a value may come before the
// services.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "base/change_set.hpp"
#include "model/metadata.hpp"

namespace headway {

struct GroupKey {
  enum class Kind : std::uint8_t { kResource, kSite };

  Kind kind = Kind::kResource;
  /// The egress, or the BGP identifier of its router.
  IpAddress owner;
  std::uint32_t id = 0;

  auto operator<=>(const GroupKey&) const = default;
};

class SharedValues {
 public:
  struct Value {
    /// A site's availability is an available percentage.
    Measure measure;
    MetricSource source;
    /// Higher is later.
    std::uint64_t serial = 0;
    /// Only to be compared.
    const MetricReport* report = nullptr;
  };

  /// Why a group is kept.
  enum class Hold : std::uint8_t { kTie, kCarrier };

  explicit SharedValues(Wake wake) : changes_(std::move(wake)) {}

  void hold(const GroupKey& key, Hold hold);
  void let_go(const GroupKey& key, Hold hold);
  /// The group must be held.
  void set(const GroupKey& key, const Measure& measure, const MetricReport& report);
  /// Takes away the group's values that this report brought.
  void retract(const GroupKey& key, const MetricReport& report);

  /// The value for a route that is tied to `key` and came from `router`, or null.
  const Value* find(const GroupKey& key, const std::optional<IpAddress>& router, Measure::Kind kind,
                    std::uint8_t metric_type) const;

  /// A change is reported under the egress and under its router.
  ChangeSet<GroupKey>& changes() { return changes_; }

 private:
  struct Group {
    std::size_t ties = 0;
    std::size_t carriers = 0;
    bool was_tied = false;
    std::optional<IpAddress> router;
    std::map<std::pair<Measure::Kind, std::uint8_t>, Value> values;
  };

  void set_router(const GroupKey& key, Group& group, const std::optional<IpAddress>& router);
  void mark(const GroupKey& key, const Group& group);

  std::map<GroupKey, Group> groups_;
  /// The egresses of the groups that each router has reported on.
  std::map<GroupKey, std::set<IpAddress>> by_router_;
  std::uint64_t serial_ = 0;
  ChangeSet<GroupKey> changes_;
};

}  // namespace headway
