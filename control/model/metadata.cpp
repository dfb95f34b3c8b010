#include "model/metadata.hpp"

#include "base/text.hpp"

namespace headway {

const Measure* Metadata::find(Measure::Kind kind, std::uint8_t metric_type) const {
  for (const Measure& measure : measures) {
    if (measure.kind == kind && measure.metric_type == metric_type) return &measure;
  }
  return nullptr;
}

std::string to_string(const ResourceId& id) {
  if (id.resource == 0) return fmt::format("site {}", id.site);
  return fmt::format("site {} resource {}", id.site, id.resource);
}

std::string name_of_report(const MetricSubject& subject, const RoutePath& path,
                           std::uint8_t metric_type) {
  std::string name = fmt::format(
      "{} egress {}", std::visit([](const auto& each) { return to_string(each); }, subject),
      path.endpoint);
  if (path.service_sid) name += fmt::format(" SID {}", *path.service_sid);
  if (metric_type != 0) name += fmt::format(" type {}", metric_type);
  return name;
}

}  // namespace headway
