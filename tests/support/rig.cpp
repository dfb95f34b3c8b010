#include "support/rig.hpp"

#include <stdexcept>

#include "daemon/populate.hpp"

namespace headway::test {
namespace {

Config load(std::string_view extra) {
  auto config = parse_config(std::string(kBaseConfig).append(extra), "rig", Purpose::kHeadend);
  if (!config) throw std::invalid_argument(joined(config.error(), "\n"));
  return std::move(*config);
}

std::vector<PortInfo> ports_of(const Config& config) {
  std::vector<PortInfo> ports;
  ports.reserve(config.dataplane.ports.size());
  for (const PortSettings& port : config.dataplane.ports) {
    ports.push_back({port.name, 0, port.mac.value_or(MacAddress{}), port.mtu});
  }
  return ports;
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
[[port]]
name = "south"
vdev = "net_null2"
tap = false
mac = "02:00:00:00:22:01"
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

Rig::Rig(std::string_view extra, Instant now)
    : config(load(extra)),
      counters(std::max<std::size_t>(config.dataplane.workers.size(), 1),
               config.dataplane.flows_per_worker, [](PortIndex) { return DeviceLosses{}; }),
      model(config.dataplane.ports.size(), config.cats, {}),
      compiler(model, config.headend.source, ports_of(config), tables) {
  for (std::size_t i = 0; i < counters.flow_tables().size(); ++i) {
    pipelines.emplace_back(tables, counters, i, config.dataplane.hash_seed);
  }
  populate(model, config, ports_of(config));
  compile(now);
}

void Rig::compile(Instant now) {
  while (compiler.run(now)) continue;
}

Outcome Rig::send(const Bytes& frame, Instant now) { return send_all({frame}, now).front(); }

std::vector<Outcome> Rig::send_all(const std::vector<Bytes>& frames, Instant now) {
  std::vector<Buffer> buffers(frames.size());
  Burst burst{};
  burst.size = frames.size();
  burst.now = {now, static_cast<std::uint32_t>(now % 1'000'000'000)};
  for (std::size_t i = 0; i < frames.size(); ++i) {
    buffers[i].load(frames[i]);
    burst.buffers.at(i) = buffers[i].mbuf();
  }
  pipelines.at(worker).process(burst);

  std::vector<Outcome> outcomes(frames.size());
  for (std::size_t i = 0; i < frames.size(); ++i) {
    if (burst.to_port.contains(i)) outcomes[i].port = burst.packets[i].out_port;
    outcomes[i].to_linux = burst.to_linux.contains(i);
    outcomes[i].frame.assign(buffers[i].frame().begin(), buffers[i].frame().end());
  }
  return outcomes;
}

}  // namespace headway::test
