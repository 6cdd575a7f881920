// Constraints that are known before a point is simulated.

#include <cmath>
#include <numeric>

#include "tests/core/runs.h"

namespace deopt {
namespace {

// Runs the Bowl, as a worker that leaves the known constraints to the engine.
std::vector<Point> DriveBowl(Engine& engine) {
  std::vector<Point> points;
  while (const std::optional<Engine::Request> request = engine.Ask()) {
    const Point& x = points.emplace_back(request->point.begin(), request->point.end());
    engine.Tell(request->ticket, {.value = Bowl(x)});
  }
  return points;
}

absl::Status StatusOfSpec(const std::string& text) {
  return Engine::Create(Parse<v1::SessionSpec>(text + " budget: 10"), 1).status();
}

TEST(KnownConstraints, NoAlgorithmSimulatesAPointThatBreaksOne) {
  for (const std::string& name : AlgorithmNames()) {
    SCOPED_TRACE(name);
    const std::unique_ptr<Engine> engine =
        StartEngine(Reals(4) + fmt::format("algorithm: '{}' budget: 300 ", name) +
                    "constraints { name: 'sum' coefficients: [1, 1, 1, 1] min: 2 max: 2 } "
                    "constraints { name: 'gap' formula: 'x1 - x0' min: 0.5 } "
                    "constraints { name: 'disc' formula: 'x2^2 + x3^2' max: 1 } "
                    "start { x: [5, -5, 5, 5] }");
    const std::vector<Point> points = DriveBowl(*engine);
    EXPECT_EQ(points.size(), 300);
    for (const Point& x : points) {
      ASSERT_NEAR(std::reduce(x.begin(), x.end()), 2, 1e-13);
      ASSERT_GE(x[1] - x[0], 0.5);
      ASSERT_LE((x[2] * x[2]) + (x[3] * x[3]), 1);
    }
    EXPECT_TRUE(engine->best().score.feasible());
    if (name == "auto") {
      EXPECT_NEAR(engine->best().score.value, 1.125, 1e-8);
    }
  }
}

TEST(KnownConstraints, StepsThatLieOnALimitMeetIt) {
  for (const std::string gap : {"formula: 'b - a'", "coefficients: [-1, 1]"}) {
    const std::unique_ptr<Engine> engine = StartEngine(
        "variables { name: 'a' real { min: 0 max: 1 step: 0.1 } } "
        "variables { name: 'b' real { min: 0 max: 1 step: 0.1 } } "
        "constraints { name: 'gap' min: 0.1 " +
        gap + " } budget: 100");
    EXPECT_EQ(DriveBowl(*engine).size(), 55) << gap;
  }
}

TEST(KnownConstraints, AnEqualityWithZeroHoldsInSmallUnits) {
  const std::unique_ptr<Engine> engine = StartEngine(
      "variables { name: 'a' real { min: 1e-6 max: 50e-6 step: 1e-6 } } "
      "variables { name: 'b' real { min: 1e-6 max: 50e-6 step: 1e-6 } } "
      "constraints { name: 'mirror' formula: 'a - 2 * b' min: 0 max: 0 } budget: 100");
  const std::vector<Point> points = DriveBowl(*engine);
  EXPECT_EQ(points.size(), 25);
  for (const Point& x : points) EXPECT_NEAR(x[0], 2 * x[1], 1e-18);
}

TEST(KnownConstraints, ASmallRegionOfWholeNumbersIsExhausted) {
  const std::unique_ptr<Engine> engine = StartEngine(
      "variables { name: 'a' integer { min: 0 max: 20 } } "
      "variables { name: 'b' integer { min: 0 max: 20 } } "
      "constraints { name: 'c' formula: '2 * a + 3 * b' min: 12 max: 12 } budget: 100");
  EXPECT_THAT(DriveBowl(*engine),
              testing::UnorderedElementsAre(Point{0, 4}, Point{3, 2}, Point{6, 0}));
  EXPECT_EQ(engine->completion(), Completion::kExhausted);
}

TEST(KnownConstraints, TheFinalsOfANoisyRunKeepThemToo) {
  const std::unique_ptr<Engine> engine =
      StartEngine(Reals(2) +
                  "noisy: true budget: 600 algorithm: 'jde' history { x: [1, 1] value: 0 } "
                  "constraints { name: 'ring' formula: '(x0 - 1)^2 + (x1 - 1)^2' min: 1 }");
  const std::vector<Point> points = DriveBowl(*engine);
  EXPECT_EQ(points.size(), 600);
  for (const Point& x : points) ASSERT_GE(Bowl(x), 1);
}

TEST(KnownConstraints, AFormulaReadsAChoiceAsItsNumber) {
  const std::unique_ptr<Engine> engine =
      StartEngine("variables { name: 'gauge' categorical { choices: ['10', '2.5', '4'] } } " +
                  Reals(1) + "constraints { name: 'c' formula: 'gauge' max: 3 } budget: 30");
  const std::vector<Point> points = DriveBowl(*engine);
  EXPECT_EQ(points.size(), 30);
  for (const Point& x : points) EXPECT_EQ(x[0], 1);
}

TEST(KnownConstraints, BadOnesAreRefusedBeforeAnyBudgetIsSpent) {
  const auto with = [](const std::string& text) {
    return StatusOfSpec(Reals(2) + "constraints { name: 'c' " + text + " }");
  };
  EXPECT_THAT(with("formula: 'x0 + x1' min: 10.1"), IsInvalid("found no point"));
  EXPECT_THAT(with("formula: 'sqrt(-1 - x0^2)' max: 1"), IsInvalid("found no point"));
  EXPECT_THAT(with("formula: 'x0 + y' min: 0"), IsInvalid("\"y\""));
  EXPECT_THAT(with("coefficients: [1] min: 0"), IsInvalid("each of the 2 variables"));
  EXPECT_THAT(with("formula: 'x0 + x1' min: 10"), IsOk());
}

TEST(KnownConstraints, ADeclinedCandidateCostsNoBudget) {
  for (const std::string& name : AlgorithmNames()) {
    SCOPED_TRACE(name);
    const std::unique_ptr<Engine> engine =
        StartEngine(Reals(2) + fmt::format("algorithm: '{}' budget: 100 ", name) +
                    "constraints { name: 'c' max: -2 checked_first: true }");
    int simulated = 0;
    while (const std::optional<Engine::Request> request = engine->Ask()) {
      const Point x(request->point.begin(), request->point.end());
      simulated += x[0] <= -2 ? 1 : 0;
      engine->TellOutputs(request->ticket, Point{x[0] <= -2 ? Bowl(x) : std::nan(""), x[0]});
    }
    EXPECT_EQ(simulated, 100);
    EXPECT_EQ(engine->failed(), 0);
    EXPECT_LE(engine->best().point[0], -2);
  }
}

}  // namespace
}  // namespace deopt
