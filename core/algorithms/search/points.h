// Draws, repairs and measures points in the unit cube.
#pragma once

#include <vector>

#include "core/algorithms/search/unit_cube.h"

namespace deopt {

// Uniform in the part of the cube in which searches start.
Vector DrawStart(const UnitCube& cube, Random& random);

// The middle of that part, and a Latin hypercube in it.
Vector MiddleOfStarts(const UnitCube& cube);
std::vector<Vector> DrawDesign(const UnitCube& cube, Index count, Random& random);

// Mirrors a coordinate in the cube's faces until it lies between them.
double Reflected(double unit);

// Algorithm::Summary::spread for these points, a column each.
double SpreadOf(const Matrix& points);

}  // namespace deopt
