#include "cpu/compiled_for.hpp"

#include <stdexcept>
#include <string>

namespace headway {
namespace {

Instructions widest_instructions() {
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
      !__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("movbe")) {
    return Instructions::kSse4;
  }
  const bool has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                          __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  return has_avx512 ? Instructions::kAvx512 : Instructions::kAvx2;
}

}  // namespace

Instructions choose_instructions(std::optional<Instructions> wanted) {
  const Instructions widest = widest_instructions();
  if (wanted > widest) {
    throw std::runtime_error(
        "dataplane.instructions is " + std::string(name_of(wanted.value_or(widest))) +
        ", but the widest that this CPU has is " + std::string(name_of(widest)));
  }
  return wanted.value_or(widest);
}

}  // namespace headway
