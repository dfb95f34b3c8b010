#include "tables/prefix_table.hpp"

#include <nmmintrin.h>

#include <bit>
#include <utility>

namespace headway {
namespace {

constexpr std::size_t kGroupSize = 8;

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

PrefixTable::Storage::Storage(std::size_t groups) : tags(groups), entries(groups * kGroupSize) {}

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

PrefixTable::PrefixTable(Reclaimer& reclaimer) : reclaimer_(reclaimer) { publish(); }

void PrefixTable::assign(const Prefix& prefix, Target target) {
  const AddressWords key = AddressWords::of(prefix.address.octets);
  const bool adding = target != Target{};
  if (!adding && !levels_.contains(prefix.length)) return;

  OwnedLevel& owned = levels_[prefix.length];
  if (!owned.storage) {
    owned.level.mask = mask_of(prefix.length);
    rebuild(owned);
  }
  if (Entry* entry = owned.level.find(key)) {
    if (entry->target.exchange(target, std::memory_order_release) != Target{}) --owned.live;
  } else if (adding) {
    if (2 * owned.used >= owned.storage->entries.size()) rebuild(owned);
    owned.level.insert(key, target);
    ++owned.used;
  }
  if (adding) ++owned.live;

  if (owned.live == 0) {
    reclaimer_.retire(std::move(owned.storage));
    levels_.erase(prefix.length);
    publish();
  }
}

void PrefixTable::rebuild(OwnedLevel& owned) {
  // At most a third full afterwards, so that the next rebuild is many insertions away.
  const std::size_t groups = std::bit_ceil(3 * owned.live / kGroupSize + 2);
  auto old = std::exchange(owned.storage, std::make_shared<Storage>(groups));
  owned.level.tags = owned.storage->tags.data();
  owned.level.entries = owned.storage->entries.data();
  owned.level.last_group = groups - 1;
  owned.used = owned.live;
  if (old) {
    for (const Entry& entry : old->entries) {
      const Target target = entry.target.load(std::memory_order_relaxed);
      if (target != Target{}) owned.level.insert(entry.key, target);
    }
  }
  publish();
  reclaimer_.retire(std::move(old));
}

void PrefixTable::publish() {
  auto levels = std::make_shared<std::vector<Level>>();
  for (const auto& [length, owned] : levels_) levels->push_back(owned.level);
  published_.store(levels.get(), std::memory_order_release);
  reclaimer_.retire(std::exchange(owner_, std::move(levels)));
}

}  // namespace headway
