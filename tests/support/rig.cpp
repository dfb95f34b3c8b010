#include "support/rig.hpp"

#include <stdexcept>

#include "bgp/wire/bytes.hpp"
#include "bgp/wire/rules.hpp"
#include "config/apply.hpp"
#include "config/files.hpp"
#include "packet/frame.hpp"
#include "ports/eal.hpp"
#include "ports/pool.hpp"

namespace headway::test {
namespace {

/// Frees the buffers, as a worker would.
std::vector<Outcome> outcomes_of(const Burst& burst) {
  std::vector<Outcome> outcomes(burst.size);
  for (std::size_t i = 0; i < burst.size; ++i) {
    Outcome& outcome = outcomes[i];
    if (burst.to_port.contains(i)) {
      (burst.generated.contains(i) ? outcome.answer : outcome.port) = burst.packets[i].out_port;
    }
    outcome.to_linux = burst.to_linux.contains(i);
    outcome.is_held = burst.held.contains(i);
    for (const rte_mbuf* buffer = burst.buffers[i]; buffer != nullptr; buffer = buffer->next) {
      outcome.fragments.emplace_back(frame_of(*buffer).begin(), frame_of(*buffer).end());
    }
    outcome.frame = outcome.fragments.front();
    if (!outcome.is_held) rte_pktmbuf_free(burst.buffers[i]);
  }
  return outcomes;
}

std::size_t workers_of(const Config& config) {
  return std::max<std::size_t>(config.dataplane.workers.size(), 1);
}

}  // namespace

const std::string_view kBaseConfig = R"(
[headend]
source = "2001:db8:2::1"
[[port]]
name = "acc"
vdev = "net_null0"
tap = false
mac = "02:00:00:00:01:01"
[[port]]
name = "north"
vdev = "net_null1"
tap = false
mac = "02:00:00:00:21:01"
mtu = 3000
role = "core"
[[port]]
name = "south"
vdev = "net_null2"
tap = false
mac = "02:00:00:00:22:01"
role = "core"
[[route]]
prefix = "fc00:0:1::/48"
port = "north"
via = "2001:db8:21::2"
[[route]]
prefix = "fc00:0:2::/48"
port = "south"
via = "2001:db8:22::2"
[[neighbor]]
address = "2001:db8:21::2"
port = "north"
mac = "02:00:00:00:21:02"
[[neighbor]]
address = "2001:db8:22::2"
port = "south"
mac = "02:00:00:00:22:02"
)";

std::string steered(std::string_view paths) {
  return std::string(R"(
[[steer]]
prefix = "2001:db8:9::/48"
color = 100
endpoint = "2001:db8:e::1"
[[steer]]
prefix = "198.51.100.0/24"
color = 100
endpoint = "2001:db8:e::1"
[[policy]]
color = 100
endpoint = "2001:db8:e::1"
)")
      .append(paths);
}

Config rig_config(std::string_view extra, std::string_view headend) {
  std::string text(kBaseConfig);
  text.insert(text.find("[[port]]"), std::string(headend) + "\n");
  auto config = parse_config(text.append(extra), "rig", headend_file(bgp::kWireRules));
  if (!config) throw std::invalid_argument(joined(config.error(), "\n"));
  return std::move(*config);
}

Candidate make_candidate(std::uint32_t discriminator, CandidatePath path) {
  return {.discriminator = discriminator,
          .path = std::make_shared<const CandidatePath>(std::move(path))};
}

std::string Outcome::segments() const {
  if (!port || frame.at(12) != 0x86 || frame.at(20) != 43) return {};
  std::vector<IpAddress> sids;
  for (std::size_t entry = frame.at(58) + 1U; entry-- > 0;) {
    sids.push_back(IpAddress::of(std::span(frame).subspan(62 + 16 * entry, 16)));
  }
  return joined(sids, " ");
}

std::uint32_t Outcome::label() const {
  return bgp::Reader(std::span(frame).subspan(14)).u32() & 0xfffff;
}

std::string Outcome::icmp() const {
  if (!answer) return {};
  const bool ipv4 = frame.at(12) == 0x08;
  if (ipv4 ? frame.at(23) != 1 : frame.at(20) != 58) return {};
  return fmt::format("{}/{}", frame.at(ipv4 ? 34 : 54), frame.at(ipv4 ? 35 : 55));
}

std::size_t Outcome::reported_mtu() const {
  if (icmp() != (frame.at(12) == 0x08 ? "3/4" : "2/0")) return 0;
  return bgp::Reader(std::span(frame).subspan(frame.at(12) == 0x08 ? 38 : 58)).u32();
}

DataplaneRig::DataplaneRig(Config initial)
    : config(std::move(initial)),
      rcu(static_cast<unsigned>(workers_of(config))),
      states(workers_of(config), config.dataplane.flows_per_worker),
      requests(workers_of(config)) {
  for (std::size_t i = 0; i < workers_of(config); ++i) {
    pipelines.emplace_back(config.dataplane, fib, states, i, requests.queue(i), pool());
  }
}

// DPDK starts with the first rig, and stays.
rte_mempool& DataplaneRig::pool() {
  static const Eal kEal({}, {}, 96U << 20);
  static const BufferPool kPool = create_pool({.is_jumbo = true}, 4096);
  return *kPool;
}

std::vector<PortInfo> DataplaneRig::ports() const {
  std::vector<PortInfo> infos;
  infos.reserve(config.dataplane.ports.size());
  for (const PortSettings& port : config.dataplane.ports) {
    infos.push_back({port.name, 0, port.mac.value_or(MacAddress{}), port.mtu});
  }
  return infos;
}

Rig::Rig(std::string_view extra, Instant now, std::string_view headend)
    : DataplaneRig(rig_config(extra, headend)),
      model(config.dataplane.ports.size(), config.cats, {}),
      compiler(model, config.headend, ports(), fib) {
  start_model(model, config, ports());
  compile(now);
}

void Rig::compile(Instant now) {
  while (compiler.run(now)) continue;
}

Outcome DataplaneRig::send(const Bytes& frame, Instant now) {
  return send_all({frame}, now).front();
}

Burst DataplaneRig::burst_of(const std::vector<Bytes>& frames, Instant now) const {
  Burst burst{};
  burst.in_port = in_port;
  burst.now = now_at(now);
  for (const Bytes& frame : frames) {
    rte_mbuf* buffer = burst.buffers.at(burst.size++) = rte_pktmbuf_alloc(&pool());
    buffer->ol_flags = offload_flags;
    std::ranges::copy(frame, rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(frame.size())));
  }
  return burst;
}

PacketTrace DataplaneRig::trace(const Flow& flow, Instant now) {
  Burst burst = burst_of({make_frame(flow)}, now);
  PacketTrace trace;
  pipelines.at(worker).trace(burst, trace);
  outcomes_of(burst);
  return trace;
}

std::vector<Outcome> DataplaneRig::send_all(const std::vector<Bytes>& frames, Instant now) {
  Burst burst = burst_of(frames, now);
  pipelines.at(worker).process(burst);
  return outcomes_of(burst);
}

std::vector<Outcome> DataplaneRig::resume(Instant now) {
  std::vector<Outcome> outcomes;
  Burst burst{};
  burst.now = now_at(now);
  while (pipelines.at(worker).resume(burst)) {
    std::ranges::remove_copy_if(outcomes_of(burst), std::back_inserter(outcomes),
                                &Outcome::is_held);
  }
  return outcomes;
}

std::uint64_t DataplaneRig::total_drops() const {
  std::uint64_t total = 0;
  for (const auto& drop : kDrops) total += counters.drops(drop.id);
  return total;
}

unsigned DataplaneRig::buffers_in_use() { return rte_mempool_in_use_count(&pool()); }

}  // namespace headway::test
