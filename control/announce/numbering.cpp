#include "announce/numbering.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "bgp/export/remaining_windows.hpp"

namespace headway {
namespace {

/// What a path is recognized by. Most edits leave some of it as it was.
enum Trait : std::uint8_t {
  kName = 1,
  kPreference = 2,
  kSegments = 4,
  kWindows = 8,
  kFirstStart = 16,
  kIsOpen = 32,
};

/// The surest come first. A name alone says little, since a generator may number its paths anew.
constexpr std::array<unsigned, 11> kLikenesses = {kName | kPreference | kSegments | kWindows,
                                                  kPreference | kSegments | kWindows,
                                                  kName | kSegments | kWindows,
                                                  kSegments | kWindows,
                                                  kName | kFirstStart,
                                                  kSegments | kFirstStart,
                                                  kSegments | kIsOpen,
                                                  kName,
                                                  kPreference | kFirstStart,
                                                  kFirstStart,
                                                  kPreference | kIsOpen};

struct Traits {
  std::string name;
  std::uint32_t preference = 0;
  std::vector<std::vector<Ipv6Address>> segments;
  std::vector<Windows> windows;
  Instant first_start = kNever;

  auto operator<=>(const Traits&) const = default;
};

/// Nothing if the path lacks one of the traits.
std::optional<Traits> traits_of(const CandidatePath& path, unsigned likeness, Instant now) {
  const auto counts = [likeness](Trait trait) { return (likeness & trait) != 0; };
  if (counts(kName) && path.name.empty()) return std::nullopt;
  if (counts(kIsOpen) && !bgp::is_open_in(path, now, now)) return std::nullopt;
  Traits traits;
  if (counts(kName)) traits.name = path.name;
  if (counts(kPreference)) traits.preference = path.preference;
  if (counts(kSegments)) {
    for (const SegmentList& list : path.lists) traits.segments.push_back(list.segments);
  }
  if (counts(kWindows)) traits.windows = to_windows(path.all_schedules());
  if (counts(kFirstStart)) {
    for (const Schedule& schedule : path.all_schedules()) {
      traits.first_start = std::min(traits.first_start, schedule.start);
    }
  }
  return traits;
}

/// The discriminators to announce, by those that the file gives.
using Numbers = std::map<std::uint32_t, std::uint32_t>;

Numbers recognize(const PolicyConfig& policy, const bgp::ExportTable::Paths& announced,
                  Instant now) {
  Numbers numbers;
  std::map<std::uint32_t, const bgp::PathAdvertisement*> unclaimed(announced.begin(),
                                                                   announced.end());
  for (const std::uint32_t given : policy.given_discriminators) {
    numbers[given] = given;
    unclaimed.erase(given);
  }
  for (const unsigned likeness : kLikenesses) {
    if (numbers.size() == policy.paths.size()) break;
    std::multimap<Traits, std::uint32_t> known;
    for (const auto& [number, content] : unclaimed) {
      if (auto traits = traits_of(content->path, likeness, now)) known.emplace(*traits, number);
    }
    for (const auto& [position, path] : policy.paths) {
      if (numbers.contains(position)) continue;
      const auto traits = traits_of(path, likeness, now);
      const auto like = traits ? known.lower_bound(*traits) : known.end();
      if (like == known.end() || like->first != traits) continue;
      numbers[position] = like->second;
      unclaimed.erase(like->second);
      known.erase(like);
    }
  }
  return numbers;
}

// The highest discriminator breaks a tie, so in a file the later path wins. Where a number is free
// for it, a new path therefore goes below the later paths of its preference.
void number_new_paths(const PolicyConfig& policy, const bgp::ExportTable::Paths& announced,
                      Numbers& numbers) {
  std::set<std::uint32_t> taken = policy.given_discriminators;
  for (const auto& [number, content] : announced) taken.insert(number);
  std::map<std::uint32_t, std::uint32_t> lowest_by_preference;
  std::uint32_t highest = 0;
  for (const auto& [position, path] : policy.paths | std::views::reverse) {
    const auto lowest = lowest_by_preference.find(path.preference);
    if (!numbers.contains(position) && lowest != lowest_by_preference.end()) {
      std::uint32_t below = lowest->second;
      while (below != 0 && taken.contains(below)) --below;
      if (taken.insert(below).second) numbers[position] = below;
    }
    const auto number = numbers.find(position);
    if (number == numbers.end()) continue;
    std::uint32_t& least =
        lowest_by_preference.emplace(path.preference, number->second).first->second;
    least = std::min(least, number->second);
    if (!policy.given_discriminators.contains(position)) {
      highest = std::max(highest, number->second);
    }
  }
  for (const std::uint32_t position : policy.paths | std::views::keys) {
    if (numbers.contains(position)) continue;
    highest = std::max(highest + 1, position);
    while (taken.contains(highest)) ++highest;
    numbers[position] = highest;
  }
}

// Otherwise deleting one path would change, and so send again, all those behind it.
void keep_schedule_ids(PolicyConfig& policy, const bgp::ExportTable::Paths& announced) {
  std::multimap<std::pair<std::uint32_t, Instant>, std::uint32_t> known;
  for (const auto& [number, content] : announced) {
    for (const Schedule& schedule : content->path.all_schedules()) {
      known.emplace(std::pair(number, schedule.start), schedule.id);
    }
  }
  std::set<std::uint32_t> taken;
  std::vector<Schedule*> added;
  for (auto& entry : policy.paths) {
    const auto keep_ids = [&](std::vector<Schedule>& schedules) {
      for (Schedule& schedule : schedules) {
        const auto [same, others] = known.equal_range({entry.first, schedule.start});
        if (same == others) {
          added.push_back(&schedule);
        } else {
          taken.insert(schedule.id = known.extract(same).mapped());
        }
      }
    };
    keep_ids(entry.second.schedules);
    for (SegmentList& list : entry.second.lists) keep_ids(list.schedules);
  }
  // The lowest that are free, as revision -06 has only 255.
  std::uint32_t next = 1;
  for (Schedule* schedule : added) {
    while (taken.contains(next)) ++next;
    schedule->id = next++;
  }
}

}  // namespace

void keep_numbers(PolicyConfig& policy, const bgp::ExportTable::Paths& announced, Instant now) {
  if (announced.empty()) return;
  Numbers numbers = recognize(policy, announced, now);
  number_new_paths(policy, announced, numbers);
  for (auto& [position, path] : std::exchange(policy.paths, {})) {
    policy.paths.emplace(numbers.at(position), std::move(path));
  }
  keep_schedule_ids(policy, announced);
}

}  // namespace headway
