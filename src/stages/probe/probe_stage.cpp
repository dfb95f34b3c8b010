#include "stages/probe/probe_stage.hpp"

#include <smmintrin.h>

#include "packet/frame.hpp"
#include "stages/input/parse.hpp"

namespace headway {
namespace {

/// A worker that last emptied its queues longer ago cannot say when a reply came.
constexpr std::chrono::milliseconds kPromptness{3};

/// Whether any destination may be in the address's /64. Few bursts have one, so this looks at
/// whole groups, whatever packets they hold.
bool may_have(const Burst& burst, const Ipv6Address& address) {
  constexpr std::size_t kGroup = 16;
  const auto wanted = load<__m128i>(&address);
  __m128i equal = _mm_setzero_si128();
  for (std::size_t first = 0; first < burst.size; first += kGroup) {
    __m128i in_group = _mm_setzero_si128();
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kGroup; ++i) {
      in_group |= _mm_cmpeq_epi64(load<__m128i>(&burst.destinations[first + i]), wanted);
    }
    equal |= in_group;
  }
  return _mm_cvtsi128_si64(equal) != 0;
}

bool is_for(const ReflectorSettings& reflector, const Datagram& datagram) {
  const bool is_sbfd = datagram.port == kSbfdPort && !reflector.discriminators.empty();
  return (is_sbfd || datagram.port == reflector.stamp_port) &&
         std::ranges::count(reflector.addresses, datagram.ip.destination) != 0;
}

}  // namespace

IndexSet ProbeStage::process(Burst& burst, IndexSet packets, const ProbePorts& ports) {
  IndexSet ours;
  const auto find = [&](const Ipv6Address& address) {
    for (const std::size_t i : may_have(burst, address) ? packets& burst.ipv6 : IndexSet{}) {
      ours.insert_if(burst.destinations[i] == AddressWords::of(address), i);
    }
  };
  if (ports.is_probing) find(context_.settings.source);
  for (const Ipv6Address& address : ports.reflector.addresses) {
    if (!ports.is_probing ||
        AddressWords::of(address) != AddressWords::of(context_.settings.source)) {
      find(address);
    }
  }
  if (ours.empty()) [[likely]] {
    return packets;
  }

  IndexSet answers;
  for (const std::size_t i : burst.in_table(kDefaultTable, ours)) {
    if (take(burst, i, ports, answers)) packets.erase(i);
  }
  // RFC 7881, 6.1: an answer goes by plain routing, and no policy can take it down or hold it up.
  burst.steering = {};
  routing_.process(burst, answers);
  for (const std::size_t i : answers& burst.to_port) {
    view<Ipv6Header>(burst.packets[i].ip).hop_limit = kProbeHopLimit;
  }
  return packets;
}

bool ProbeStage::take(Burst& burst, std::size_t index, const ProbePorts& ports, IndexSet& answers) {
  const Packet packet = burst.packets[index];
  const auto datagram = Datagram::in({packet.ip, packet.length});
  if (!datagram) return false;
  if (is_for(ports.reflector, *datagram)) {
    answers.insert_if(reflect(burst, index, *datagram, ports.reflector), index);
    return true;
  }
  const auto mode = reply_mode(*datagram, ports);
  if (!mode || datagram->ip.destination != context_.settings.source) return false;
  take_reply(burst, *datagram, *mode);
  return true;
}

void ProbeStage::take_reply(const Burst& burst, const Datagram& datagram, ProbeMode mode) {
  auto reply = parse_reply(datagram, mode);
  if (!reply) return context_.drop(Drop::kProbeMalformed);
  reply->arrival = context_.probe_channel.arrival_at(burst.now);
  reply->is_prompt = reply->arrival - context_.probe_channel.read_until() <= kPromptness;
  context_.probe_channel.post(*reply);
  if (context_.tracer.is_active()) context_.tracer.taken(PacketTrace::End::kProbeReply);
}

bool ProbeStage::reflect(Burst& burst, std::size_t index, Datagram datagram,
                         const ReflectorSettings& reflector) {
  const auto refuse = [this](Drop reason) {
    context_.drop(reason);
    return false;
  };
  const IpAddress sender = IpAddress::of(datagram.ip.source);
  const auto holds_sender = [&](const Prefix& prefix) { return prefix.contains(sender); };
  if (burst.bad_source.contains(index) || std::ranges::none_of(reflector.sources, holds_sender)) {
    return refuse(Drop::kProbeRefused);
  }
  rte_mbuf& buffer = *burst.buffers[index];
  const auto* end = static_cast<const std::uint8_t*>(buffer.buf_addr) + buffer.buf_len;
  if (!datagram.is_sound() || datagram.source_port == 0 ||
      std::cmp_less(end - datagram.payload().data(), kStampSize)) {
    return refuse(Drop::kProbeMalformed);
  }
  const auto [fault, size] = datagram.port == kSbfdPort
                                 ? reflect_sbfd(datagram, reflector.discriminators)
                                 : reflect_stamp(datagram, burst.now.wall);
  if (fault == Reflection::Fault::kMalformed) return refuse(Drop::kProbeMalformed);
  if (fault == Reflection::Fault::kRefused) return refuse(Drop::kProbeRefused);

  const auto dscp = static_cast<std::uint8_t>(burst.packets[index].traffic_class() & ~3U);
  std::uint8_t* ip =
      prepend_udp({datagram.payload().data(), size}, datagram.ip.destination, datagram.port,
                  datagram.ip.source, datagram.source_port, Ipv6Header::first_word(dscp, 0));
  set_ethernet_header(buffer, ip, claimed_length(ip, false), false);
  context_.count(PacketEvent::kProbesReflected);
  if (context_.tracer.is_active()) context_.tracer.answered();
  burst.generated.insert(index);
  burst.sid_processed.insert(index);
  return parse_again(burst, index, context_);
}

}  // namespace headway
