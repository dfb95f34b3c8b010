#include "cats/service_compiler.hpp"

#include <algorithm>

#include "cats/path_delay.hpp"

namespace headway {
namespace {

/// A service without a [[service]] comes after those that have one.
constexpr std::size_t kUnconfigured = SIZE_MAX;

template <class Visit>
void for_each_cs_id(const CompiledPolicy* policy, Visit visit) {
  if (policy == nullptr) return;
  for (const Candidate& candidate : policy->candidates) {
    for (const ServiceBinding& binding : candidate.path->services) {
      visit(Prefix::host(binding.cs_id));
    }
  }
}

/// The place of the instance that `id` succeeds, or null: one behind the same egress that is no
/// longer found, and has the same SID or was likewise at the end of its lists.
const CompiledService::Place* inherited(const InstanceId& id, const CompiledService& fresh,
                                        const CompiledService& before,
                                        const std::set<std::uint32_t>& taken) {
  const auto& sid = fresh.found.instances.at(id).sid;
  for (auto old = before.places.lower_bound({id.egress, std::nullopt, 0});
       old != before.places.end() && old->first.egress == id.egress; ++old) {
    if (fresh.found.instances.contains(old->first) || taken.contains(old->second.tag)) continue;
    const bool same_sid = sid && before.found.instances.at(old->first).sid == sid;
    if (same_sid || (!id.csci_id && !old->first.csci_id)) return &old->second;
  }
  return nullptr;
}

std::uint32_t identity_of(const Prefix& key) {
  std::uint64_t hash = key.length;
  for (const std::uint8_t octet : key.address.mapped().octets) hash = mix(hash, octet);
  return static_cast<std::uint32_t>(hash);
}

Rating rating_of(const Report& report, const MetricTable& store, std::uint8_t metric_type) {
  if (!report) return {};
  const Metrics metrics = store.resolve(*report, metric_type);
  return {metrics.weight(),
          metrics.site_availability.value_or(100),
          report->metadata.preference,
          report->metadata.delay,
          {metrics.capability.has_value(), metrics.available.has_value(),
           metrics.site_availability.has_value()}};
}

}  // namespace

ServiceCompiler::ServiceCompiler(const Vrf& vrf, ServiceBuilder builder, Publisher& publisher,
                                 std::function<void(const Prefix&)> on_route_service)
    : vrf_(vrf),
      builder_(builder),
      publisher_(publisher),
      on_route_service_(std::move(on_route_service)),
      table_(vrf, publisher) {
  read_settings();
}

void ServiceCompiler::read_settings() {
  configured_.clear();
  configured_prefixes_.clear();
  for (const ServiceSettings& service : vrf_.cats.services) {
    configured_.emplace(service.key, Configured{configured_.size(),
                                                std::make_shared<const ServiceSettings>(service)});
    configured_prefixes_.insert(service.prefixes.begin(), service.prefixes.end());
    changes_.add(service.key);
  }
}

void ServiceCompiler::reconfigure() {
  table_.pause();
  for (const Prefix& prefix : configured_prefixes_) changes_.add(prefix);
  read_settings();
  for (auto& [key, service] : services_) {
    changes_.add(key);
    // A configured service's prefixes and position may change.
    if (service.is_configured || configured_.contains(key)) set_in_table(service, false);
  }
}

void ServiceCompiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                                     const std::shared_ptr<const CompiledPolicy>& after) {
  for_each_cs_id(before, [&](const Prefix& service) {
    naming_[service].erase(key);
    changes_.add(service);
  });
  for_each_cs_id(after.get(), [&](const Prefix& service) {
    naming_[service][key] = after;
    changes_.add(service);
  });
  by_policy_.touch(key);
  by_color_.touch(key.color);
}

void ServiceCompiler::reports_changed(const Prefix& route) {
  by_route_.touch_within(route);
  if (!services_.contains(route)) changes_.add(route);
}

bool ServiceCompiler::tick(Instant now) {
  ticks_ += 1s;
  now_ = now;
  for (const Prefix& key : with_path_delay_) to_rate_.add(key);
  return !to_rate_.empty() || (!due_.empty() && due_.begin()->first <= ticks_);
}

bool ServiceCompiler::step() {
  // One of each kind, so that none has to wait for a flood of another.
  bool found = false;
  const auto rebuild_from = [&](auto& changes) {
    const auto key = changes.take();
    if (key) rebuild(*key);
    found |= key.has_value();
  };
  rebuild_from(changes_);
  rebuild_from(by_route_);
  rebuild_from(by_address_);
  rebuild_from(by_policy_);
  rebuild_from(by_color_);
  if (!found) table_.resume();

  auto key = by_group_.take();
  if (!key) key = to_rate_.take();
  if (!key && !due_.empty() && due_.begin()->first <= ticks_) key = due_.begin()->second;
  if (key) rate(services_.at(*key), nullptr);
  return found || key;
}

Expected<> ServiceCompiler::check_room_for(const std::set<Prefix>& keys) const {
  std::size_t total = services_.size();
  for (const Prefix& key : keys) total += services_.contains(key) ? 0U : 1U;
  return check_room(SlotKind::kService, total);
}

bool ServiceCompiler::uses(const PolicyKey& key, const CompiledPolicy& policy) const {
  bool names_one = false;
  for_each_cs_id(&policy, [&](const Prefix&) { names_one = true; });
  return names_one || by_policy_.has(key) || by_color_.has(key.color);
}

Lease ServiceCompiler::route_service(const Prefix& prefix) const {
  const auto service = services_.find(prefix);
  return service != services_.end() && !service->second.is_configured ? service->second.slot
                                                                      : nullptr;
}

template <class Visit>
void ServiceCompiler::for_each_input(const CompiledService& service, Visit visit) {
  const ServiceInputs& inputs = service.found.inputs;
  for (const Prefix& route : routes_of(*service.settings)) visit(by_route_, route.address);
  for (const IpAddress& address : inputs.addresses) visit(by_address_, address);
  for (const PolicyKey& key : inputs.policies) visit(by_policy_, key);
  for (const std::uint32_t color : inputs.colors) visit(by_color_, color);
  for (const GroupKey& group : inputs.groups) visit(by_group_, group);
}

std::shared_ptr<const ServiceSettings> ServiceCompiler::settings_for(const Prefix& key) const {
  if (const auto known = configured_.find(key); known != configured_.end()) {
    return known->second.settings;
  }
  return std::make_shared<const ServiceSettings>(
      ServiceSettings{.key = key, .prefixes = {key}, .options = vrf_.cats.defaults});
}

void ServiceCompiler::rebuild(const Prefix& key) {
  const NamingPolicies& naming = naming_[key];
  CompiledService fresh{.settings = settings_for(key), .is_configured = configured_.contains(key)};
  // The routes for a prefix of a [[service]] are its instances, and make no second service.
  if (fresh.is_configured || !naming.empty() || !configured_prefixes_.contains(key)) {
    fresh.found = builder_.find(*fresh.settings, naming);
  }
  const auto is_local_instance = [](const Report& report) {
    return report->source.origin != Origin::kBgp && report->path.steers();
  };
  const bool in_table = fresh.is_configured || !naming.empty() ||
                        std::ranges::any_of(vrf_.metrics.reports(key), is_local_instance);
  if (naming.empty()) naming_.erase(key);
  if (fresh.found.instances.empty() && !fresh.is_configured) return remove(key);

  const auto [entry, is_new] = services_.try_emplace(key);
  CompiledService& current = entry->second;
  fresh.slot = is_new ? SlotLease::reserve(publisher_, SlotKind::kService) : current.slot;
  if (!fresh.slot) {
    services_.erase(entry);
    return;
  }
  if (const auto due = current.weighting.due()) due_.erase({*due, key});
  rate(fresh, lay_out(fresh, current));
  if (!is_new) {
    for_each_input(current, [&](auto& index, const auto& input) { index.remove(input, key); });
  }
  const bool has_changed_kind = is_new || fresh.is_configured != current.is_configured;
  fresh.is_in_table = current.is_in_table;
  fresh.position = current.position;
  current = std::move(fresh);
  for_each_input(current, [&](auto& index, const auto& input) { index.add(input, key); });
  set_in_table(current, in_table);
  if (has_changed_kind) on_route_service_(key);
}

void ServiceCompiler::set_in_table(CompiledService& service, bool wanted) {
  if (std::exchange(service.is_in_table, wanted) == wanted) return;
  const ServiceSettings& settings = *service.settings;
  if (wanted) {
    service.position =
        service.is_configured ? configured_.at(settings.key).position : kUnconfigured;
  }
  for (const Prefix& prefix : settings.prefixes) {
    if (wanted) {
      table_.add(prefix, service.position, settings.match, service.slot->slot());
    } else {
      table_.remove(prefix, service.position);
    }
  }
}

std::shared_ptr<Service> ServiceCompiler::lay_out(CompiledService& fresh,
                                                  const CompiledService& before) {
  const std::uint32_t key = identity_of(fresh.settings->key);
  auto service = std::make_shared<Service>(
      Service{.key = key,
              .tag = before.service ? before.service->tag : tags_.take_for_service(key),
              .slot = fresh.slot->slot(),
              .affinity = fresh.settings->options.flows});
  std::map<CompiledService::PoolId, std::size_t> positions;
  std::set<std::uint32_t> taken;

  for (auto& [id, instance] : fresh.found.instances) {
    const auto known = before.places.find(id);
    const auto* old =
        known != before.places.end() ? &known->second : inherited(id, fresh, before, taken);
    const Lease slot =
        old != nullptr ? old->slot : SlotLease::reserve(publisher_, SlotKind::kInstance);
    if (!slot) continue;
    const std::uint32_t tag =
        old != nullptr ? old->tag
                       : tags_.take_for_instance(static_cast<std::uint32_t>(mix(key, id.key())));
    taken.insert(tag);

    const auto sid = instance.report ? instance.report->path.service_sid : std::nullopt;
    const auto [position, is_new] = positions.try_emplace({id.egress, sid}, positions.size());
    if (is_new) {
      fresh.pools.push_back(position->first);
      fresh.reports.push_back(instance.report);
      service->pools.push_back({.key = key_of_site(id.egress, sid)});
    }
    std::vector<Instance>& pool = service->pools[position->second].instances;
    fresh.places[id] = {slot, tag, position->second, pool.size()};
    service->by_tag.push_back({tag, static_cast<std::uint32_t>(position->second),
                               static_cast<std::uint32_t>(pool.size())});
    pool.push_back({id.key(), tag, slot->slot(), std::exchange(instance.paths, {})});
  }
  std::ranges::sort(service->by_tag, {}, &Service::Position::tag);
  for (const auto& [id, place] : before.places) {
    if (!taken.contains(place.tag)) tags_.give_back(place.tag);
  }
  if (before.settings && fresh.settings->options == before.settings->options &&
      fresh.pools == before.pools) {
    fresh.weighting = before.weighting;
  }
  return service;
}

void ServiceCompiler::remove(const Prefix& key) {
  const auto entry = services_.find(key);
  if (entry == services_.end()) return;
  CompiledService& service = entry->second;
  for_each_input(service, [&](auto& index, const auto& input) { index.remove(input, key); });
  if (const auto due = service.weighting.due()) due_.erase({*due, key});
  // A path list may point at the slot until it is rebuilt, and must find no instance there.
  if (!service.is_configured) {
    publisher_.publish(service.slot->slot(), std::make_shared<const Service>());
  }
  set_in_table(service, false);
  tags_.give_back(service.service->tag);
  for (const auto& [id, place] : service.places) tags_.give_back(place.tag);
  with_path_delay_.erase(key);
  to_rate_.take(key);
  on_route_service_(key);
  services_.erase(entry);
}

void ServiceCompiler::rate(CompiledService& compiled, std::shared_ptr<Service> laid_out) {
  const ServiceSettings& settings = *compiled.settings;
  std::vector<Rating> ratings;
  ratings.reserve(compiled.reports.size());
  for (const Report& report : compiled.reports) {
    ratings.push_back(rating_of(report, vrf_.metrics, settings.options.metric_type));
  }
  if (settings.options.add_path_delay && settings.options.mode == ServiceOptions::Mode::kBest) {
    add_path_delays((laid_out ? *laid_out : *compiled.service).pools, now_, ratings);
    with_path_delay_.insert(settings.key);
  } else {
    with_path_delay_.erase(settings.key);
  }
  if (const auto due = compiled.weighting.due()) due_.erase({*due, settings.key});
  const bool changed = compiled.weighting.update(std::move(ratings), settings.options, ticks_);
  if (const auto due = compiled.weighting.due()) due_.emplace(*due, settings.key);

  if (!laid_out && !changed) return;
  if (!laid_out) laid_out = std::make_shared<Service>(*compiled.service);
  compiled.weighting.apply(laid_out->pools, settings.options);
  compiled.service = std::move(laid_out);
  publisher_.publish(compiled.slot->slot(), compiled.service);
}

}  // namespace headway
