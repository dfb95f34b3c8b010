#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

/// The list first learns the instances' tags, a service at a time, and then walks the workers'
/// tables.
class FlowList {
 public:
  FlowList(const ShowContext& context, FlowQuery query, Now now)
      : context_(&context), query_(std::move(query)), scan_{.steady_time = now.steady} {}

  Json operator()() {
    if (scan_.progress == 0) {
      if (const auto* next =
              advance(context_->compiler.vrf(kDefaultTable).services().services(), cursor_)) {
        learn(next->second);
        return false;
      }
    }
    if (owners_.empty() || query_.limit == 0) return nullptr;
    if (found_.empty()) {
      return context_->statistics.list_flows(scan_, found_) ? Json(false) : Json();
    }
    const LiveFlow flow = found_.back();
    found_.pop_back();
    const auto owner = owners_.find(flow.instance);
    if (owner == owners_.end() || !query_.packet.matches(flow.packet)) return false;
    --query_.limit;
    return describe(flow, owner->second);
  }

 private:
  struct Owner {
    std::shared_ptr<const ServiceSettings> service;
    InstanceId instance;
    std::optional<Ipv6Address> sid;
  };

  void learn(const CompiledService& service) {
    if (!query_.service.matches(*service.settings)) return;
    for (const auto& [id, place] : service.places) {
      const auto& sid = service.found.instances.at(id).sid;
      const auto& wanted = query_.instance;
      if (!wanted || wanted == id.egress || wanted == id.csci_id || wanted->mapped() == sid) {
        owners_[place.tag] = {service.settings, id, sid};
      }
    }
  }

  static Json describe(const LiveFlow& flow, const Owner& owner) {
    Json view = view_packet(flow.packet);
    if (owner.service->options.flows.key == AffinitySettings::Key::kSource) {
      for (const char* key : {"protocol", "source_port", "port"}) view[key] = nullptr;
    }
    view.update({{"service", label_of(*owner.service)},
                 {"endpoint", owner.instance.egress},
                 {"csci_id", or_null(owner.instance.csci_id)},
                 {"sid", or_null(owner.sid)},
                 {"worker", flow.worker},
                 {"idles_out_in", to_seconds(flow.idles_out_in)},
                 {"closing", flow.is_closing}});
    return view;
  }

  const ShowContext* context_;
  FlowQuery query_;
  FlowScan scan_;
  std::optional<Prefix> cursor_;
  std::map<std::uint32_t, Owner> owners_;
  std::vector<LiveFlow> found_;
};

}  // namespace

Json view_packet(const PacketKey& packet) {
  const bool ports = has_ports(packet.protocol) && (packet.port != 0 || packet.source_port != 0);
  return {{"source", packet.source},
          {"destination", packet.destination},
          {"protocol", packet.protocol},
          {"source_port", ports ? Json(packet.source_port) : Json()},
          {"port", ports ? Json(packet.port) : Json()},
          {"dscp", packet.dscp}};
}

NextItem list_flows(const ShowContext& context, const FlowQuery& query, Now now) {
  return FlowList(context, query, now);
}

}  // namespace headway
