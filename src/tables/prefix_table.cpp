#include "tables/prefix_table.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "cpu/compiled_for.hpp"
#include "cpu/large_array.hpp"
#include "tables/prefix_level.hpp"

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
auto PrefixTable::Level::as_typed(Visit visit) const {
  if (mask.tail == 0) {
    return visit(PrefixLevel<1>{mask, static_cast<PrefixBucket<1>*>(buckets), last});
  }
  return visit(PrefixLevel<2>{mask, static_cast<PrefixBucket<2>*>(buckets), last});
}

PrefixTable::Storage::Storage(const AddressWords& mask, std::size_t places) {
  const std::size_t ways = mask.tail == 0 ? PrefixBucket<1>::kWays : PrefixBucket<2>::kWays;
  const std::size_t buckets = std::bit_ceil(places / ways + 1);
  memory = allocate_zeros(buckets * kBlock);
  level = {mask, memory.get(), buckets - 1};
  capacity = buckets * ways;
}

std::shared_ptr<PrefixTable::Storage> PrefixTable::Storage::copy() const {
  const std::size_t octets = (level.last + 1) * kBlock;
  auto twin = std::make_shared<Storage>(*this);
  twin->memory = allocate_zeros(octets);
  twin->level.buckets = std::memcpy(twin->memory.get(), level.buckets, octets);
  return twin;
}

Target PrefixTable::Storage::put(const AddressWords& key, Target target) {
  return level.as_typed([&](auto typed) {
    if (auto* known = typed.find(key)) return known->exchange(target, std::memory_order_release);
    if (target != Target{}) {
      typed.add(key, target);
      ++used;
    }
    return Target{};
  });
}

IndexSet PrefixTable::lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                             Targets& targets, Instructions instructions) const {
  IndexSet pending = wanted;
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    if (pending.empty()) break;
    pending = compiled_for(instructions, [&level, pending, &addresses, &targets](auto vectors) {
      return level.as_typed(
          [&](auto typed) { return typed.probe(pending, addresses.data(), targets, vectors); });
    });
  }
  return wanted - pending;
}

std::pair<Prefix, Target> PrefixTable::match(const IpAddress& address) const {
  const AddressWords words = AddressWords::of(address.octets);
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    const Target target = level.as_typed([&](auto typed) { return typed.lookup(words); });
    if (target == Target{}) continue;
    const int length = std::popcount(level.mask.head) + std::popcount(level.mask.tail);
    return {Prefix::covering(address, static_cast<std::uint8_t>(length)), target};
  }
  return {};
}

PrefixTable::PrefixTable(Reclaimer& reclaimer) : reclaimer_(reclaimer) { publish(); }

PrefixTable::PrefixTable(const PrefixTable& other)
    : levels_(other.levels_), reclaimer_(other.reclaimer_) {
  for (auto& [length, owned] : levels_) {
    owned.storage = owned.storage->copy();
    if (owned.successor) owned.successor = owned.successor->copy();
  }
  publish();
}

Target PrefixTable::target_of(const Prefix& prefix) const {
  const auto owned = levels_.find(prefix.length);
  if (owned == levels_.end()) return {};
  return owned->second.storage->level.as_typed(
      [&](auto typed) { return typed.lookup(AddressWords::of(prefix.address.octets)); });
}

void PrefixTable::prefetch(const Prefix& prefix) const {
  const auto owned = levels_.find(prefix.length);
  if (owned == levels_.end()) return;
  __builtin_prefetch(owned->second.storage->level.as_typed([&](auto typed) -> const void* {
    return &typed.buckets[typed.home_of(AddressWords::of(prefix.address.octets))];
  }));
}

void PrefixTable::assign(const Prefix& prefix, Target target) {
  const AddressWords key = AddressWords::of(prefix.address.octets);
  const bool adding = target != Target{};
  if (!adding && !levels_.contains(prefix.length)) return;

  OwnedLevel& owned = levels_[prefix.length];
  if (!owned.storage) {
    owned.storage = std::make_shared<Storage>(mask_of(prefix.length), kFewestPlaces);
    publish();
  }
  if (owned.storage->put(key, target) != Target{}) --owned.live;
  if (adding) ++owned.live;

  if (owned.live == 0) {
    reclaimer_.retire(std::move(owned.storage));
    levels_.erase(prefix.length);
    publish();
  } else if (2 * owned.storage->used > owned.storage->capacity) {
    if (owned.successor) owned.successor->put(key, target);
    fill_successor(owned);
  }
}

void PrefixTable::fill_successor(OwnedLevel& owned) {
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
        if (bucket.target(way) != Target{}) {
          owned.successor->put(bucket.key(way), bucket.target(way));
        }
      }
    }
  });
  if (end < buckets) return;
  auto replaced = std::exchange(owned.storage, std::exchange(owned.successor, nullptr));
  publish();
  reclaimer_.retire(std::move(replaced));
}

void PrefixTable::publish() {
  auto levels = std::make_shared<std::vector<Level>>();
  for (const auto& [length, owned] : levels_) levels->push_back(owned.storage->level);
  published_.store(levels.get(), std::memory_order_release);
  reclaimer_.retire(std::exchange(owner_, std::move(levels)));
}

}  // namespace headway
