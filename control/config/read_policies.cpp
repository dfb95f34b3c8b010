#include <set>

#include "bgp/wire/sr_policy_tlv.hpp"
#include "config/readers.hpp"
#include "config/values.hpp"
#include "headway/fib/timeline.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxNameSize = 255;  // RFC 9830, 2.4.7
/// What an UPDATE leaves for a path, whatever the peer and the addresses.
constexpr std::size_t kMaxEncodedPath = bgp::kMaxExtendedSize - 128;

/// A policy gives these for all its paths, and a path may give its own.
void read_binding(Section& section, CandidatePath& path) {
  section.list("binding_sid", path.binding_sids, parse_ipv6_address);
  section.optional("specified_bsid_only", path.specified_bsid_only, parse_boolean);
}

void read_recurrence(Section& section, Schedule& schedule) {
  Recurrence recurrence;
  section.optional("every", recurrence.period, duration(1s, from_seconds(UINT32_MAX)));
  if (!section.has("every")) {
    for (const auto* key : {"count", "until"}) {
      section.refuse(key, "expected only together with every");
    }
    return;
  }
  section.optional("count", recurrence.limit, number<std::uint64_t>());
  if (section.optional("until", recurrence.limit, parse_instant) && section.has("count")) {
    section.error("until", "expected count or until, not both");
  }
  schedule.recurrence = recurrence;
}

/// Reads the paths of one [[policy]].
class PathReader {
 public:
  PathReader(const PolicyKey& key, const bgp::PathAdvertisement& common, Config& config,
             Purpose purpose)
      : key_(key), common_(common), config_(config), purpose_(purpose) {}

  void read(Section& section) {
    PathConfig entry{{key_, ++paths_}, common_};
    CandidatePath& path = entry.content.path;
    section.optional("name", path.name, text(kMaxNameSize));
    section.optional("preference", path.preference, number<std::uint32_t>());
    read_binding(section, path);
    section.optional("discriminator", entry.id.distinguisher, number<std::uint32_t>());
    if (!discriminators_.insert(entry.id.distinguisher).second) {
      section.error("discriminator", fmt::format("expected a number of its own; {} is taken",
                                                 entry.id.distinguisher));
    }
    section.tables(
        "schedule", [&](Section& schedule) { read_schedule(schedule, path.schedules); },
        kMaxSchedules);
    section.tables("segment_list",
                   [&](Section& list) { read_list(list, path.lists.emplace_back()); });
    section.tables("service", [&](Section& service) { read_service(service, path); }, kMaxListSize);
    check(section, path);
    config_.paths.push_back(std::move(entry));
  }

 private:
  void check(Section& section, const CandidatePath& path) const {
    if (path.lists.empty() || path.lists.size() > kMaxListsPerPath) {
      section.error(
          "segment_list",
          fmt::format("expected 1 to {} [[policy.path.segment_list]] tables", kMaxListsPerPath));
    }
    if (!path.schedules.empty() && path.all_schedules().size() != path.schedules.size()) {
      section.error("schedule",
                    "expected schedules on the path or on its segment lists, not on both");
    }
    if (purpose_ == Purpose::kAnnounce && section.is_sound()) check_encoding(section, path);
  }

  void check_encoding(Section& section, const CandidatePath& path) const {
    for (const bgp::PeerSettings& peer : config_.bgp.peers) {
      const auto encoded =
          bgp::encode_sr_policy(path, config_.bgp.codepoints, peer.schedule_format);
      if (!encoded) {
        return section.error({}, fmt::format("expected a path that peer {} can take, but {}",
                                             peer.address, encoded.error()));
      }
      if (encoded->size() > kMaxEncodedPath) {
        return section.error(
            {}, "expected a path that fits one BGP message; split it into several paths");
      }
    }
  }

  void read_schedule(Section& section, std::vector<Schedule>& schedules) {
    Schedule& schedule = schedules.emplace_back();
    // The draft wants the ids to differ within a policy.
    schedule.id = ++schedules_;
    section.required("start", schedule.start, parse_instant);
    section.optional("duration", schedule.extent, duration(1s, kForever));
    section.optional("end", schedule.extent, parse_instant);
    if (section.has("duration") == section.has("end")) {
      section.error({}, "expected exactly one of the keys duration and end");
    }
    read_recurrence(section, schedule);
    if (const auto valid = section.is_sound() ? validate(schedule) : Expected<>{}; !valid) {
      section.error({}, "expected a valid schedule, but " + valid.error());
    }
  }

  void read_list(Section& section, SegmentList& list) {
    section.optional("weight", list.weight, number<std::uint32_t>(1));
    if ((section.list("segments", list.segments, parse_ipv6_address) || !section.has("segments")) &&
        (list.segments.empty() || list.segments.size() > kMaxSegments)) {
      section.error("segments", fmt::format("expected a list of 1 to {} SIDs", kMaxSegments));
    }
    section.tables(
        "schedule", [&](Section& schedule) { read_schedule(schedule, list.schedules); },
        kMaxSchedules);
    if (purpose_ != Purpose::kAnnounce) return;
    for (const Ipv6Address& sid : list.segments) {
      if (const auto known = config_.headend.structure_of(sid)) list.structures[sid] = *known;
    }
  }

  void read_service(Section& section, CandidatePath& path) const {
    ServiceBinding binding;
    const auto is_mapped = [&] {
      return std::ranges::count(config_.cats.services, Prefix::host(binding.cs_id),
                                &ServiceSettings::key) != 0;
    };
    // Only a headend's own file shows whether the CS-ID leads anywhere.
    if (section.required("cs_id", binding.cs_id, parse_identifier) &&
        purpose_ == Purpose::kHeadend && !is_routable(binding.cs_id) && !is_mapped()) {
      section.error("cs_id", "expected a routable unicast address, or the cs_id of a [[service]]");
    }
    section.list("csci_ids", binding.csci_ids, parse_identifier);
    path.bind(binding);
  }

  const PolicyKey& key_;
  const bgp::PathAdvertisement& common_;
  Config& config_;
  Purpose purpose_;
  std::uint32_t paths_ = 0;
  std::uint32_t schedules_ = 0;
  std::set<std::uint32_t> discriminators_;
};

EncapOptions read_encap_options(Section& section, Purpose purpose) {
  EncapOptions options;
  if (purpose == Purpose::kAnnounce) {
    for (const auto* key : {"encap", "compress"}) {
      section.refuse(key, "expected only on a headend, because BGP cannot carry it");
    }
    return options;
  }
  section.optional("encap", options.encap, parse_encap);
  section.optional("compress", options.compress, parse_boolean);
  return options;
}

void read_policy(Section& section, Config& config, Purpose purpose) {
  const PolicyKey key = read_policy_key(section);
  if (section.is_sound() && config.policies.contains(key)) {
    section.error("color", fmt::format("expected each policy once; {} is given above", key));
  }
  config.policies[key] = read_encap_options(section, purpose);
  bgp::PathAdvertisement common;
  section.optional("name", common.path.policy_name, text(kMaxNameSize));
  section.optional("drop_upon_invalid", common.path.drop_upon_invalid, parse_boolean);
  section.optional("priority", common.path.priority, number<std::uint8_t>());
  read_binding(section, common.path);
  section.optional("route_target", common.route_target, parse_ipv4_address);

  PathReader paths(key, common, config, purpose);
  const std::size_t before = config.paths.size();
  section.tables("path", [&](Section& path) { paths.read(path); }, kMaxPathsPerPolicy);
  const bool has_too_many = section.has("path") && !section.is_sound();
  if (config.paths.size() != before || has_too_many || purpose == Purpose::kDelete) return;
  // Without paths, the table says how to write those that come by BGP. The other keys are a path's.
  const bool sets_options = section.has("encap") || section.has("compress");
  if (!sets_options || common != bgp::PathAdvertisement{}) {
    section.error("path", "missing; expected a [[policy.path]] table");
  }
}

}  // namespace

void read_policies(Section& root, Config& config, Purpose purpose) {
  root.tables(
      "policy", [&](Section& section) { read_policy(section, config, purpose); }, kMaxPolicies);
}

}  // namespace headway
