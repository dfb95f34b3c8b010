// The machine's speed drifts, so two contenders take turns, and each ratio is of neighboring
// turns.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <iostream>
#include <string>
#include <vector>

namespace headway::perf {

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

class Comparison {
 public:
  void add(double figure, double baseline) {
    figures_.push_back(figure);
    baselines_.push_back(baseline);
    ratios_.push_back(figure / baseline);
  }

  /// As the counters `unit`, `unit`_base and `unit`_ratio.
  void report(benchmark::State& state, const std::string& unit) const {
    state.counters[unit] = median(figures_);
    state.counters[unit + "_base"] = median(baselines_);
    state.counters[unit + "_ratio"] = median(ratios_);
  }

 private:
  std::vector<double> figures_;
  std::vector<double> baselines_;
  std::vector<double> ratios_;
};

/// A check that fails throws. Catching that lets a benchmark remove what it has made.
inline int run_benchmarks(int argc, char** argv) {
  try {
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
    return benchmark::RunSpecifiedBenchmarks() != 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

}  // namespace headway::perf
