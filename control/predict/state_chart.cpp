#include "predict/state_chart.hpp"

#include <algorithm>

namespace headway {
namespace {

void extend(std::vector<StateChart::Bar>& row, StateChart::Bar bar) {
  if (bar.state == RowState::kOff) return;
  if (!row.empty() && row.back().state == bar.state && row.back().period.until == bar.period.from) {
    row.back().period.until = bar.period.until;
  } else {
    row.push_back(bar);
  }
}

}  // namespace

bool StateChart::step() {
  if (steps_left_ == 0 || known_until_ >= end_) return false;
  --steps_left_;
  std::vector<RowState> states;
  const Period span{known_until_, std::min(sample_(known_until_, states), end_)};
  rows_.resize(states.size());
  for (std::size_t i = 0; i < states.size(); ++i) extend(rows_[i], {span, states[i]});
  if (std::ranges::count(states, RowState::kActive) == 0) extend(gaps_, {span, RowState::kActive});
  known_until_ = span.until;
  return true;
}

}  // namespace headway
