#include <gmock/gmock.h>

#include <atomic>
#include <random>
#include <thread>

#include "bgp/wire/bytes.hpp"
#include "fib/lpm_level.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

FibResult look_up(const LpmTable& table, const IpAddress& destination) {
  const std::array addresses = {AddressWords::of(destination.octets)};
  FibResults results;
  const FibResult alone = table.lookup(destination);
  for (const auto instructions :
       {Instructions::kSse4, Instructions::kAvx2, Instructions::kAvx512}) {
    if (instructions > choose_instructions()) break;
    const bool found = !table.lookup(IndexSet::first(1), addresses, results, instructions).empty();
    EXPECT_EQ(found ? results[0] : FibResult{}, alone);
  }
  return alone;
}

FibResult policy(Slot slot) { return FibResult(FibResult::Kind::kPolicy, slot); }

TEST(LpmTable, AgreesWithALinearSearchThroughInsertionsAndRemovals) {
  for (const Family family : {Family::kIpv4, Family::kIpv6}) {
    std::mt19937 random(static_cast<unsigned>(family));
    // Few distinct octets, so that prefixes nest and recur.
    const auto random_address = [&] {
      IpAddress made{family, {}};
      for (std::size_t i = 0; i < address_size(family); ++i) {
        made.octets.at(i) = random() % 8 == 0 ? 0x5a : 0xff;
      }
      return made;
    };
    Rcu rcu(1);
    LpmTable table(rcu);
    std::map<Prefix, FibResult> reference;
    for (Slot step = 0; step < 5000; ++step) {
      const auto length = static_cast<std::uint8_t>(random() % (address_bits(family) + 1U));
      const Prefix changed = Prefix::covering(random_address(), length);
      reference[changed] = random() % 2 == 0 ? FibResult{} : policy(step);
      table.assign(changed, reference[changed]);
      rcu.reclaim();

      const IpAddress destination = random_address();
      FibResult expected;
      for (const auto& [candidate, result] : reference) {
        if (result != FibResult{} && candidate.contains(destination)) expected = result;
      }
      ASSERT_EQ(look_up(table, destination), expected) << step;
    }
  }
}

/// The 32,768 prefixes of one length that follow 2000::.
template <std::size_t Words>
void expect_spread_and_found(std::uint8_t length) {
  constexpr std::uint32_t kPrefixes = 32'768;
  const auto nth = [length](std::uint32_t n) {
    return AddressWords::of(to_address(AddressBits{1} << 125 | AddressBits{n} << (128 - length)));
  };
  std::vector<LpmBucket<Words>> buckets(std::bit_ceil(2 * kPrefixes / LpmBucket<Words>::kWays));
  const LpmLevel<Words> level{AddressWords::of(to_address(~bits_after(~AddressBits{0}, length))),
                              buckets.data(), buckets.size() - 1};
  for (std::uint32_t n = 0; n < kPrefixes; ++n) level.add(nth(n), policy(n));

  std::uint32_t away_from_home = 0;
  std::uint32_t wrong = 0;
  for (std::uint32_t n = 0; n < kPrefixes; ++n) {
    away_from_home += buckets[level.home_of(nth(n))].find(nth(n)) == nullptr ? 1U : 0U;
    const std::array addresses = {nth(n), nth(kPrefixes + n)};
    FibResults results{};
    const IndexSet missed =
        level.probe(IndexSet::first(2), addresses.data(), results, Vectors<16>{});
    wrong += missed != IndexSet::of(1) || results[0] != policy(n) ? 1U : 0U;
  }
  EXPECT_GT(away_from_home, 0U) << +length;
  EXPECT_LT(away_from_home, kPrefixes / 20) << +length;
  EXPECT_EQ(wrong, 0U) << +length;
}

TEST(LpmLevel, SpreadsConsecutivePrefixesAndFindsThoseThatOverflow) {
  for (std::uint8_t length = 20; length <= 64; ++length) expect_spread_and_found<1>(length);
  for (std::uint8_t length = 68; length <= 128; length += 4) expect_spread_and_found<2>(length);
}

TEST(LpmTable, NeverHidesAStablePrefixFromAReaderWhileOthersComeAndGo) {
  Rcu rcu(1);
  LpmTable table(rcu);
  table.assign(prefix("2001:db8:ffff:ffff::/64"), policy(7));
  std::atomic<bool> done = false;
  std::atomic<std::uint64_t> lookups = 0;
  std::uint64_t wrong = 0;
  std::thread worker([&, reader = rcu.reader(0), stable = address("2001:db8:ffff:ffff::1")] {
    reader.go_online();
    for (; !done; ++lookups) {
      if (look_up(table, stable) != policy(7)) ++wrong;
      reader.report_quiescent();
    }
    reader.go_offline();
  });

  IpAddress changing = address("2001:db8::");
  for (std::uint32_t step = 0; step < 200'000 || lookups < 200'000; ++step) {
    changing.octets[5] = static_cast<std::uint8_t>(step >> 8 & 0x1f);
    changing.octets[7] = static_cast<std::uint8_t>(step);
    table.assign({changing, step % 5 == 0 ? std::uint8_t{96} : std::uint8_t{64}},
                 (step >> 14 & 1) == 0 ? policy(1) : FibResult{});
    rcu.reclaim();
  }
  done = true;
  worker.join();
  EXPECT_EQ(wrong, 0U);
}

TEST(Rcu, FreesOnlyAfterEveryOnlineReaderHasPassed) {
  Rcu rcu(3);
  rcu.reader(0).go_online();
  rcu.reader(1).go_online();
  auto object = std::make_shared<int>();
  const std::weak_ptr watcher = object;
  rcu.retire(std::move(object));

  rcu.reclaim();
  rcu.reader(0).report_quiescent();
  rcu.reclaim();
  EXPECT_FALSE(watcher.expired());
  rcu.reader(1).go_offline();
  rcu.reclaim();
  EXPECT_TRUE(watcher.expired());
}

TEST(Fib, ReuseASlotOnlyAfterAGracePeriodAndWithItsCountersAtZero) {
  Rig rig;
  rig.rcu.reader(0).go_online();
  const Slot slot = rig.fib.reserve(SlotKind::kPolicy).value_or(99);
  rig.states[0].cache.policies()[slot].traffic.add_packet(100);
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, slot), (Traffic{1, 100}));

  rig.fib.release(SlotKind::kPolicy, slot);
  rig.fib.reclaim();
  EXPECT_NE(rig.fib.reserve(SlotKind::kPolicy), slot);
  rig.rcu.reader(0).report_quiescent();
  rig.fib.reclaim();
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPolicy), slot);
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, slot), Traffic{});
}

TEST(Fib, RefuseASlotBeyondTheLimit) {
  Rig rig;
  std::size_t reserved = 0;
  while (rig.fib.reserve(SlotKind::kService)) ++reserved;
  EXPECT_EQ(reserved, slot_capacity(SlotKind::kService));
}

TEST(LpmTable, KeepsChangesThatComeWhileALevelIsBeingReplacedAndSoDoesACopy) {
  Rcu rcu(1);
  auto table = std::make_unique<LpmTable>(rcu);
  std::vector<FibResult> reference(60'000);
  std::mt19937 random(static_cast<unsigned>(reference.size()));
  const auto host = [](std::size_t n) { return IpAddress::of(bgp::Writer().u32(n).bytes()); };
  for (Slot step = 0; step < reference.size(); ++step) {
    for (const std::size_t n : {std::size_t{step}, random() % (step + 1U)}) {
      reference[n] = random() % 4 == 0 ? FibResult{} : policy(step);
      table->assign(Prefix::host(host(n)), reference[n]);
    }
    if (step % 100 != 0) continue;
    const auto original = std::exchange(table, std::make_unique<LpmTable>(*table));
    original->assign(Prefix::host(host(step)), policy(step + 1));
  }
  for (std::size_t n = 0; n < reference.size(); ++n) {
    ASSERT_EQ(look_up(*table, host(n)), reference[n]) << n;
  }
}

}  // namespace
}  // namespace headway::test
