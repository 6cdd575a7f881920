#include "common/fit.h"

#include <algorithm>
#include <cmath>

#include "common/spans.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

// An end that is printed to six digits may fall short of its true place by this share.
constexpr double kEndSlack = 5e-6;

bool AreFinite(std::span<const double> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

absl::Status ValidateData(const v1::Measurements& data) {
  const int count = data.values_size();
  if (data.output().empty()) return InvalidArgument("output must be set");
  if (count == 0 || !AreFinite(AsSpan(data.values()))) {
    return InvalidArgument("values must be one or more finite numbers");
  }
  if ((data.sigmas_size() != 1 && data.sigmas_size() != count) ||
      !AreFinite(AsSpan(data.sigmas())) || !(std::ranges::min(data.sigmas()) > 0)) {
    return InvalidArgument("sigmas must be 1 or {} positive numbers", count);
  }
  if (!data.x_output().empty()) {
    if (data.x_size() == count && AreFinite(AsSpan(data.x()))) return absl::OkStatus();
    return InvalidArgument("x must be {} finite numbers", count);
  }
  const auto is_row = [&data](int row) { return 0 <= row && row < data.length(); };
  if (data.rows_size() == count && std::ranges::all_of(data.rows(), is_row)) {
    return absl::OkStatus();
  }
  return InvalidArgument("rows must be {} indices below the length, {}", count, data.length());
}

absl::StatusOr<std::vector<double>> InOrder(const v1::Measurements& data,
                                            std::span<const double> y) {
  if (std::ssize(y) != data.length()) {
    return InvalidArgument(
        "output {} has {} numbers, but the measured data has {} rows; to interpolate, give x and "
        "x_column",
        Quoted(data.output()), y.size(), data.length());
  }
  std::vector<double> simulated;
  for (const int row : data.rows()) simulated.push_back(y[row]);
  return simulated;
}

// How far beyond an end of `x` a measurement may lie. However large the numbers, as a clock's are,
// rounding cannot have moved an end by more than half its distance from the next.
double SlackAt(double end, std::span<const double> x) {
  double slack = kEndSlack * std::fabs(end);
  for (const double other : x) {
    if (other != end) slack = std::min(slack, std::fabs(other - end) / 2);
  }
  return slack + (1e-12 * std::fabs(x.back() - x.front()));
}

absl::StatusOr<std::vector<double>> Interpolated(const v1::Measurements& data,
                                                 std::span<const double> x,
                                                 std::span<const double> y) {
  if (x.size() != y.size() || x.empty()) {
    return InvalidArgument("output {} has {} numbers, but its x, {}, has {}", Quoted(data.output()),
                           y.size(), Quoted(data.x_output()), x.size());
  }
  const double way = x.back() < x.front() ? -1 : 1;
  const auto forwards = [way](double place) { return way * place; };
  if (!AreFinite(x) || !std::ranges::is_sorted(x, {}, forwards)) {
    return InvalidArgument("output {} must only rise or only fall, to be interpolated along",
                           Quoted(data.x_output()));
  }
  const auto [least, most] = std::minmax(x.front(), x.back());
  const double lowest = least - SlackAt(least, x);
  const double highest = most + SlackAt(most, x);
  std::vector<double> simulated;
  for (const double measured : data.x()) {
    if (measured < lowest || measured > highest) {
      return InvalidArgument(
          "the measured point at {} = {} is outside the simulated range, {} to {}",
          Quoted(data.x_output()), measured, least, most);
    }
    const double place = std::clamp(measured, least, most);
    const auto i = std::ranges::lower_bound(x, forwards(place), {}, forwards) - x.begin();
    simulated.push_back(
        x[i] == place ? y[i]
                      : y[i - 1] + ((y[i] - y[i - 1]) * (place - x[i - 1]) / (x[i] - x[i - 1])));
  }
  return simulated;
}

}  // namespace

absl::Status Validate(const v1::Fit& fit) {
  for (int k = 0; k < fit.data_size(); ++k) {
    if (const absl::Status status = ValidateData(fit.data(k)); !status.ok()) {
      return InvalidArgument("fit.data[{}].{}", k, Message(status));
    }
  }
  const int size = SizeOf(fit);
  if (size < 0 || size > kMostResiduals) {
    return InvalidArgument("fit: the residuals must number from 1 to {}, got {}", kMostResiduals,
                           size);
  }
  if (fit.size() != 0 && fit.size() != size) {
    return InvalidArgument("fit.size must be the number of measurements, {}, got {}", size,
                           fit.size());
  }
  return absl::OkStatus();
}

int SizeOf(const v1::Fit& fit) {
  int size = fit.data().empty() ? fit.size() : 0;
  for (const v1::Measurements& data : fit.data()) size += data.values_size();
  return size;
}

double SumOfSquares(std::span<const double> residuals) {
  double sum = 0;
  for (const double residual : residuals) sum += residual * residual;
  return sum;
}

absl::StatusOr<std::vector<double>> ResidualsOf(const v1::Fit& fit, const SeriesByName& series) {
  std::vector<double> residuals;
  for (const v1::Measurements& data : fit.data()) {
    const std::span<const double> y = series(data.output());
    DEOPT_ASSIGN_OR_RETURN(const std::vector<double> simulated,
                           data.x_output().empty()
                               ? InOrder(data, y)
                               : Interpolated(data, series(data.x_output()), y));
    for (int i = 0; i < data.values_size(); ++i) {
      residuals.push_back((simulated[i] - data.values(i)) /
                          data.sigmas(data.sigmas_size() > 1 ? i : 0));
    }
  }
  return residuals;
}

absl::StatusOr<std::vector<double>> ResidualsOf(
    const v1::Fit& fit, const google::protobuf::RepeatedPtrField<v1::Output>& outputs) {
  return ResidualsOf(fit, [&outputs](const std::string& name) {
    const auto found = std::ranges::find(outputs, name, &v1::Output::name);
    return found == outputs.end() ? std::span<const double>() : AsSpan(found->values());
  });
}

}  // namespace deopt
