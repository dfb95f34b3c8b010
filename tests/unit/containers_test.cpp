#include <gtest/gtest.h>

#include <map>
#include <random>
#include <thread>

#include "base/large_map.hpp"
#include "base/prefix_map.hpp"
#include "bgp/family/nlri.hpp"
#include "queues/ring.hpp"
#include "stages/cats/tag_index.hpp"
#include "support/packets.hpp"

namespace headway {
namespace {

/// They rise with `number`: IPv4, IPv6 that differs in its first half, and IPv6 that does not.
Prefix numbered_host(std::uint32_t number) {
  const auto octets = std::bit_cast<std::array<std::uint8_t, 4>>(Be32{number});
  if (number < 12'000) return Prefix::host(IpAddress::of(octets));
  IpAddress address;
  if (number >= 20'000) std::fill_n(address.octets.begin(), 8, 0xff);
  std::ranges::copy(octets, address.octets.begin() + (number < 20'000 ? 4 : 12));
  return Prefix::host(address);
}

TEST(LargeMap, IsAnOrderedMapThroughSplitsWalksAndEmptying) {
  LargeMap<Prefix, int> ours;
  std::map<Prefix, int> reference;
  std::minstd_rand random(1);
  const auto some_key = [&] {
    return numbered_host(static_cast<std::uint32_t>(random() % 40'000));
  };
  const auto expect_same_from = [&](const Prefix& key, int steps) {
    auto expected = reference.lower_bound(key);
    const auto* found = ours.lower_bound(key);
    for (; steps > 0 && expected != reference.end(); --steps, ++expected) {
      ASSERT_TRUE(found != nullptr && *found == *expected);
      found = ours.upper_bound(found->first);
    }
    EXPECT_EQ(found == nullptr, expected == reference.end());
  };

  for (int i = 0; i < 60'000; ++i) {
    const Prefix key = some_key();
    if (i % 4 == 0) {
      ASSERT_EQ(ours.erase(key), reference.erase(key));
    } else {
      ours[key] = reference[key] = i;
    }
    // Close together, so that some keys are added to the range that is being walked.
    if (i % 5000 < 100) expect_same_from(numbered_host(9000), 50);
  }
  expect_same_from(numbered_host(0), 40'000);
  for (std::uint32_t number = 0; number < 40'000; ++number) {
    ASSERT_EQ(ours.erase(numbered_host(number)), reference.erase(numbered_host(number)));
    if (number % 8000 == 0) expect_same_from(numbered_host(0), 10);
  }
  EXPECT_EQ(ours.begin(), nullptr);
}

TEST(LargeMap, IsGivenOrdersThatNeverFall) {
  const std::vector<bgp::Nlri> rising = {
      test::prefix("0.0.0.0/0"),  test::prefix("1.2.0.0/16"),
      test::prefix("2.1.0.0/16"), test::prefix("255.255.255.255/32"),
      test::prefix("::/0"),       test::prefix("ffff:ffff:ffff:ffff::/64"),
      bgp::PolicyNlri{},          ResourceId{}};
  ASSERT_TRUE(std::ranges::is_sorted(rising));
  EXPECT_TRUE(std::ranges::is_sorted(rising, {}, bgp::order_of));
}

TEST(TagIndex, GivesTheLatestSlotOfATagAndOtherwiseOneThatWasInUse) {
  TagIndex index;
  const auto tag_of = [](Slot slot) { return static_cast<std::uint32_t>(mix(slot, 0) | 1); };
  // It forgets as it grows, so a second round is needed.
  for (Slot i = 0; i < 200; ++i) index.set(tag_of(i % 100), i % 100);
  for (Slot slot = 0; slot < 100; ++slot) EXPECT_EQ(index.guess(tag_of(slot), Vectors<16>{}), slot);
  index.set(tag_of(7), 8);
  EXPECT_EQ(index.guess(tag_of(7), Vectors<16>{}), 8);
  EXPECT_LT(index.guess(tag_of(1000), Vectors<16>{}), 100);
}

TEST(Ring, CarriesEveryItemInOrderFromOneThreadToAnother) {
  constexpr int kItems = 20'000;
  Ring<int> ring(100);
  const std::jthread producer([&] {
    for (int i = 0; i < kItems; ++i, ring.push()) {
      while (ring.vacancy() == nullptr) std::this_thread::yield();
      *ring.vacancy() = i;
    }
  });
  int in_order = 0;
  for (int i = 0; i < kItems; ++i, ring.pop()) {
    while (ring.front() == nullptr) std::this_thread::yield();
    in_order += *ring.front() == i ? 1 : 0;
  }
  EXPECT_EQ(in_order, kItems);
  EXPECT_EQ(ring.front(), nullptr);
}

}  // namespace
}  // namespace headway
