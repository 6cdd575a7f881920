// Turns what a simulator reports into a Score.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <absl/status/statusor.h>

#include "core/pareto/objectives.h"
#include "core/space/outputs.h"
#include "core/space/score.h"

namespace deopt {

namespace v1 {
class Constraint;
class SessionSpec;
}  // namespace v1

bool IsEquality(const v1::Constraint& constraint);

// That of constraint `index`: its own, or else the default for its size.
double ToleranceOf(const v1::SessionSpec& spec, int index);

// The objective and the constraints of an evaluation, for callers that hold them apart.
struct Measurement {
  double value = std::numeric_limits<double>::quiet_NaN();

  // With a finite value, an output for each constraint.
  std::span<const double> constraints;
};

// The goals and the constraints of a spec. With several objectives a Score has the first as its
// value, and counts the distance beyond a `worst` as violation. Immutable.
class Ranking {
 public:
  // The range in which a constraint's output is feasible, tolerance included.
  // An open end is infinite.
  struct Limits {
    bool Contain(double output) const { return min <= output && output <= max; }

    double min;
    double max;
  };

  // One of several objectives.
  struct Aim {
    size_t column;
    double sign;   // -1 if it is to be maximized.
    double worst;  // Times the sign. Infinite if there is none.
  };

  static absl::StatusOr<Ranking> Create(const v1::SessionSpec& spec);

  std::span<const Limits> limits() const { return limits_; }

  // Empty with one objective.
  std::span<const Aim> aims() const { return aims_; }

  // Of an evaluation that has a value: its objectives, however many, each times its sign.
  Objectives ObjectivesOf(const Score& score, Outputs outputs) const {
    Objectives values = {score.value};
    for (size_t j = 1; j < aims_.size(); ++j) values[j] = aims_[j].sign * outputs[aims_[j].column];
    return values;
  }

  // Converts an objective value to Score::value, and back.
  double Orient(double value) const { return sign_ * value; }

  // The constraints' columns of `outputs`; none after a failure.
  Outputs ConstraintsOf(Outputs outputs) const {
    return outputs.empty() ? outputs : outputs.subspan(1, limits_.size());
  }

  // It is a failure if the objective or a constraint is NaN or infinite, except for an
  // infinity on a side that its constraint leaves open.
  Score RankOutputs(Outputs outputs) const {
    if (outputs.empty()) return {};
    const Score score = Rank({outputs.front(), ConstraintsOf(outputs)});
    return score.failed() || aims_.empty() ? score : RankAims(score, outputs);
  }

  // Below every simulated point that breaks the limits as little. A failure if it breaks none.
  Score RankDeclined(Outputs outputs) const;

  Score Rank(const Measurement& measurement) const {
    const Score score = RankUnconstrained(measurement.value);
    return score.failed() || limits_.empty() ? score : RankConstrained(measurement);
  }

  // As if there were no constraints.
  Score RankUnconstrained(double value) const {
    if (!std::isfinite(value)) return {};
    return {.violation = 0, .value = Orient(value)};
  }

 private:
  Score RankConstrained(const Measurement& measurement) const;
  Score RankAims(Score score, Outputs outputs) const;

  double sign_ = 1;
  std::vector<Limits> limits_;
  std::vector<Aim> aims_;
};

}  // namespace deopt
