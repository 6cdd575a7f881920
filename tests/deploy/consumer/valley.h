// The problem that both programs solve.
#pragma once

#include <span>

#include "deopt/v1/spec.pb.h"

inline deopt::v1::SessionSpec ValleySpec() {
  deopt::v1::SessionSpec spec;
  for (const char* name : {"x", "y"}) {
    deopt::v1::Variable& variable = *spec.add_variables();
    variable.set_name(name);
    variable.mutable_real()->set_min(-5);
    variable.mutable_real()->set_max(5);
  }
  spec.set_budget(200);
  spec.set_seed(1);
  spec.set_window(1);
  return spec;
}

// Its last bits change if the compiler fuses a multiplication with an addition.
inline double Valley(std::span<const double> x) {
  const double across = x[1] - (x[0] * x[0]);
  const double along = 0.7 - x[0];
  return (100 * across * across) + (along * along);
}
