// libFuzzer's entry points: fuzz --target=NAME [--seed-into=FOLDER] [libFuzzer's arguments]
#include <fmt/core.h>

#include <array>
#include <fstream>

#include "target.hpp"

namespace headway::test {
namespace {

const FuzzTarget* chosen_target = nullptr;

void read_argument(std::string_view argument) {
  const std::string_view value = argument.substr(argument.find('=') + 1);
  for (const FuzzTarget* target : {&kBgpTarget, &kConfigTarget, &kPipelineTarget, &kProbesTarget,
                                   &kSocketTarget, &kStateTarget}) {
    if (argument.starts_with("--target=") && value == target->name) chosen_target = target;
  }
  if (chosen_target == nullptr || !argument.starts_with("--seed-into=")) return;
  int number = 0;
  for (const Bytes& seed : chosen_target->seeds()) {
    save_file(fmt::format("{}/seed-{}", value, ++number), seed);
  }
}

}  // namespace

Bytes load_file(const std::filesystem::path& path) {
  Bytes content(std::filesystem::file_size(path));
  std::ifstream(path).read(reinterpret_cast<char*>(content.data()), std::ssize(content));
  return content;
}

void save_file(const std::filesystem::path& path, Input content) {
  std::ofstream(path) << text_of(content);
}

}  // namespace headway::test

// NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  using namespace headway::test;
  for (const char* argument : std::span(*argv, static_cast<std::size_t>(*argc))) {
    read_argument(argument);
  }
  require(chosen_target != nullptr,
          "expected --target=bgp, config, pipeline, probes, socket or state");
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size != 0) headway::test::chosen_target->run({data, size});
  return 0;
}
// NOLINTEND(readability-identifier-naming, readability-non-const-parameter)
