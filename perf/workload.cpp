#include "workload.hpp"

#include <cstring>
#include <stdexcept>

#include "base/system_clock.hpp"
#include "ticks.hpp"

namespace headway::perf {
namespace {

using namespace test;

/// A policy's number goes into the destination here, lowest octet first.
constexpr std::size_t number_offset(Family family) { return family == Family::kIpv4 ? 1 : 4; }

void write_number(std::uint8_t* address, std::uint32_t policy, Family family) {
  std::memcpy(address + number_offset(family), &policy, family == Family::kIpv4 ? 2 : 4);
}

Family family_of(Work work) { return work == Work::kIpv4 ? Family::kIpv4 : Family::kIpv6; }

std::size_t sids_of(Work work) { return work == Work::kEightSids ? 8 : 3; }

void add_policy(Model& model, Work work, std::uint32_t index, Instant now) {
  const Prefix destination = prefix_of(index, family_of(work));
  const PolicyKey key{index + 1, address("2001:db8:e::1")};
  CandidatePath path{.lists = {{1, std::vector(sids_of(work), sid("fc00:0:1::"))}}};
  if (work == Work::kService) {
    path.services = {{destination.address, {}}};
    model.policies.set({key.color, address("2001:db8:e::2")}, make_candidate(1, path));
  } else if (work == Work::kColored) {
    path.lists.front().segments.pop_back();
    const RoutePath route_path{key.endpoint, {{key.color}}, sid("fc00:0:e:d6::")};
    model.vrf(kDefaultTable)
        .steering.set(destination,
                      std::make_shared<const Steering>(Steering{Origin::kBgp, {route_path}}));
  } else {
    model.vrf(kDefaultTable).steering.set(destination, {key});
  }
  if (work == Work::kWeighted) path.lists.push_back(path.lists.front());
  if (work == Work::kScheduled || work == Work::kGuarded) {
    // Two paths take turns. A better one is not yet open, and its length would fail the check.
    const auto add_window = [&](std::uint32_t number, Instant start, CandidatePath scheduled) {
      scheduled.schedules = {{1, start, 300s, Recurrence{600s}}};
      model.policies.set(key, make_candidate(number, std::move(scheduled)));
    };
    // The benchmark is over before any packet would be held.
    const Instant start = now - 1s - 1s * (index % (work == Work::kGuarded ? 200 : 299));
    add_window(1, start, path);
    add_window(2, start + 300s, path);
    return add_window(3, now + 7 * 24h, {.preference = 200, .lists = {{1, {sid("fc00:0:1::")}}}});
  }
  model.policies.set(key, make_candidate(1, path));
}

std::string config_of(Work work, std::optional<Instructions> instructions) {
  return fmt::format(R"(
[dataplane]
instructions = "{}"
flows = {}
{}{})",
                     instructions ? name_of(*instructions) : "auto",
                     work == Work::kService ? 2 * Workload::kFlows : 1,
                     work == Work::kDecapsulation ? R"([[local_sid]]
sid = "fc00:0:a:d6::"
behavior = "End.DT6")"
                                                  : "",
                     work == Work::kGuarded
                         ? "[handover]\ndelay = '40ms'\nmargin = '5ms'\nhold = '150ms'\n[probe]"
                         : "");
}

}  // namespace

Prefix prefix_of(std::uint32_t policy, Family family) {
  static const std::array kFirst = {prefix("10.0.0.0/24"), prefix("2001:db8::/64")};
  Prefix made = kFirst.at(static_cast<std::size_t>(family));
  write_number(made.address.octets.data(), policy, family);
  return made;
}

Packets::Packets(Work work, std::uint32_t policies) : work_(work), policies_(policies) {
  Flow flow{prefix_of(0, family_of(work)).address};
  frames_ = {make_frame(flow)};
  if (work == Work::kImix) {
    // 7, 4 and 1 of the smallest and of 576 and 1500 octets.
    frames_.resize(7, make_frame(flow));
    flow.payload = 576 - sizeof(Ipv6Header);
    frames_.resize(11, make_frame(flow));
    flow.payload = 1500 - sizeof(Ipv6Header);
    frames_.push_back(make_frame(flow));
  }
  if (work == Work::kDecapsulation) {
    frames_ = {tunnel({"fc00:0:a:d6::"}, frames_.front())};
    burst_.in_port = 2;
  }
  burst_.size = kBurstSize;
}

void Packets::write(Buffer& buffer) {
  const auto flow = next_flow_ ? (*next_flow_)++ : static_cast<std::uint32_t>(random_());
  const Family family = family_of(work_);
  Bytes& frame = frames_[frames_.size() == 1 ? 0 : random_() % frames_.size()];
  const std::size_t outer = work_ == Work::kDecapsulation ? OuterShape{}.size() : 0;
  std::uint8_t* ports =
      &frame[sizeof(EthernetHeader) + outer + ip_header_size(family == Family::kIpv4)];
  const std::uint32_t of_policy = flow % Workload::kFlows / policies_;
  write_number(ports - address_size(family), flow % policies_, family);
  std::memcpy(ports, &of_policy, 4);
  if (family == Family::kIpv4) fix_checksum(frame);
  buffer.load(frame);
}

void Packets::check(Buffer& buffer, std::size_t size_before) const {
  const auto frame = buffer.frame();
  const std::uint8_t next = view<Ipv6Header>(&frame[sizeof(EthernetHeader)]).next_header;
  const bool is_right =
      work_ == Work::kDecapsulation
          ? frame.size() == size_before - OuterShape{}.size() && next == kProtocolUdp
          : frame.size() == size_before + 48 + 16 * sids_of(work_) && next == kProtocolRouting;
  if (!is_right) throw std::runtime_error("a packet came out with the wrong headers");
}

double Packets::measure(const Process& process, std::size_t rounds) {
  std::uint64_t ticks = 0;
  std::array<std::size_t, kPerRound> sizes{};
  std::array<rte_mbuf*, kPerRound> received{};
  for (std::size_t i = 0; i < kPerRound; ++i) received[i] = buffers_[i].mbuf();

  for (std::size_t round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < kPerRound; ++i) {
      write(buffers_[i]);
      sizes[i] = buffers_[i].frame().size();
    }
    ticks += ticks_of([&] {
      for (std::size_t first = 0; first < kPerRound; first += kBurstSize) {
        std::copy_n(&received[first], kBurstSize, burst_.buffers.begin());
        process(burst_);
      }
    });
    for (std::size_t i = 0; i < kPerRound; ++i) check(buffers_[i], sizes[i]);
  }
  return static_cast<double>(ticks) / static_cast<double>(rounds * kPerRound);
}

Workload::Workload(Work work, std::uint32_t policies, std::optional<Instructions> instructions)
    : rig(config_of(work, instructions)),
      packets(work, policies),
      expected_(work == Work::kDecapsulation ? PacketEvent::kRoutedPlainly
                                             : PacketEvent::kEncapsulated) {
  const Instant now = whole_seconds(SystemClock().now().wall);
  for (std::uint32_t i = 0; i < policies; ++i) {
    if (work != Work::kDecapsulation) {
      add_policy(rig.model, work, i, now);
    } else {
      rig.model.kernel_rib.set_entries(prefix_of(i),
                                       rig.model.kernel_rib.entries(prefix("fc00:0:1::/48")));
    }
  }
  rig.compile(now);
  for (const auto& [slot, entry] : rig.compiler.policies().probes().lists()) {
    entry.list.probe->record->set_state(ProbeState::kUp, now - 1s);
    entry.list.probe->record->set_until(kNever);
  }
  packets.go_in_order(true);
  measure((work == Work::kService ? kFlows : policies) / Packets::kPerRound + 1);
  packets.go_in_order(false);
}

void Workload::process(Burst& burst) {
  burst.now = SystemClock().now();
  rig.pipelines.front().process(burst);
}

double Workload::measure(std::size_t rounds) {
  const std::uint64_t before = rig.counters.events(expected_);
  const double ticks = packets.measure([this](Burst& burst) { process(burst); }, rounds);
  if (rig.counters.events(expected_) - before != rounds * Packets::kPerRound) {
    throw std::runtime_error("a packet was not forwarded");
  }
  return ticks;
}

}  // namespace headway::perf
