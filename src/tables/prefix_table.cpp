#include "tables/prefix_table.hpp"

#include <nmmintrin.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "cpu/compiled_for.hpp"
#include "cpu/large_array.hpp"

namespace headway {
namespace {

constexpr std::size_t kGroupSize = 8;
constexpr std::size_t kCopiesPerChange = 64;

AddressWords mask_of(std::uint8_t length) {
  IpAddress ones;
  ones.octets.fill(0xff);
  return AddressWords::of(Prefix::covering(ones, length).address.octets);
}

/// The CRC of zeros is zero, so a key without a tail may skip that step.
template <bool IsShort = false>
std::uint32_t hash_of(const AddressWords& key) {
  return static_cast<std::uint32_t>(
      _mm_crc32_u64(IsShort ? 0 : _mm_crc32_u64(0, key.tail), key.head));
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

// All zeros is an empty level.
PrefixTable::Storage::Storage(const AddressWords& mask, std::size_t groups)
    : memory(allocate_zeros(groups * (sizeof *level.tags + kGroupSize * sizeof(Entry)))),
      level{mask, static_cast<std::atomic<std::uint64_t>*>(memory.get()), nullptr, groups - 1} {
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

PrefixTable::Entry* PrefixTable::Level::find(AddressWords key) const {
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

template <bool IsShort>
IndexSet PrefixTable::Level::probe(IndexSet pending, std::span<const AddressWords> addresses,
                                   std::span<Target> targets) const {
  const Level level = *this;
  const auto key_of = [&](std::size_t i) {
    return addresses[i] & AddressWords{level.mask.head, IsShort ? 0 : level.mask.tail};
  };

  // The first pass has no branch on the data, which would be mispredicted half the time. It lists
  // the addresses that may be here, each with the entry that it probably has, and fetches those.

  std::array<const Entry*, IndexSet::kCapacity> guesses;
  IndexSet listed;
  for (const std::size_t i : pending) {
    const std::uint32_t hash = hash_of<IsShort>(key_of(i));
    const std::size_t group = hash & level.last_group;
    const std::uint64_t word = level.tags[group].load(std::memory_order_acquire);
    // A full group offers its last entry, so that the second pass looks further.
    const std::uint64_t last_if_full = std::uint64_t{is_full(word)} << (kGroupSize - 1);
    const std::uint64_t matches = matching(word, tag_of(hash)) | last_if_full;

    guesses[i] =
        &level.entries[group * kGroupSize + static_cast<unsigned>(__builtin_ctzll(matches | 0x80))];
    __builtin_prefetch(guesses[i]);
    listed.insert_if(matches != 0, i);
  }

  IndexSet found;
  for (const std::size_t i : listed) {
    const AddressWords key = key_of(i);
    const Entry* entry = guesses[i];
    if (entry->key.head != key.head || (!IsShort && entry->key.tail != key.tail)) [[unlikely]] {
      entry = find(key);
      if (entry == nullptr) continue;
    }
    const Target target = entry->target.load(std::memory_order_acquire);
    if (target == Target{}) [[unlikely]] {
      continue;
    }
    targets[i] = target;
    found.insert(i);
  }
  return found;
}

IndexSet PrefixTable::lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                             std::span<Target> targets, Instructions instructions) const {
  IndexSet pending = wanted;
  for (const Level& level : *published_.load(std::memory_order_acquire)) {
    if (pending.empty()) break;
    pending = pending - compiled_for(instructions, [&](auto) {
                return level.mask.tail == 0 ? level.probe<true>(pending, addresses, targets)
                                            : level.probe<false>(pending, addresses, targets);
              });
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

Target PrefixTable::target_of(const Prefix& prefix) const {
  const auto owned = levels_.find(prefix.length);
  if (owned == levels_.end()) return {};
  const Entry* entry = owned->second.storage->level.find(AddressWords::of(prefix.address.octets));
  return entry != nullptr ? entry->target.load(std::memory_order_relaxed) : Target{};
}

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
