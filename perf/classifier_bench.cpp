// Headway's classifier of per-flow rules against DPDK's rte_acl: the time to build one, during
// which the control thread does nothing else, and the cost of a lookup. Both must give the same
// answers.
#include <benchmark/benchmark.h>
#include <rte_acl.h>

#include <utility>

#include "compile/fib/classifier_builder.hpp"
#include "ports/eal.hpp"
#include "support/random_traffic.hpp"
#include "ticks.hpp"

namespace headway::perf {
namespace {

constexpr std::size_t kFlows = 4096;
constexpr std::uint32_t kBurst = 64;

/// Laid out as rte_acl wants it: one octet, and then fields in groups of four.
struct Key {
  std::uint8_t protocol;
  alignas(4) Family family;
  std::uint8_t dscp;
  Be16 has_ports;
  Be16 source_port;
  Be16 destination_port;
  std::array<std::uint8_t, 16> destination;
  std::array<std::uint8_t, 16> source;
};

// The positions of the fields. An address is four.
constexpr std::uint8_t kProtocolField = 0;
constexpr std::uint8_t kFamilyField = 1;
constexpr std::uint8_t kDscpField = 2;
constexpr std::uint8_t kHasPortsField = 3;
constexpr std::uint8_t kSourcePortField = 4;
constexpr std::uint8_t kDestinationPortField = 5;
constexpr std::uint8_t kDestinationFields = 6;
constexpr std::uint8_t kSourceFields = 10;
constexpr std::uint8_t kFieldCount = 14;

struct AclRule {
  rte_acl_rule_data data;
  std::array<rte_acl_field, kFieldCount> fields;
};
static_assert(sizeof(AclRule) == RTE_ACL_RULE_SZ(kFieldCount));

rte_acl_config make_layout() {
  rte_acl_config config{};
  config.num_categories = 1;

  const auto add = [&](std::uint8_t type, std::uint8_t size, std::size_t offset) {
    const auto index = static_cast<std::uint8_t>(config.num_fields++);
    config.defs[index] = {type, size, index, static_cast<std::uint8_t>(offset / 4),
                          static_cast<std::uint32_t>(offset)};
  };
  add(RTE_ACL_FIELD_TYPE_RANGE, 1, offsetof(Key, protocol));
  add(RTE_ACL_FIELD_TYPE_RANGE, 1, offsetof(Key, family));
  add(RTE_ACL_FIELD_TYPE_RANGE, 1, offsetof(Key, dscp));
  add(RTE_ACL_FIELD_TYPE_RANGE, 2, offsetof(Key, has_ports));
  add(RTE_ACL_FIELD_TYPE_RANGE, 2, offsetof(Key, source_port));
  add(RTE_ACL_FIELD_TYPE_RANGE, 2, offsetof(Key, destination_port));
  for (std::size_t offset = offsetof(Key, destination); offset < sizeof(Key); offset += 4) {
    add(RTE_ACL_FIELD_TYPE_MASK, 4, offset);
  }
  return config;
}

/// For a range, the second value is its end. The library reads as many octets as the field has.
rte_acl_field field(std::uint64_t value, std::uint64_t mask_or_last) {
  return {.value = {.u64 = value}, .mask_range = {.u64 = mask_or_last}};
}

void set_prefix(std::span<rte_acl_field, 4> fields, const Prefix& prefix) {
  const auto words = std::bit_cast<std::array<Be32, 4>>(prefix.address.octets);
  for (std::size_t i = 0; i < words.size(); ++i) {
    const int bits = std::clamp(prefix.length - 32 * static_cast<int>(i), 0, 32);
    fields[i] = field(words[i].value(), static_cast<std::uint64_t>(bits));
  }
}

std::vector<PortRange> or_any(const std::vector<PortRange>& ranges) {
  return ranges.empty() ? std::vector<PortRange>{{0, UINT16_MAX}} : ranges;
}

/// One for each combination. `number` counts from 1, and the lowest wins.
void expand(const FlowMatch& match, std::uint32_t number, std::vector<AclRule>& rules) {
  AclRule rule{{1, static_cast<std::int32_t>(RTE_ACL_MAX_PRIORITY - number), number}, {}};
  auto& fields = rule.fields;
  const auto& protocol = match.traffic.protocol;
  const auto family = static_cast<std::uint8_t>(match.destination.address.family);
  const bool needs_ports = !match.traffic.ports.empty() || !match.source_ports.empty();
  fields[kProtocolField] = field(protocol.value_or(0), protocol.value_or(UINT8_MAX));
  fields[kFamilyField] = field(family, family);
  fields[kHasPortsField] = field(needs_ports ? 1 : 0, UINT16_MAX);
  set_prefix(std::span(fields).subspan<kDestinationFields, 4>(), match.destination);
  set_prefix(std::span(fields).subspan<kSourceFields, 4>(), match.source.value_or(Prefix{}));

  std::vector<rte_acl_field> dscps;
  dscps.reserve(match.dscps.size());
  for (const std::uint8_t dscp : match.dscps) dscps.push_back(field(dscp, dscp));
  if (dscps.empty()) dscps.push_back(field(0, UINT8_MAX));
  for (const PortRange source : or_any(match.source_ports)) {
    for (const PortRange destination : or_any(match.traffic.ports)) {
      fields[kSourcePortField] = field(source.first, source.last);
      fields[kDestinationPortField] = field(destination.first, destination.last);
      for (const rte_acl_field& dscp : dscps) {
        fields[kDscpField] = dscp;
        rules.push_back(rule);
      }
    }
  }
}

struct Workload {
  explicit Workload(std::int64_t count) {
    test::RandomTraffic traffic;
    for (Slot number = 1; std::cmp_less_equal(number, count); ++number) {
      rules.push_back({{traffic.match()}, FibResult(FibResult::Kind::kPathList, number)});
    }
    for (std::size_t i = 0; i < kFlows; ++i) {
      const test::Flow flow = traffic.flow();
      const IpAddress source = test::RandomTraffic::source_of(flow);
      const bool with_ports = has_ports(flow.protocol);
      const auto dscp = static_cast<std::uint8_t>(flow.traffic_class >> 2);
      theirs.push_back({flow.protocol, source.family, dscp,
                        Be16{static_cast<std::uint16_t>(with_ports)}, Be16{flow.source_port},
                        Be16{flow.destination_port}, flow.destination.octets, source.octets});
      ours.push_back({to_bits({flow.destination.octets}), to_bits({source.octets}), flow.protocol,
                      with_ports ? flow.destination_port : Classifier::kNoPort,
                      with_ports ? flow.source_port : Classifier::kNoPort,
                      Classifier::family_and_dscp(source.family, dscp)});
    }
  }

  std::vector<FlowRule> rules;
  std::vector<Key> theirs;
  std::vector<Classifier::Key> ours;
};

std::uint32_t number_of(const Classifier& classifier, const Classifier::Key& key) {
  const auto rule = classifier.classify(key);
  return rule ? classifier.results[*rule].slot() : 0;
}

/// `classify_all` fills in the number of each flow's rule.
template <class ClassifyAll>
void measure(benchmark::State& state, const Workload& work, std::uint64_t build_ticks,
             ClassifyAll classify_all) {
  std::vector<std::uint32_t> numbers(kFlows);
  std::uint64_t ticks = 0;
  while (state.KeepRunning()) ticks += ticks_of([&] { classify_all(numbers); });
  const auto reference = build_classifier(work.rules);
  for (std::size_t i = 0; i < kFlows; ++i) {
    if (numbers[i] != number_of(*reference, work.ours[i])) state.SkipWithError("wrong rule");
  }
  state.counters["ticks/build"] = static_cast<double>(build_ticks);
  state.counters["ticks/lookup"] =
      static_cast<double>(ticks) / static_cast<double>(state.iterations()) / kFlows;
}

void bit_rows(benchmark::State& state) {
  const Workload work(state.range(0));
  std::shared_ptr<const Classifier> classifier;
  const std::uint64_t build = ticks_of([&] { classifier = build_classifier(work.rules); });
  measure(state, work, build, [&](std::vector<std::uint32_t>& numbers) {
    for (std::size_t i = 0; i < kFlows; ++i) numbers[i] = number_of(*classifier, work.ours[i]);
  });
}

void dpdk_acl(benchmark::State& state) {
  static const Eal kEal({}, {}, 2048UL << 20);
  const Workload work(state.range(0));
  std::vector<AclRule> rules;
  for (const auto& [steer, result] : work.rules) expand(steer.match, result.slot(), rules);
  const auto count = static_cast<std::uint32_t>(rules.size());
  const rte_acl_param parameters{"flows", SOCKET_ID_ANY, sizeof(AclRule), count};
  const rte_acl_config layout = make_layout();
  const std::unique_ptr<rte_acl_ctx, void (*)(rte_acl_ctx*)> acl(rte_acl_create(&parameters),
                                                                 rte_acl_free);
  rte_acl_add_rules(acl.get(), reinterpret_cast<const rte_acl_rule*>(rules.data()), count);
  int result = 0;
  const std::uint64_t build = ticks_of([&] { result = rte_acl_build(acl.get(), &layout); });
  if (result != 0) return state.SkipWithError("rte_acl could not build the rules");

  std::vector<const std::uint8_t*> keys;
  keys.reserve(kFlows);
  for (const Key& key : work.theirs) keys.push_back(&key.protocol);
  measure(state, work, build, [&](std::vector<std::uint32_t>& numbers) {
    for (std::size_t i = 0; i < kFlows; i += kBurst) {
      rte_acl_classify(acl.get(), &keys[i], &numbers[i], kBurst, 1);
    }
  });
}

BENCHMARK(bit_rows)->Arg(16)->Arg(256)->Arg(1024)->Arg(kMaxFlowRules)->Iterations(200);
BENCHMARK(dpdk_acl)->Arg(16)->Arg(256)->Arg(1024)->Arg(kMaxFlowRules)->Iterations(200);

}  // namespace
}  // namespace headway::perf

BENCHMARK_MAIN();
