// The machine's speed drifts, so two contenders take turns, and each ratio is of neighbouring
// turns.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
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

}  // namespace headway::perf
