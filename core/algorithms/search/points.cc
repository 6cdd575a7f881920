#include "core/algorithms/search/points.h"

#include <cmath>

#include "core/algorithms/search/search.h"
#include "core/operators/sampling.h"

namespace deopt {

Vector DrawStart(const UnitCube& cube, Random& random) {
  Vector x(cube.dimension());
  DrawUniform(cube.space().initial_bounds(), random, x.data());
  return x;
}

Vector MiddleOfStarts(const UnitCube& cube) {
  const Bounds& box = cube.space().initial_bounds();
  const Index size = cube.dimension();
  return (AsVector(box.lower.data(), size) + AsVector(box.upper.data(), size)) / 2;
}

std::vector<Vector> DrawDesign(const UnitCube& cube, Index count, Random& random) {
  std::vector<Vector> points(count, Vector(cube.dimension()));
  std::vector<double*> rows;
  rows.reserve(points.size());
  for (Vector& x : points) rows.push_back(x.data());
  DrawLatinHypercube(cube.space().initial_bounds(), random, rows);
  return points;
}

double Reflected(double unit) {
  if (0 <= unit && unit <= 1) return unit;
  const double phase = std::fabs(std::fmod(unit, 2));
  return phase > 1 ? 2 - phase : phase;
}

double SpreadOf(const Matrix& points) {
  if (points.cols() < 2) return kUniformSpread;
  const Matrix offsets = points.colwise() - points.rowwise().mean();
  return offsets.cwiseAbs2().rowwise().mean().cwiseSqrt().mean();
}

}  // namespace deopt
