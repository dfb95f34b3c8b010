#include "tables/prefix_table.hpp"

#include <bit>
#include <utility>

namespace headway {
namespace {

AddressWords mask_of(std::uint8_t length) {
  IpAddress ones;
  ones.octets.fill(0xff);
  return AddressWords::of(Prefix::covering(ones, length).address.octets);
}

}  // namespace

void PrefixTable::Level::insert(const AddressWords& key, Target target) const {
  std::size_t place = home(key);
  while (entries[place].used.load(std::memory_order_relaxed)) place = (place + 1) & last;
  entries[place].key = key;
  entries[place].target.store(target, std::memory_order_relaxed);
  entries[place].used.store(true, std::memory_order_release);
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
  if (Entry* entry = owned.level.find(key, owned.level.home(key))) {
    if (entry->target.exchange(target, std::memory_order_release) != Target{}) --owned.live;
  } else if (adding) {
    if (2 * owned.used >= owned.storage->size()) rebuild(owned);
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
  const std::size_t size = std::bit_ceil(3 * owned.live + 16);
  auto old = std::exchange(owned.storage, std::make_shared<std::vector<Entry>>(size));
  owned.level.entries = owned.storage->data();
  owned.level.last = size - 1;
  owned.used = owned.live;
  if (old) {
    for (const Entry& entry : *old) {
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
