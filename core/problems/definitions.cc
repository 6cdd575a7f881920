#include "core/problems/definitions.h"

#include <cstddef>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "core/problems/functions.h"

namespace deopt {
namespace {

constexpr double kPi = std::numbers::pi;

constexpr Dimensions kAny = {.usual = 30};
constexpr Dimensions kTwoOrMore = {.usual = 30, .least = 2};
constexpr Dimensions kCodeLengths = {.usual = 20, .least = 2};

Box WithinDimension(size_t dimension) {
  const auto radius = static_cast<double>(dimension);
  return Cube(dimension, -radius, radius);
}

Box BraninBounds(size_t /*dimension*/) { return {.lower = {-5, 0}, .upper = {10, 15}}; }

// A minimum of 0 where every coordinate is `coordinate`.
MinimumRule ZeroAt(double coordinate) {
  return [=](size_t dimension) { return Minimum{0, std::vector(dimension, coordinate)}; };
}

Minimum Schwefel226Minimum(size_t dimension) {
  return {-418.9828872724338 * static_cast<double>(dimension), std::vector(dimension, 420.968746)};
}

Minimum InvertedCosineMinimum(size_t dimension) {
  return {1 - static_cast<double>(dimension), std::vector(dimension, 0.0)};
}

Minimum EllipsoidalMinimum(size_t dimension) {
  std::vector<double> x(dimension);
  std::iota(x.begin(), x.end(), 1.0);
  return {0, std::move(x)};
}

Minimum Penalized2DeglMinimum(size_t dimension) {
  std::vector x(dimension - 1, 1.0);
  x.push_back(-4.75440246);
  return {-1.150440302137622, std::move(x)};
}

std::optional<Minimum> LennardJonesMinimum(size_t dimension) {
  const size_t atoms = dimension / 3;
  // Up to four atoms can all be at the ideal distance from each other.
  if (atoms <= 4) return Minimum{-static_cast<double>(atoms * (atoms - 1)) / 2};
  if (atoms == 13) return Minimum{-44.326801419534};  // A centred icosahedron.
  return std::nullopt;
}

std::vector<Definition> MakeTable() {
  using namespace functions;  // NOLINT(google-build-using-namespace): the table names them all.
  // clang-format off
  return {
    // One basin.
    {"sphere", "Sum of squares",
     Plain<Sphere>, kAny, Within(100), ZeroAt(0)},
    {"axis-ellipsoid", "Sum of squares with weights 1 to D",
     Plain<AxisEllipsoid>, kAny, Within(5.12), ZeroAt(0)},
    {"moved-ellipsoid", "Sum of squares with weights 5 to 5D",
     Plain<MovedEllipsoid>, kAny, Within(5.12), ZeroAt(0)},
    {"cumulative-ellipsoid", "Sum of squares with weights D down to 1",
     Plain<CumulativeEllipsoid>, kAny, Within(65.536), ZeroAt(0)},
    {"ellipsoidal", "Squared distance from (1, 2, ..., D)",
     Plain<Ellipsoidal>, kAny, WithinDimension, EllipsoidalMinimum},
    {"cigar", "A ridge with one shallow direction",
     Plain<Cigar>, kAny, Within(10), ZeroAt(0)},
    {"different-powers", "Sum of powers from 2 to D + 1",
     Plain<DifferentPowers>, kAny, Within(1), ZeroAt(0)},
    {"exponential", "An inverted Gaussian bell",
     Plain<Exponential>, kAny, Within(1), ZeroAt(0)},
    {"schwefel12", "Schwefel 1.2: sum of squared prefix sums",
     Plain<Schwefel12>, kAny, Within(100), ZeroAt(0)},
    {"schwefel12-noise", "Schwefel 1.2 with multiplicative noise",
     Schwefel12Noise, kAny, Within(100), ZeroAt(0), {.noisy = true}},
    {"schwefel221", "Schwefel 2.21: the largest magnitude",
     Plain<Schwefel221>, kAny, Within(100), ZeroAt(0)},
    {"schwefel222", "Schwefel 2.22: sum plus product of magnitudes",
     Plain<Schwefel222>, kAny, Within(10), ZeroAt(0)},
    {"step", "A sphere of flat terraces",
     Plain<Step>, kAny, Within(100), ZeroAt(0)},
    {"quartic-noise", "Weighted fourth powers with additive noise",
     QuarticNoise, kAny, Within(1.28), ZeroAt(0), {.noisy = true}},
    {"zakharov", "A sphere with one steep oblique direction",
     Plain<Zakharov>, kAny, Between(-5, 10), ZeroAt(0)},
    {"brown3", "Neighbours raised to each other's powers",
     Plain<Brown3>, kTwoOrMore, Between(-1, 4), ZeroAt(0)},
    {"rosenbrock", "A narrow curved valley",
     Plain<Rosenbrock>, kTwoOrMore, Within(30), ZeroAt(1),
     {.shifted_bounds = Within(100), .batch = RosenbrockOfEach}},

    // Many local minima.
    {"rastrigin", "A bowl with a grid of deep local minima",
     Plain<Rastrigin>, kAny, Within(5.12), ZeroAt(0),
     {.shifted_bounds = Within(5), .batch = RastriginOfEach}},
    {"ackley", "A narrow funnel in a rippled plain",
     Plain<Ackley>, kAny, Within(32), ZeroAt(0), {.batch = AckleyOfEach}},
    {"griewank", "A wide bowl with coupled ripples",
     Plain<Griewank>, kAny, Within(600), ZeroAt(0)},
    {"griewank-rosenbrock", "Griewank's ripples on Rosenbrock's terms",
     Plain<GriewankRosenbrock>, kTwoOrMore, Between(-3, 1), ZeroAt(1)},
    {"schwefel226", "Schwefel 2.26: the best minima lie far apart",
     Plain<Schwefel226>, kAny, Within(500), Schwefel226Minimum, {.lower_outside = true}},
    {"alpine", "Rectified waves with many zeros",
     Plain<Alpine>, kAny, Within(10), ZeroAt(0)},
    {"cosine-mixture", "A bowl with shallow ripples",
     Plain<CosineMixture>, kAny, Within(1), ZeroAt(0)},
    {"inverted-cosine", "Damped rings in neighbouring pairs",
     Plain<InvertedCosine>, {.usual = 10, .least = 2}, Within(5), InvertedCosineMinimum},
    {"levy-montalvo1", "Levy and Montalvo's first function",
     Plain<LevyMontalvo1>, kAny, Within(10), ZeroAt(-1)},
    {"levy-montalvo2", "Levy and Montalvo's second function",
     Plain<LevyMontalvo2>, kAny, Within(5), ZeroAt(1)},
    {"penalized1", "levy-montalvo1 with a penalty beyond 10",
     Plain<Penalized1>, kAny, Within(50), ZeroAt(-1)},
    {"penalized2", "levy-montalvo2 with a penalty beyond 5",
     Plain<Penalized2>, kAny, Within(50), ZeroAt(1)},
    {"penalized2-degl", "penalized2 as the DEGL paper prints it",
     Plain<Penalized2Degl>, kTwoOrMore, Within(50), Penalized2DeglMinimum},

    // A fixed, small dimension.
    {"branin", "Three equal minima",
     Plain<Branin>, Only(2), BraninBounds, Least(0.397887357729738, {kPi, 2.275})},
    {"camel6", "The six-hump camel back",
     Plain<Camel6>, Only(2), Within(5), Least(-1.03162845348988, {0.089842, -0.712656})},
    {"dekkers-aarts", "Two minima in a steep trench",
     Plain<DekkersAarts>, Only(2), Within(20), Least(-24776.5183423177, {0, 14.945112})},
    {"easom", "One small hole in a plain",
     Plain<Easom>, Only(2), Within(10), Least(-1, {kPi, kPi})},
    {"foxholes", "25 holes in a plateau",
     Plain<Foxholes>, Only(2), Within(65.536), Least(0.99800383779445, {-31.97833, -31.97833})},
    {"goldstein-price", "A polynomial with four minima",
     Plain<GoldsteinPrice>, Only(2), Within(2), Least(3, {0, -1})},
    {"tripod", "Three basins parted by jumps",
     Plain<Tripod>, Only(2), Within(100), Least(0, {0, -50})},
    {"hartmann3", "Four Gaussian wells in three dimensions",
     Plain<Hartmann3>, Only(3), Between(0, 1),
     Least(-3.86278214782076, {0.114614, 0.555649, 0.852547})},
    {"hartmann6", "Four Gaussian wells in six dimensions",
     Plain<Hartmann6>, Only(6), Between(0, 1),
     Least(-3.32236801141552, {0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301})},
    {"kowalik", "A least-squares fit of enzyme reaction rates",
     Plain<Kowalik>, Only(4), Within(5),
     Least(3.0748598780561e-4, {0.192833, 0.190836, 0.123117, 0.135766})},
    {"shekel5", "Five narrow wells",
     Plain<Shekel5>, Only(4), Between(0, 10),
     Least(-10.1531996790582, {4.000037, 4.000133, 4.000037, 4.000133})},
    {"shekel7", "Seven narrow wells",
     Plain<Shekel7>, Only(4), Between(0, 10),
     Least(-10.4029405668187, {4.000573, 4.000689, 3.999490, 3.999606})},
    {"shekel10", "Ten narrow wells",
     Plain<Shekel10>, Only(4), Between(0, 10),
     Least(-10.5364098166920, {4.000747, 4.000593, 3.999663, 3.999510})},

    // Applications.
    {"fm", "Match a frequency-modulated sound",
     Plain<Fm>, Only(6), Between(-6.4, 6.35), Least(0, {1, 5, -1.5, 4.8, 2, 4.9})},
    {"fm-plus", "fm with the MDE paper's target sound",
     Plain<FmPlus>, Only(6), Between(-6.4, 6.35), Least(0, {1, 5, 1.5, 4.8, 2, 4.9})},
    {"radar", "The peak sidelobe of a polyphase radar code",
     Radar, kCodeLengths, Between(0, 2 * kPi), Unknown},
    {"radar-cec2011", "radar as CEC 2011 codes it; never below 0.5",
     RadarCec2011, kCodeLengths, Between(0, 2 * kPi), Unknown},
    {"radar-mde", "radar as the MDE paper prints it; never below 0.25",
     RadarMde, kCodeLengths, Between(0, 2 * kPi), Unknown},
    {"radar-delg", "radar as the DELG paper prints it",
     RadarDelg, kCodeLengths, Between(0, 2 * kPi), Unknown},
    {"radar-degl", "radar as the DEGL paper prints it",
     RadarDegl, kCodeLengths, Between(0, 2 * kPi), Unknown},
    {"lennard-jones", "The energy of a cluster of D/3 atoms",
     Plain<LennardJones>, {.usual = 39, .least = 6, .step = 3}, Within(2), LennardJonesMinimum},
    {"transistor", "Fit the Ebers-Moll transistor model",
     Plain<Transistor>, Only(9), Between(0, 20),
     Least(0, {0.899999953, 0.449987472, 1.000006482, 2.000068542, 7.999971441, 7.999692684,
               5.000031276, 0.999987723, 2.000052483}),
     {.initial_bounds = Between(0, 10)}},
  };
  // clang-format on
}

}  // namespace

std::span<const Definition> Definitions() {
  static const auto* const table = new std::vector(MakeTable());
  return *table;
}

BoxRule Between(double lower, double upper) {
  return [=](size_t dimension) { return Cube(dimension, lower, upper); };
}

BoxRule Within(double radius) { return Between(-radius, radius); }

MinimumRule Least(double value, std::vector<double> x) {
  return [minimum = Minimum{value, std::move(x)}](size_t /*dimension*/) { return minimum; };
}

std::optional<Minimum> Unknown(size_t /*dimension*/) { return std::nullopt; }

Box Cube(size_t dimension, double lower, double upper) {
  return {.lower = std::vector(dimension, lower), .upper = std::vector(dimension, upper)};
}

}  // namespace deopt
