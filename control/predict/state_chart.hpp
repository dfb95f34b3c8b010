// The states that some paths, lists or instances go through over a period: the data of a Gantt
// chart.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "headway/time.hpp"

namespace headway {

struct Period {
  Instant from;
  /// kNever for a period without an end.
  Instant until;

  bool operator==(const Period&) const = default;
};

/// On standby, a path is valid but not preferred, and an instance keeps its flows but gets no more.
enum class RowState : std::uint8_t { kOff, kStandby, kActive };

class StateChart {
 public:
  struct Bar {
    Period period;
    RowState state = RowState::kOff;
  };

  /// Adds each row's state at a time to `states`, and returns an instant until which they all hold.
  using Sampler = std::function<Instant(Instant time, std::vector<RowState>& states)>;

  /// The chart takes up to `steps` samples.
  StateChart(Period period, std::size_t steps, Sampler sample)
      : known_until_(period.from),
        end_(period.until),
        steps_left_(steps),
        sample_(std::move(sample)) {}

  /// Takes one sample. Returns false if the chart was complete.
  bool step();

  /// Each row is in order of time, and leaves out the times when it is off.
  const std::vector<std::vector<Bar>>& rows() const { return rows_; }
  /// When no row is active.
  const std::vector<Bar>& gaps() const { return gaps_; }
  /// Before the period's end if there were too many changes to follow.
  Instant known_until() const { return known_until_; }

 private:
  std::vector<std::vector<Bar>> rows_;
  std::vector<Bar> gaps_;
  Instant known_until_;
  Instant end_;
  std::size_t steps_left_;
  Sampler sample_;
};

}  // namespace headway
