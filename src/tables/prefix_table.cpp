#include "tables/prefix_table.hpp"

#include <nmmintrin.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <new>
#include <utility>

namespace headway {
namespace {

constexpr std::size_t kGroupSize = 8;
constexpr std::size_t kCopiesPerChange = 64;

AddressWords mask_of(std::uint8_t length) {
  IpAddress ones;
  ones.octets.fill(0xff);
  return AddressWords::of(Prefix::covering(ones, length).address.octets);
}

std::uint32_t hash_of(const AddressWords& key) {
  return static_cast<std::uint32_t>(_mm_crc32_u64(_mm_crc32_u64(0, key.tail), key.head));
}

std::uint8_t tag_of(std::uint32_t hash) { return static_cast<std::uint8_t>(hash >> 24 | 0x80); }

/// A bit for each entry of a group that has this tag.
unsigned matching(std::uint64_t tags, std::uint8_t tag) {
  const __m128i equal = _mm_cmpeq_epi8(_mm_cvtsi64_si128(static_cast<long long>(tags)),
                                       _mm_set1_epi8(static_cast<char>(tag)));
  return static_cast<unsigned>(_mm_movemask_epi8(equal));
}

bool is_full(std::uint64_t tags) { return tags >> 63 != 0; }

}  // namespace

// All zeros is an empty level, and calloc() leaves the pages of a large one untouched until used.
PrefixTable::Storage::Storage(const AddressWords& mask, std::size_t groups)
    : memory(std::calloc(groups, sizeof *level.tags + kGroupSize * sizeof(Entry)), std::free),
      level{mask, static_cast<std::atomic<std::uint64_t>*>(memory.get()), nullptr, groups - 1} {
  if (!memory) throw std::bad_alloc();
  level.entries = reinterpret_cast<Entry*>(level.tags + groups);
}

std::size_t PrefixTable::Storage::capacity() const { return (level.last_group + 1) * kGroupSize; }

Target PrefixTable::Storage::put(const AddressWords& key, Target target) {
  if (Entry* entry = level.find(key)) {
    return entry->target.exchange(target, std::memory_order_release);
  }
  if (target != Target{}) {
    level.insert(key, target);
    ++used;
  }
  return {};
}

PrefixTable::Entry* PrefixTable::Level::find(const AddressWords& key) const {
  const std::uint32_t hash = hash_of(key);
  for (std::size_t group = hash & last_group;; group = (group + 1) & last_group) {
    const std::uint64_t word = tags[group].load(std::memory_order_acquire);
    for (unsigned left = matching(word, tag_of(hash)); left != 0; left &= left - 1) {
      Entry& entry = entries[group * kGroupSize + static_cast<unsigned>(std::countr_zero(left))];
      if (entry.key == key) return &entry;
    }
    if (!is_full(word)) return nullptr;
  }
}

void PrefixTable::Level::insert(const AddressWords& key, Target target) const {
  const std::uint32_t hash = hash_of(key);
  std::size_t group = hash & last_group;
  while (is_full(tags[group].load(std::memory_order_relaxed))) group = (group + 1) & last_group;
  const std::uint64_t word = tags[group].load(std::memory_order_relaxed);
  const std::size_t taken = static_cast<std::size_t>(std::bit_width(word)) / 8;
  Entry& entry = entries[group * kGroupSize + taken];
  entry.key = key;
  entry.target.store(target, std::memory_order_relaxed);
  tags[group].store(word | std::uint64_t{tag_of(hash)} << 8 * taken, std::memory_order_release);
}

IndexSet PrefixTable::Level::probe(IndexSet pending, std::span<const AddressWords> addresses,
                                   std::span<Target> targets) const {
  const Level level = *this;
  // The first pass has no branch on the data, which would be mispredicted half the time. It notes
  // the entry that each address probably has, and fetches it.
  std::array<const Entry*, IndexSet::kCapacity> guesses;
  IndexSet tagged;
  IndexSet overflowing;
  for (const std::size_t i : pending) {
    const std::uint32_t hash = hash_of(addresses[i] & level.mask);
    const std::size_t group = hash & level.last_group;
    const std::uint64_t word = level.tags[group].load(std::memory_order_acquire);
    const unsigned matches = matching(word, tag_of(hash));
    const auto place = static_cast<unsigned>(__builtin_ctz(matches | 0x80));
    guesses[i] = &level.entries[matches != 0 ? group * kGroupSize + place : 0];
    __builtin_prefetch(guesses[i]);
    tagged.insert_if(matches != 0, i);
    overflowing.insert_if(is_full(word), i);
  }

  IndexSet found;
  for (const std::size_t i : tagged | overflowing) {
    const AddressWords key = addresses[i] & level.mask;
    const Entry* entry = guesses[i];
    if (!tagged.contains(i) || entry->key != key) [[unlikely]] {
      entry = level.find(key);
      if (entry == nullptr) continue;
    }
    const Target target = entry->target.load(std::memory_order_acquire);
    if (target == Target{}) continue;
    targets[i] = target;
    found.insert(i);
  }
  return found;
}

IndexSet PrefixTable::lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                             std::span<Target> targets) const {
  IndexSet pending = wanted;
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    if (pending.empty()) break;
    pending = pending - level.probe(pending, addresses, targets);
  }
  return wanted - pending;
}

Target PrefixTable::lookup(const IpAddress& address) const {
  const AddressWords words = AddressWords::of(address.octets);
  Target target;
  lookup(IndexSet::of(0), {&words, 1}, {&target, 1});
  return target;
}

PrefixTable::PrefixTable(Reclaimer& reclaimer) : reclaimer_(reclaimer) { publish(); }

void PrefixTable::assign(const Prefix& prefix, Target target) {
  const AddressWords key = AddressWords::of(prefix.address.octets);
  const bool adding = target != Target{};
  if (!adding && !levels_.contains(prefix.length)) return;

  OwnedLevel& owned = levels_[prefix.length];
  if (!owned.storage) {
    owned.storage = std::make_shared<Storage>(mask_of(prefix.length), 2);
    publish();
  }
  if (owned.storage->put(key, target) != Target{}) --owned.live;
  if (adding) ++owned.live;

  if (owned.live == 0) {
    reclaimer_.retire(std::move(owned.storage));
    levels_.erase(prefix.length);
    publish();
  } else if (2 * owned.storage->used > owned.storage->capacity()) {
    if (owned.successor) owned.successor->put(key, target);
    fill_successor(owned);
  }
}

void PrefixTable::fill_successor(OwnedLevel& owned) {
  const Storage& old = *owned.storage;
  if (!owned.successor) {
    // At most a third full when it takes over, so that its own end is many insertions away.
    const std::size_t most = owned.live + old.capacity() / kCopiesPerChange;
    owned.successor =
        std::make_shared<Storage>(old.level.mask, std::bit_ceil(3 * most / kGroupSize + 2));
    owned.copied = 0;
  }
  const std::size_t end = std::min(owned.copied + kCopiesPerChange, old.capacity());
  for (; owned.copied < end; ++owned.copied) {
    const Entry& entry = old.level.entries[owned.copied];
    const Target target = entry.target.load(std::memory_order_relaxed);
    if (target != Target{}) owned.successor->put(entry.key, target);
  }
  if (end < old.capacity()) return;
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
