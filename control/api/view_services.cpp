#include "api/json_values.hpp"
#include "api/views.hpp"

namespace headway {
namespace {

/// The fraction of new flows that each instance takes.
std::map<const Instance*, double> shares_of(const Service& service, Instant now) {
  std::map<const Instance*, double> shares;
  double total = 0;
  service.for_each_share(now, [&](const Instance& instance, double weight) {
    shares[&instance] = weight;
    total += weight;
  });
  for (auto& [instance, share] : shares) share /= total;
  return shares;
}

Json view_metrics(const MetricReport* report) {
  if (report == nullptr) return nullptr;
  Json view = {{"capability", or_null(report->metrics.capability)},
               {"available", nullptr},
               {"available_percent", nullptr},
               {"weight", or_null(report->metrics.weight())},
               {"peer", or_null(report->peer)}};
  if (const auto& available = report->metrics.available) {
    view[available->is_percentage ? "available_percent" : "available"] = available->value;
  }
  return view;
}

std::string why_no_new_flows(const CompiledInstance& instance, const Offer* offer,
                             const MetricReport* report) {
  if (instance.published == nullptr) return "unresolved: its CSCI-ID is not a SID";
  if (offer == nullptr) return "its path is not active";
  return report != nullptr ? "no resource available" : "no metrics, unlike another instance";
}

}  // namespace

Json view_services(const ServiceCompiler& services, const MetricStore& metrics,
                   const Statistics& statistics, Instant now) {
  Json list = Json::array();
  for (const auto& [cs_id, compiled] : services.services()) {
    const auto shares = shares_of(*compiled.service, now);
    Json instances = Json::array();
    for (const auto& [id, instance] : compiled.instances) {
      const Offer* offer =
          instance.published != nullptr ? instance.published->live_offer(now) : nullptr;
      const MetricReport* report = metrics.find(cs_id, id.egress);
      const auto share = shares.find(instance.published);
      const Traffic traffic = statistics.traffic(SlotKind::kInstance, instance.slot->slot());
      instances.push_back(
          {{"endpoint", id.egress},
           {"csci_id", or_null(id.csci_id)},
           {"colors", instance.colors},
           {"live", offer != nullptr},
           {"share", share != shares.end() ? share->second : 0.0},
           {"reason",
            share != shares.end() ? Json() : Json(why_no_new_flows(instance, offer, report))},
           {"metrics", view_metrics(report)},
           {"packets", traffic.packets},
           {"bytes", traffic.bytes}});
    }
    const char* state = shares.empty() ? "down" : "up";
    list.push_back({{"cs_id", cs_id},
                    {"state", compiled.installed ? state : "local"},
                    {"instances", std::move(instances)}});
  }
  return {{"now", format_instant(now)}, {"services", std::move(list)}};
}

}  // namespace headway
