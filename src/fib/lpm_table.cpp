#include "fib/lpm_table.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "cpu/compiled_for.hpp"
#include "cpu/large_array.hpp"
#include "fib/lpm_level.hpp"

namespace headway {
namespace {

constexpr std::size_t kFewestPlaces = 16;
constexpr std::size_t kBucketsPerChange = 16;

AddressWords mask_of(std::uint8_t length) {
  IpAddress ones;
  ones.octets.fill(0xff);
  return AddressWords::of(Prefix::covering(ones, length).address.octets);
}

}  // namespace

template <class Visit>
auto LpmTable::Level::as_typed(Visit visit) const {
  if (mask.tail == 0) {
    return visit(LpmLevel<1>{mask, static_cast<LpmBucket<1>*>(buckets), last});
  }
  return visit(LpmLevel<2>{mask, static_cast<LpmBucket<2>*>(buckets), last});
}

LpmTable::Storage::Storage(const AddressWords& mask, std::size_t places) {
  const std::size_t ways = mask.tail == 0 ? LpmBucket<1>::kWays : LpmBucket<2>::kWays;
  const std::size_t buckets = std::bit_ceil(places / ways + 1);
  memory = allocate_zeros(buckets * kBlock);
  level = {mask, memory.get(), buckets - 1};
  capacity = buckets * ways;
}

std::shared_ptr<LpmTable::Storage> LpmTable::Storage::copy() const {
  const std::size_t octets = (level.last + 1) * kBlock;
  auto twin = std::make_shared<Storage>(*this);
  twin->memory = allocate_zeros(octets);
  twin->level.buckets = std::memcpy(twin->memory.get(), level.buckets, octets);
  return twin;
}

FibResult LpmTable::Storage::put(const AddressWords& key, FibResult result) {
  return level.as_typed([&](auto typed) {
    if (auto* known = typed.find(key)) return known->exchange(result, std::memory_order_release);
    if (result != FibResult{}) {
      typed.add(key, result);
      ++used;
    }
    return FibResult{};
  });
}

IndexSet LpmTable::lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                          FibResults& results, Instructions instructions) const {
  IndexSet pending = wanted;
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    if (pending.empty()) break;
    pending = compiled_for(instructions, [&level, pending, &addresses, &results](auto vectors) {
      return level.as_typed(
          [&](auto typed) { return typed.probe(pending, addresses.data(), results, vectors); });
    });
  }
  return wanted - pending;
}

std::pair<Prefix, FibResult> LpmTable::match(const IpAddress& address) const {
  const AddressWords words = AddressWords::of(address.octets);
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    const FibResult result = level.as_typed([&](auto typed) { return typed.lookup(words); });
    if (result == FibResult{}) continue;
    const int length = std::popcount(level.mask.head) + std::popcount(level.mask.tail);
    return {Prefix::covering(address, static_cast<std::uint8_t>(length)), result};
  }
  return {};
}

LpmTable::LpmTable(Rcu& rcu) : rcu_(rcu) { publish(); }

LpmTable::LpmTable(const LpmTable& other) : levels_(other.levels_), rcu_(other.rcu_) {
  for (auto& [length, owned] : levels_) {
    owned.storage = owned.storage->copy();
    if (owned.successor) owned.successor = owned.successor->copy();
  }
  publish();
}

FibResult LpmTable::result_of(const Prefix& prefix) const {
  const auto owned = levels_.find(prefix.length);
  if (owned == levels_.end()) return {};
  return owned->second.storage->level.as_typed(
      [&](auto typed) { return typed.lookup(AddressWords::of(prefix.address.octets)); });
}

void LpmTable::prefetch(const Prefix& prefix) const {
  const auto owned = levels_.find(prefix.length);
  if (owned == levels_.end()) return;
  __builtin_prefetch(owned->second.storage->level.as_typed([&](auto typed) -> const void* {
    return &typed.buckets[typed.home_of(AddressWords::of(prefix.address.octets))];
  }));
}

void LpmTable::assign(const Prefix& prefix, FibResult result) {
  const AddressWords key = AddressWords::of(prefix.address.octets);
  const bool adding = result != FibResult{};
  if (!adding && !levels_.contains(prefix.length)) return;

  OwnedLevel& owned = levels_[prefix.length];
  if (!owned.storage) {
    owned.storage = std::make_shared<Storage>(mask_of(prefix.length), kFewestPlaces);
    publish();
  }
  if (owned.storage->put(key, result) != FibResult{}) --owned.live;
  if (adding) ++owned.live;

  if (owned.live == 0) {
    rcu_.retire(std::move(owned.storage));
    levels_.erase(prefix.length);
    publish();
  } else if (2 * owned.storage->used > owned.storage->capacity) {
    if (owned.successor) owned.successor->put(key, result);
    fill_successor(owned);
  }
}

void LpmTable::fill_successor(OwnedLevel& owned) {
  const Storage& old = *owned.storage;
  const std::size_t buckets = old.level.last + 1;
  if (!owned.successor) {
    // At most a third full when it takes over, so that its own end is many insertions away.
    const std::size_t most = owned.live + buckets / kBucketsPerChange;
    owned.successor = std::make_shared<Storage>(old.level.mask, std::max(3 * most, kFewestPlaces));
    owned.buckets_copied = 0;
  }
  const std::size_t end = std::min(owned.buckets_copied + kBucketsPerChange, buckets);
  old.level.as_typed([&](auto typed) {
    for (; owned.buckets_copied < end; ++owned.buckets_copied) {
      const auto& bucket = typed.buckets[owned.buckets_copied];
      for (std::size_t way = 0; way < bucket.size(); ++way) {
        if (bucket.result(way) != FibResult{}) {
          owned.successor->put(bucket.key(way), bucket.result(way));
        }
      }
    }
  });
  if (end < buckets) return;
  auto replaced = std::exchange(owned.storage, std::exchange(owned.successor, nullptr));
  publish();
  rcu_.retire(std::move(replaced));
}

void LpmTable::publish() {
  auto levels = std::make_shared<std::vector<Level>>();
  for (const auto& [length, owned] : levels_) levels->push_back(owned.storage->level);
  published_.store(levels.get(), std::memory_order_release);
  rcu_.retire(std::exchange(owner_, std::move(levels)));
}

}  // namespace headway
