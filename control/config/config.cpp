#include "config/config.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <ranges>
#include <system_error>

#include "config/encoding.hpp"
#include "config/readers.hpp"
#include "config/values.hpp"

namespace headway {
namespace {

constexpr SocketAddress kDefaultPrometheusAddress{{Family::kIpv4, {127, 0, 0, 1}}, 9464};

Expected<std::string> read_file(const std::string& path) {
  const auto too_large = fail("it is larger than {} MiB", kMaxFileSize >> 20);
  std::error_code is_no_regular_file;
  const std::uintmax_t size = std::filesystem::file_size(path, is_no_regular_file);
  if (!is_no_regular_file && size > kMaxFileSize) return too_large;

  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string content;
  std::array<char, 65'536> chunk{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    content.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file.get()));
    if (content.size() > kMaxFileSize) return too_large;
  }
  if (!file || std::ferror(file.get()) != 0) {
    return tl::unexpected(std::generic_category().message(errno));
  }
  return content;
}

void read_prometheus(Section& section, PrometheusSettings& settings) {
  settings.listen = kDefaultPrometheusAddress;
  section.optional("listen", settings.listen, parse_socket_address);
  section.optional("max_detail", settings.max_detail, number<std::size_t>(0, 1'000'000));
}

void read_root(Section& root, Config& config, Purpose purpose) {
  const bool is_whole = purpose != Purpose::kApply && purpose != Purpose::kDelete;
  if (is_whole) {
    read_headend(root, config, purpose);
    read_dataplane(root, config, purpose);
    read_local_sids(root, config);
    read_bgp(root, config, purpose);
    read_cats(root, config);
    read_metrics(root, config, purpose);
    root.table("prometheus",
               [&](Section& section) { read_prometheus(section, config.prometheus); });
  } else if (!root.has("policy") && !root.has("steer")) {
    root.error("policy", "missing; expected a [[policy]] or a [[steer]] table");
  }
  read_steering(root, config, purpose);
  read_policies(root, config, purpose);
  if (config.policies.size() + config.steer_count() > kMaxPolicies && root.is_sound() &&
      config.named_policies().size() > kMaxPolicies) {
    root.error("steer",
               fmt::format("expected at most {} policies, with those that are only steered into",
                           kMaxPolicies));
  }
}

ConfigErrors in_words(const std::vector<Problem>& problems, std::string_view file_name) {
  ConfigErrors errors;
  for (const auto& [line, key, message] : problems) {
    errors.push_back(
        fmt::format("{}:{}: {}{}{}", file_name, line, key, key.empty() ? "" : ": ", message));
  }
  return errors;
}

}  // namespace

std::set<PolicyKey> Config::named_policies() const {
  std::set<PolicyKey> keys;
  for (const auto& [key, options] : policies) keys.insert(keys.end(), key);
  for (const SteerConfig& steer : steers) keys.insert(steer.rule.policy);
  for (const FlowSteer& steer : flow_steers) keys.insert(steer.rule.policy);
  return keys;
}

std::set<Prefix> Config::named_services() const {
  std::set<Prefix> keys;
  for (const ServiceSettings& service : cats.services) keys.insert(service.key);
  for (const PathConfig& path : paths) {
    for (const ServiceBinding& binding : path.content.path.services) {
      keys.insert(Prefix::host(binding.cs_id));
    }
  }
  return keys;
}

tl::expected<std::string, ConfigErrors> read_config_file(const std::string& path) {
  auto bytes = read_file(path);
  if (!bytes) {
    return tl::unexpected(ConfigErrors{fmt::format("{}: cannot read: {}", path, bytes.error())});
  }
  return to_utf8(std::move(*bytes)).map_error([&](const Problem& problem) {
    return in_words({problem}, path);
  });
}

tl::expected<Config, ConfigErrors> load_config(const std::string& path, Purpose purpose) {
  return read_config_file(path).and_then(
      [&](const std::string& text) { return parse_config(text, path, purpose); });
}

tl::expected<Config, ConfigErrors> parse_config(std::string_view text, std::string_view file_name,
                                                Purpose purpose) {
  Config config;
  auto [document, problems] = parse_toml(text);
  if (document) {
    std::set<unsigned> unreadable;
    for (const Problem& problem : problems) unreadable.insert(problem.line);
    const auto read = [&](Section& root) { read_root(root, config, purpose); };
    for (Problem& problem : Section::read_document(*document, read)) {
      if (!unreadable.contains(problem.line)) problems.push_back(std::move(problem));
    }
  }
  if (problems.empty()) return config;
  std::ranges::stable_sort(problems, {}, &Problem::line);
  return tl::unexpected(in_words(problems, file_name));
}

std::vector<std::string> find_warnings(const Config& config) {
  const auto& ports = config.dataplane.ports;
  if (std::ranges::count(ports, PortSettings::Role::kCore, &PortSettings::role) != 0) return {};
  const auto is_bound = [](const PathConfig& path) {
    return !path.content.path.binding_sids.empty();
  };
  std::vector<std::string> warnings;
  const auto warn_of = [&](std::string_view sids) {
    warnings.push_back(fmt::format(
        R"(there are {}, but no port with role = "core"; packets to them from an access port are dropped)",
        sids));
  };
  if (!std::ranges::empty(config.headend.local_sids)) warn_of("local SIDs");
  if (std::ranges::any_of(config.paths, is_bound)) warn_of("Binding SIDs");
  return warnings;
}

tl::expected<MetricConfig, ConfigErrors> parse_metric(
    const std::map<std::string, std::string>& values, const bgp::Settings& bgp, Purpose purpose) {
  MetricConfig metric;
  const auto read = [&](Section& section) { metric = read_metric(section, bgp, purpose); };
  const ConfigErrors errors = Section::read_values(values, read, "color");
  if (errors.empty()) return metric;
  return tl::unexpected(errors);
}

}  // namespace headway
