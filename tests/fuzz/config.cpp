// A configuration file, read for each purpose and, if it is valid, compiled.
#include "compile/publish/null_publisher.hpp"
#include "config/difference.hpp"
#include "config/encoding.hpp"
#include "predict/offline.hpp"
#include "support/rig.hpp"
#include "target.hpp"

namespace headway::test {
namespace {

void fuzz_config(Input input) {
  const auto text = to_utf8(std::string(text_of(input)));
  if (!text) return;
  // The length picks one, so the seeds need no octet for that.
  const auto purpose =
      static_cast<Purpose>(input.size() % (static_cast<std::size_t>(Purpose::kDraw) + 1));
  const auto config = parse_config(*text, "f", purpose);
  require(config || !config.error().empty(), "a refusal has no reason");
  if (!config || purpose == Purpose::kDelete) return;

  require(Difference(*config, *config).changes.empty(), "a file differs from itself");
  static_cast<void>(Difference(Config{}, *config));
  NullPublisher publisher;
  OfflineHeadend headend(*config, publisher);
  for (const Instant time : {kMonday, kEpoch, kEpoch + kForever / 2}) headend.advance_to(time);
}

std::vector<Bytes> config_seeds() {
  std::vector<Bytes> seeds = {{0xff, 0xfe, 'a', 0, '=', 0, '1', 0}};
  for (const std::filesystem::path& file :
       std::filesystem::directory_iterator(HEADWAY_SOURCE_DIR "/examples")) {
    if (file.extension() != ".toml") continue;
    // A mutation inside a comment would be wasted.
    std::string text(text_of(load_file(file)));
    for (auto at = text.find('#'); at != std::string::npos; at = text.find('#', at)) {
      text.erase(at, text.find('\n', at) - at);
    }
    for (int purpose = 0; purpose <= static_cast<int>(Purpose::kDraw); ++purpose) {
      seeds.push_back(bytes_of(text += '\n'));
    }
  }
  return seeds;
}

}  // namespace

const FuzzTarget kConfigTarget{"config", fuzz_config, config_seeds};

}  // namespace headway::test
