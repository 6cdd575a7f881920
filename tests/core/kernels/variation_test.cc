#include "core/kernels/variation.h"

#include <array>
#include <cmath>
#include <vector>

#include <gmock/gmock.h>
#include <hwy/targets.h>

namespace deopt {
namespace {

using ::testing::ElementsAre;

Bounds Cube(size_t dimension, double lower, double upper) {
  return {Row(std::vector(dimension, lower)), Row(std::vector(dimension, upper))};
}

Row RandomRow(size_t dimension, Random& random) {
  Row row(dimension);
  for (double& x : row.span()) x = random.Uniform(-1, 1);
  return row;
}

std::vector<double> Repaired(Repair rule, const std::vector<double>& values) {
  Random random(1);
  Row trial(values);
  const Row parent(std::vector(values.size(), 4.0));
  RepairBounds(rule, Cube(values.size(), 0, 10), parent.data(), random, trial.data());
  return {trial.span().begin(), trial.span().end()};
}

// Checks one trial against the plain formula, and returns it repaired by each rule.
std::vector<double> CheckedTrials(size_t dimension) {
  Random random(dimension);
  const Row a = RandomRow(dimension, random);
  const Row b = RandomRow(dimension, random);
  const Row mate = RandomRow(dimension, random);
  Donor donor(a.data(), 0.9);
  donor.Add(0.7, b.data(), mate.data());
  donor.Add(0.3, mate.data(), a.data());
  Mask mask(dimension);
  mask.Draw(0.6, random);

  std::vector<double> all;
  const Bounds bounds = Cube(dimension, -1, 1);
  for (const Repair rule : {Repair::kReflect, Repair::kClip, Repair::kMidpoint, Repair::kRedraw}) {
    Row trial(dimension);
    const bool inside = Recombine(donor, mate.data(), mask, bounds, trial.data());
    bool expected_inside = true;
    for (size_t j = 0; j < dimension; ++j) {
      const double mutant = (0.9 * a[j]) + (0.7 * (b[j] - mate[j])) + (0.3 * (mate[j] - a[j]));
      EXPECT_EQ(trial[j], mask[j] ? mutant : mate[j]);
      expected_inside &= std::fabs(trial[j]) <= 1;
    }
    EXPECT_EQ(inside, expected_inside);
    RepairBounds(rule, bounds, mate.data(), random, trial.data());
    all.insert(all.end(), trial.span().begin(), trial.span().end());
  }
  return all;
}

TEST(Variation, TrialsHaveTheSameBitsOnEveryTarget) {
  for (const size_t dimension : {1, 3, 8, 30, 33, 100}) {
    const std::vector<double> expected = CheckedTrials(dimension);
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      EXPECT_EQ(CheckedTrials(dimension), expected) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

// Makes trials one at a time or in a batch, and returns them with the next random number.
std::vector<double> Trials(Repair rule, const Bounds& bounds, bool batched) {
  const size_t dimension = bounds.dimension();
  Random random(1);
  std::vector<Row> rows;
  for (int i = 0; i < 3; ++i) {
    Row& row = rows.emplace_back(dimension);
    for (size_t j = 0; j < dimension; ++j)
      row[j] = random.Uniform(bounds.lower[j], bounds.upper[j]);
  }
  TrialBatch batch(rule, bounds);
  for (size_t i = 0; i < 200; ++i) {
    auto& [donor, mask, mate, parent, trial] = batch.next();
    trial = rows.emplace_back(dimension).data();
    mate = parent = rows[i % 3].data();
    donor = Donor(rows[0].data(), i % 7 == 0 ? 3 : 1);
    donor.Add(random.Uniform(-2, 2), rows[1].data(), rows[2].data());
    if (i % 5 == 0) donor.Add(0.2, rows[2].data(), rows[0].data());
    mask.Draw(0.8, random);
    if (batched) {
      batch.Add(random);
    } else if (!Recombine(donor, mate, mask, bounds, trial)) {
      RepairBounds(rule, bounds, parent, random, trial);
    }
  }
  batch.Compute();
  std::vector<double> all = {random.Uniform()};
  for (Row& row : rows) all.insert(all.end(), row.span().begin(), row.span().end());
  return all;
}

TEST(Variation, ABatchMakesTheTrialsAndDrawsOfOneAtATime) {
  const std::array boxes = {Cube(30, -1, 1), Cube(9, 2, 3), Cube(5, -1e300, 1e300),
                            Cube(3, 1, std::nextafter(1, 2)),
                            Bounds{Row(std::vector{-5.0, 7.0}), Row(std::vector{0.0, 90.0})}};
  for (const Bounds& bounds : boxes) {
    for (const Repair rule :
         {Repair::kReflect, Repair::kClip, Repair::kMidpoint, Repair::kRedraw}) {
      const std::vector<double> expected = Trials(rule, bounds, false);
      for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        EXPECT_EQ(Trials(rule, bounds, true), expected) << hwy::TargetName(target);
      }
      hwy::SetSupportedTargetsForTest(0);
    }
  }
}

TEST(Variation, AMaskHasTheShareAskedFor) {
  Random random(1);
  Mask mask(100'001);
  mask.Draw(0.3, random);
  EXPECT_NEAR(static_cast<double>(mask.Count()), 30'000, 500);
  mask.Draw(0, random);
  EXPECT_EQ(mask.Count(), 0U);
  mask.Draw(1, random);
  EXPECT_EQ(mask.Count(), 100'001U);
}

TEST(Variation, EachRepairRuleMovesOnlyWhatIsOutside) {
  const auto inside = testing::AllOf(testing::Gt(0), testing::Lt(10));
  EXPECT_THAT(Repaired(Repair::kReflect, {-1, 3, 12, 25, NAN}),
              ElementsAre(1, 3, 8, inside, inside));
  EXPECT_THAT(Repaired(Repair::kClip, {-1, 3, 12, INFINITY}), ElementsAre(0, 3, 10, 10));
  EXPECT_THAT(Repaired(Repair::kMidpoint, {-1, 3, 12}), ElementsAre(2, 3, 7));
  EXPECT_THAT(Repaired(Repair::kRedraw, {-1, 3, 12}), ElementsAre(inside, 3, inside));
}

}  // namespace
}  // namespace deopt
