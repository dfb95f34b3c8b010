// A configuration file, read as each kind of file and, if it is valid, compiled.
#include <array>

#include "bgp/wire/rules.hpp"
#include "compile/publish/null_publisher.hpp"
#include "config/difference.hpp"
#include "config/files.hpp"
#include "config/reader/encoding.hpp"
#include "predict/offline.hpp"
#include "support/rig.hpp"
#include "target.hpp"

namespace headway::test {
namespace {

constexpr std::size_t kKinds = 5;

void fuzz_config(Input input) {
  const auto text = to_utf8(std::string(text_of(input)));
  if (!text) return;
  const std::array<RootReader<Config>, kKinds> kinds = {
      headend_file(bgp::kWireRules), announce_file(bgp::kWireRules), timeline_file(bgp::kWireRules),
      policy_apply_file(), policy_delete_file()};
  // The length picks the kind, so the seeds need no octet for that.
  const std::size_t kind = input.size() % kKinds;
  const auto config = parse_config(*text, "f", kinds.at(kind));
  require(config || !config.error().empty(), "a refusal has no reason");
  // The last kind only names tables, which cannot be compiled.
  if (!config || kind == kKinds - 1) return;

  require(Difference::between(*config, *config).changes.empty(), "a file differs from itself");
  static_cast<void>(Difference::between(Config{}, *config));
  NullPublisher publisher;
  OfflineHeadend headend(*config, publisher);
  for (const Instant time : {kMonday, kEpoch, kEpoch + kForever / 2}) headend.advance_to(time);
}

/// Keys and forms that the examples may lack.
constexpr std::string_view kHandoverSeed = R"(headend.source = "2001:db8::1"
port = { name = "core", vdev = "net_null0", role = "core" }
dataplane.hold_packets = 64
cats = { mode = "best", add_path_delay = true, drain = "1.5s" }
handover = { delay = 0.04, margin = "250us", hold = 15e-2 }
probe = { mode = "stamp", interval = "10ms", misses = 3, address = "2001:db8::2", port = 863 }
reflector = { stamp = true, stamp_port = 863, sbfd_discriminators = [1], sources = ["::/0"] }
[[policy]]
color = 1
endpoint = "2001:db8::3"
handover.hold = "1ms"
probe = { mode = "sbfd", discriminator = 7, return_segments = ["fc00::2"] }
[[policy.path]]
name = "é"
delay = "40ms"
segment_list = { segments = ["fc00::1"], delay = 0.025 }
schedule = { start = 2027-01-04T08:00:00.5Z, duration = "1ms", every = 0.002, until = 1899049600.25 }
)";

std::vector<Bytes> config_seeds() {
  std::vector<Bytes> seeds = {{0xff, 0xfe, 'a', 0, '=', 0, '1', 0}};
  for (std::size_t kind = 0; kind < kKinds; ++kind) {
    seeds.push_back(bytes_of(std::string(kHandoverSeed).append(kind, '\n')));
  }
  for (const std::filesystem::path& file :
       std::filesystem::directory_iterator(HEADWAY_SOURCE_DIR "/examples")) {
    if (file.extension() != ".toml") continue;
    // A mutation inside a comment would be wasted.
    std::string text(text_of(load_file(file)));
    for (auto at = text.find('#'); at != std::string::npos; at = text.find('#', at)) {
      text.erase(at, text.find('\n', at) - at);
    }
    for (std::size_t kind = 0; kind < kKinds; ++kind) {
      seeds.push_back(bytes_of(text += '\n'));
    }
  }
  return seeds;
}

}  // namespace

const FuzzTarget kConfigTarget{"config", fuzz_config, config_seeds};

}  // namespace headway::test
