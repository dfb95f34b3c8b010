// The software generator of perf/rfc2544.py. Its argument is a headend's memif socket.
//
// Each line of its input is a trial: the size of a frame with its FCS, frames a second, and
// seconds. It answers with how many it offered, how many came back with an SRH, and the seconds
// that it took. A frame for which the link has no room is lost. Its rings hold 16,384, far more
// than a NIC's.
#include <chrono>
#include <iostream>

#include "memif_link.hpp"
#include "support/packets.hpp"

namespace headway::perf {
namespace {

using Stopwatch = std::chrono::steady_clock;

constexpr std::size_t kBesidePayload = 14 + 20 + 4;
/// RFC 2544, 23
constexpr std::chrono::seconds kResidue{2};

void run_trial(MemifLink& link, std::size_t size, double rate, double seconds) {
  test::Bytes frame =
      test::make_frame({.destination = test::address("198.19.0.1"),
                        .payload = static_cast<std::uint16_t>(size - kBesidePayload)});
  std::size_t returned = 0;
  const std::function count = [&](MemifLink::Frame out) { returned += has_srh(out) ? 1U : 0U; };
  const auto total = static_cast<std::size_t>(rate * seconds);
  const auto start = Stopwatch::now();
  const auto elapsed = [&] {
    return std::chrono::duration<double>(Stopwatch::now() - start).count();
  };
  std::size_t taken = 0;
  for (std::size_t offered = 0; offered < total; link.receive(count)) {
    const auto due = std::min({static_cast<std::size_t>(elapsed() * rate), total, offered + 64});
    if (due != offered) taken += link.send(frame, due - offered);
    offered = due;
  }
  const double took = elapsed();
  for (const auto end = Stopwatch::now() + kResidue; returned < taken && Stopwatch::now() < end;) {
    link.receive(count);
  }
  std::cout << total << ' ' << returned << ' ' << took << '\n' << std::flush;
}

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) {
  using namespace headway::perf;
  try {
    if (argc != 2) throw std::runtime_error("usage: generator SOCKET");
    MemifLink link(argv[1]);
    std::size_t size = 0;
    double rate = 0;
    double seconds = 0;
    while (std::cin >> size >> rate >> seconds) {
      if (size < 64 || size > 1518 || rate < 0 || seconds < 0) {
        throw std::runtime_error("a trial takes 64 to 1518 octets, a rate and a time");
      }
      run_trial(link, size, rate, seconds);
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
