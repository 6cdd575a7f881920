#include "core/explain/responses.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "common/constraints.h"

namespace deopt {
namespace {

// Floating-point operations for the objective's expansion, and for all the constraints' together.
constexpr double kWork = 1e9;

// The error of a model of residuals lies along them by about this share of its length.
constexpr double kAlongResiduals = 0.3;

using Entries = std::vector<const Evidence::Entry*>;

Matrix OffsetsOf(const Entries& entries, Index dimension) {
  Matrix offsets(dimension, std::ssize(entries));
  for (Index i = 0; i < offsets.cols(); ++i) offsets.col(i) = entries[i]->z;
  return offsets;
}

std::optional<Response> OfColumn(Entries entries, Index dimension, Index column, double at_best,
                                 double sign, double work) {
  std::erase_if(entries, [column](auto* entry) { return !std::isfinite(entry->outputs[column]); });
  Vector rises(std::ssize(entries));
  for (Index i = 0; i < rises.size(); ++i)
    rises[i] = sign * (entries[i]->outputs[column] - at_best);
  const Matrix offsets = OffsetsOf(entries, dimension);
  std::optional<Expansion> fitted = Expansion::Fit(offsets, rises, work);
  if (!fitted) return std::nullopt;
  const auto expansion = std::make_shared<const Expansion>(*std::move(fitted));
  Response response{[expansion](const Vector& z) { return expansion->Rises(z)[0]; },
                    [expansion](const Vector& z) { return expansion->Error(z); },
                    expansion->slopes(),
                    expansion->slope_covariance(),
                    offsets,
                    expansion->misses()};
  if (column > 0) return response;
  std::optional<Expansion> plain = Expansion::Fit(offsets, rises, work, Expansion::Scales::kPlain);
  if (!plain) return std::nullopt;
  response.wary_error = [expansion, plain = *std::move(plain)](const Vector& z) {
    const double difference = std::fabs(expansion->Rises(z)[0] - plain.Rises(z)[0]);
    return std::max({expansion->Error(z), difference / 2, plain.Error(z) / 2});
  };
  return response;
}

Response OfInfinite(Entries entries, Index dimension, Index column, double at_best,
                    const Ranking::Limits& limits) {
  std::erase_if(entries, [&](auto* entry) { return limits.Contain(entry->outputs[column]); });
  return {[at_best](const Vector& /*z*/) { return at_best; },
          [](const Vector& /*z*/) { return 0.0; }, Vector::Zero(dimension),
          Matrix::Zero(dimension, dimension), OffsetsOf(entries, dimension)};
}

Response OfKnown(const Region& region, const Locale& locale, size_t column, size_t columns) {
  const auto at = [&region, &locale, column, columns](const Vector& z) {
    std::vector<double> outputs(columns);
    region.Compute(locale.PointAt(z), outputs);
    return outputs[column];
  };
  const Index dimension = locale.dimension();
  const double start = at(Vector::Zero(dimension));
  Vector slope = Vector::Zero(dimension);
  for (Index j = 0; j < dimension && std::isfinite(start); ++j) {
    const Vector above = locale.Along(j, locale.ValueAfter(j, 1e-6));
    const Vector below = locale.Along(j, locale.ValueAfter(j, -1e-6));
    slope[j] = above[j] > below[j] ? (at(above) - at(below)) / (above[j] - below[j]) : 0;
  }
  return {[at, start](const Vector& z) { return at(z) - (std::isfinite(start) ? start : 0); },
          [](const Vector& /*z*/) { return 0.0; }, slope, Matrix::Zero(dimension, dimension)};
}

std::optional<Responses::Residuals> OfResiduals(const Entries& entries, Index dimension,
                                                Outputs at_best) {
  const Index count = std::ssize(entries);
  Matrix columns(std::ssize(at_best), count + 1);
  columns.col(count) = AsVector(at_best.data(), columns.rows());
  for (Index i = 0; i < count; ++i) {
    columns.col(i) = entries[i]->outputs.tail(columns.rows()) - columns.col(count);
  }
  columns = Compact(columns);
  std::optional<Expansion> expansion =
      Expansion::Fit(OffsetsOf(entries, dimension), columns.leftCols(count).transpose(), kWork);
  if (!expansion) return std::nullopt;
  return Responses::Residuals{columns.col(count), *std::move(expansion)};
}

Response OfSumOfSquares(const Responses::Residuals& residuals) {
  const auto kept = std::make_shared<const Responses::Residuals>(residuals);
  const double lever = kAlongResiduals * residuals.at_best.norm();
  const auto rise = [kept](const Vector& z) {
    const Vector rises = kept->expansion.Rises(z);
    return rises.dot(rises + (2 * kept->at_best));
  };
  const auto effect = [kept, lever](const Vector& z, double length) {
    return length * (length + (2 * (kept->expansion.Rises(z).norm() + lever)));
  };
  const Expansion& expansion = residuals.expansion;
  Vector misses = expansion.misses();
  for (Index i = 0; i < misses.size(); ++i)
    misses[i] = effect(expansion.points().col(i), misses[i]);
  return {rise,
          [kept, effect](const Vector& z) { return effect(z, kept->expansion.Error(z)); },
          2 * expansion.slopes() * residuals.at_best,
          4 * lever * lever * expansion.slope_covariance(),
          expansion.points(),
          misses};
}

// Whether it is sure of a clear gain at a point close by, where an evaluation found none. Then it
// has taken a bend that is small beside the ranges for noise.
bool IsRefuted(const Response& objective, const Entries& entries, double at_best, double sign) {
  constexpr double kClose = 1e-2;
  constexpr double kClearGain = 1e-3;
  return std::ranges::any_of(entries, [&](const Evidence::Entry* entry) {
    if (entry->z.norm() > kClose || sign * (entry->outputs[0] - at_best) < 0) return false;
    const double gain = -objective.rise(entry->z);
    return gain > kClearGain * std::fabs(at_best) && gain > 3 * objective.error(entry->z);
  });
}

// What can be afforded, though never fewer than the slopes need twice over.
size_t PointsFor(Index dimension, size_t residuals) {
  const auto affordable = static_cast<Index>(std::sqrt(kWork / static_cast<double>(residuals + 1)));
  return std::max(std::min<Index>({(14 * dimension) + 30, 260, affordable}), (2 * dimension) + 10);
}

}  // namespace

Responses Responses::Of(const Engine& engine, const v1::SessionSpec& spec, const Locale& locale,
                        Outputs outputs, const Evidence& evidence) {
  const Index dimension = locale.dimension();
  const size_t ranked = engine.layout().ranked();
  const Entries entries = evidence.Choose(PointsFor(dimension, outputs.size() - ranked));
  Responses responses;
  responses.constraints.resize(spec.constraints_size());
  if (dimension == 0) return responses;

  if (outputs.size() > ranked) {
    responses.residuals = OfResiduals(entries, dimension, outputs.subspan(ranked));
    if (responses.residuals) responses.objective = OfSumOfSquares(*responses.residuals);
  } else {
    responses.objective =
        OfColumn(entries, dimension, 0, outputs[0], engine.ranking().Orient(1), kWork);
  }
  if (responses.objective && !spec.noisy() &&
      IsRefuted(*responses.objective, entries, outputs[0], engine.ranking().Orient(1))) {
    responses.objective.reset();
    responses.residuals.reset();
  }
  if (spec.constraints_size() > kMostModelledConstraints) return responses;
  for (int k = 0; k < spec.constraints_size(); ++k) {
    std::optional<Response>& response = responses.constraints[k];
    const double at_best = outputs[1 + k];
    if (IsKnown(spec.constraints(k))) {
      response = OfKnown(*engine.region(), locale, 1 + k, ranked);
    } else if (std::isinf(at_best)) {
      response = OfInfinite(entries, dimension, 1 + k, at_best, engine.ranking().limits()[k]);
    } else {
      response = OfColumn(entries, dimension, 1 + k, at_best, 1, kWork / spec.constraints_size());
    }
  }
  return responses;
}

}  // namespace deopt
