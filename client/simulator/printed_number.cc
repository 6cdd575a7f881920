#include "client/simulator/printed_number.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>

#include "client/simulator/byte_pattern.h"
#include "common/status.h"

namespace deopt {
namespace {

using Rest = BytePattern::Rest;

// With ASCII's minus and space in place of the typesetter's.
std::string PlainSigns(std::string_view text) {
  return absl::StrReplaceAll({text.data(), text.size()},
                             {{"\u2212", "-"}, {"\u00A0", " "}, {"\u2009", " "}, {"\u202F", " "}});
}

std::optional<double> TakeNonFinite(Rest& rest) {
  // The forms with # are those of Microsoft's C library, and those with a leading point YAML's.
  static const BytePattern infinity(
      R"((?i)([-+]?)(?:\.?inf(?:inity|16|32|64)?|∞|1\.#inf0*(?:e\+0+)?))");
  static const BytePattern nan(R"((?i)[-+]?(?:\.?[qs]?nan[qs]?(?:16|32|64)?(?:\(\w*\))?)"
                               R"(|1\.#(?:ind|[qs]nan)0*(?:e\+0+)?))");
  static const BytePattern more_of_a_word(R"([-.]?\w)");
  Rest ahead = rest;
  std::string sign;
  const bool infinite = infinity.Take(ahead, &sign);
  if ((!infinite && !nan.Take(ahead)) || more_of_a_word.Starts(ahead)) return std::nullopt;
  rest = ahead;
  if (!infinite) return std::numeric_limits<double>::quiet_NaN();
  return sign == "-" ? -HUGE_VAL : HUGE_VAL;
}

// The power of ten that follows `mantissa`, or "0".
std::string TakeExponent(Rest& rest, std::string_view mantissa) {
  static const BytePattern lettered(R"([eEdDqQ]([-+]?\d+))");
  static const BytePattern spaced(R"( [eE]([-+]\d+))");
  static const BytePattern written_out(R"(\s*(?:[xX*]|×|·)\s*10(?:\^|\*\*)([-+]?\d+))");
  // Fortran drops the letter to make room for a third digit.
  static const BytePattern unlettered(R"(([-+]\d{3})\b)");
  // As in 1d2h, which is no hundred hours.
  static const BytePattern days(R"(d\d+h)");
  if (days.Starts(rest)) return "0";
  std::string exponent;
  const bool has_point = mantissa.find('.') != std::string_view::npos;
  const bool found = lettered.Take(rest, &exponent) || spaced.Take(rest, &exponent) ||
                     written_out.Take(rest, &exponent) ||
                     (has_point && unlettered.Take(rest, &exponent));
  return found ? exponent : "0";
}

// `mantissa` times a whole number, digit by digit.
std::string TimesExactly(std::string mantissa, int factor) {
  const size_t first = mantissa.find_first_not_of("+-");
  int carry = 0;
  for (size_t at = mantissa.size(); at-- > first;) {
    if (mantissa[at] == '.') continue;
    carry += (mantissa[at] - '0') * factor;
    mantissa[at] = static_cast<char>('0' + (carry % 10));
    carry /= 10;
  }
  return carry == 0 ? mantissa : mantissa.insert(first, std::to_string(carry));
}

// Scales the digits and not their value, so that there is one rounding.
std::optional<double> TakeDecimal(Rest& rest, const Multiplier& multiplier = {}) {
  static const BytePattern decimal(R"(([-+]?(?:\d+\.?\d*|\.\d+)))");
  constexpr double kBeyondAnyDouble = 1e8;
  std::string mantissa;
  double exponent = 0;
  if (!decimal.Take(rest, &mantissa) ||
      !absl::SimpleAtod(TakeExponent(rest, mantissa), &exponent)) {
    return std::nullopt;
  }
  const int power = static_cast<int>(std::clamp(exponent, -kBeyondAnyDouble, kBeyondAnyDouble)) +
                    multiplier.power;
  const std::string scaled = fmt::format("{}e{}", TimesExactly(mantissa, multiplier.factor), power);
  double value = 0;
  if (!absl::SimpleAtod(scaled, &value)) return std::nullopt;
  return value;
}

// Takes the 1m30.5 of 1m30.5s, as time(1) and Go print it, and leaves the unit.
std::optional<double> TakeSeconds(Rest& rest) {
  static const BytePattern span(R"((\d+h ?)?(\d{1,9})(?:m| ?min) ?(\d{1,2}(?:\.\d+)?))");
  static const BytePattern unit(R"( ?s\b)");
  Rest ahead = rest;
  std::string hours_text;
  double minutes = 0;
  double seconds = 0;
  if (!span.Take(ahead, &hours_text, &minutes, &seconds) || !unit.Starts(ahead))
    return std::nullopt;
  rest = ahead;
  Rest hours(hours_text);
  return (3600 * TakeDecimal(hours).value_or(0)) + (60 * minutes) + seconds;
}

std::optional<double> TakeNumber(Rest& rest) {
  if (const std::optional<double> value = TakeNonFinite(rest)) return value;
  if (const std::optional<double> value = TakeSeconds(rest)) return value;
  return TakeDecimal(rest);
}

// Refuses what follows a number if it may be a part of that number.
absl::Status CheckSequel(Rest sequel) {
  struct Doubt {
    BytePattern pattern;
    std::string_view reason;
  };
  constexpr std::string_view kMultiplier = "what follows the number may be a unit or a multiplier";
  constexpr std::string_view kNotPlain = "it is not a plain number";
  static const std::string end = R"((?:$|[\s,;)\]}]|\.(?:$|\s)))";
  static const std::array<Doubt, 10> doubts = {{
      {BytePattern(R"(,\d)"),
       "the comma may mark decimals, thousands or a list; print a decimal point, as LC_ALL=C does"},
      // 4Gi and 1.5 million.
      {BytePattern(R"(\s*(?:[KMGT]i|bn|(?i:thousand|[mb]illion|trillion)))" + end), kMultiplier},
      // Engineers write 4.7k as 4k7.
      {BytePattern(R"((?:[fpnumkPNUKMGTRVAFHLh]|µ|μ)\d+)" + end), kMultiplier},
      // 1.500.000, 1/2 and 0x10.
      {BytePattern(R"(#|[^A-Za-wyz\s,;][^\s,;]*\d)"), kNotPlain},
      // 1h30m and 5ft3in, but not 5cm2.
      {BytePattern(R"([A-Za-z]+(?:[015-9]|\d[.,]?\d|\d[a-z]))"), "it has several parts"},
      // 1 hour, 30 minutes and 5 ft 3 in.
      {BytePattern(
           R"(\s*(?:d|days?|h|hrs?|hours?|m|mins?|minutes?|s|secs?|ft|feet|lbs?|deg|°|'))"
           R"(,?\s+(?:and )?\d[\d.]*(?::\d|\s*['"]|\s*)"
           R"((?:h|hrs?|hours?|m|mins?|minutes?|m?s|secs?|seconds?|in|inch|inches|oz|cm)\b))"),
       "it has several parts"},
      // An exponent that is cut short, falls apart, or has the letter of Julia, Lisp or Maxima.
      // But d-1 is per day.
      {BytePattern(R"([fLb][-+]\d|[-+eE]+)" + end + R"(|\s*(?:[eEDqQ]\s*[-+]?\s*|d[-+]?\d)\d)"),
       kNotPlain},
      // Superscripts, fractions and imaginary numbers.
      {BytePattern(R"(\xC2[\xB2\xB3\xB9]|\xE2\x81[\xB0-\xBB]|\s*\xC2[\xBC-\xBE]|(?:[ij]|im))" +
                   end),
       kNotPlain},
      // 3 / 4 and 2 pi, but not 1.5 +/- 0.1.
      {BytePattern(
           R"(\s*(?:[-+*/^xX:]|\*\*|×|·|÷|->|to\s)\s*\(?\s*[ij]?\.?\d)"
           R"(|\s*(?:[*/^xX]|\*\*|×|·|÷)\s*\(?[-+]\.?\d|\s*[*/]?\s*(?:pi\b|π|sqrt|exp\()|\s*\\(?:times|cdot))"),
       "it is a formula or a range"},
      {BytePattern(R"([^\s,;]*[\s,;]+[-+]?\.?\d)"), "it has several numbers"},
  }};
  for (const Doubt& doubt : doubts) {
    if (doubt.pattern.Starts(sequel)) return InvalidArgument("{}", doubt.reason);
  }
  return absl::OkStatus();
}

// Takes the multiplier, if any, that follows the number which began at `start`, and applies it.
absl::Status TakeMultiplier(Rest start, Rest& rest, Suffixes suffixes, double& value) {
  static const BytePattern more_digits(R"(\.?\d)");
  const auto found = FindMultiplier({rest.data(), rest.size()}, suffixes);
  if (!found.ok()) {
    if (suffixes != Suffixes::kUnstated) return found.status();
    return InvalidArgument(
        R"({}; say which with suffixes = "spice", "si" or "units" in [simulator] or [[output]])",
        Message(found.status()));
  }
  if (!*found) return absl::OkStatus();
  // An infinity and a span of time are no decimals that end here.
  const std::optional<double> scaled = TakeDecimal(start, **found);
  if (scaled && start.data() == rest.data()) value = *scaled;
  rest.remove_prefix((*found)->size);
  if (more_digits.Starts(rest)) return InvalidArgument("digits follow its multiplier");
  return absl::OkStatus();
}

absl::StatusOr<Quantity> TakeQuantity(Rest& rest, Suffixes suffixes) {
  static const BytePattern next_name(R"([\s,;]+[A-Za-z_][\w.]*\s*(?:=|:\s*[-+]?\.?\d))");
  static const BytePattern word(R"(\s*[(\[]?([A-Za-z%/\x80-\xFF][^\s,;:)\]}"']*))");
  const Rest start = rest;
  const std::optional<double> value = TakeNumber(rest);
  if (!value) return InvalidArgument("it is not a number");
  Quantity quantity{*value};
  if (!next_name.Starts(rest)) {
    DEOPT_RETURN_IF_ERROR(TakeMultiplier(start, rest, suffixes, quantity.value));
  }
  if (next_name.Starts(rest)) return quantity;
  DEOPT_RETURN_IF_ERROR(CheckSequel(rest));
  if (word.Starts(rest, &quantity.unit) && quantity.unit.ends_with('.')) quantity.unit.pop_back();
  if (!rest.empty()) quantity.nearby = NearbyUnit({rest.data(), rest.size()});
  return quantity;
}

}  // namespace

bool MayMarkThousands(std::string_view cell, char mark) {
  if (cell.starts_with("\u2212")) cell.remove_prefix(3);
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const size_t at = cell.find_first_not_of("0123456789");
  if (at == 0 || at > 3 || cell[at] != mark || cell.front() == '0') return false;
  cell.remove_prefix(at + 1);
  const bool has_exponent = cell.find_first_of("eEdD") == 3 && cell.find_first_of("+-") == 4;
  return std::min(cell.find_first_not_of("0123456789"), cell.size()) == 3 && !has_exponent;
}

absl::StatusOr<Quantity> ReadLeadingNumber(std::string_view text, Suffixes suffixes) {
  std::string plain = PlainSigns(text);
  absl::StripAsciiWhitespace(&plain);
  Rest rest(plain);
  return TakeQuantity(rest, suffixes);
}

absl::StatusOr<Quantity> ReadOnlyNumber(std::string_view line, Suffixes suffixes) {
  static const BytePattern word(R"([^\s=:;,()\[\]{}"']*[\s=:;,()\[\]{}"']*)");
  static const BytePattern loose_sign(R"((?:.*[=:])?\s*-\s+\.?\d)");
  static const BytePattern start(R"((?i)[-+]?(?:\.?(?:\d|inf|[qs]?nan)|∞))");
  const std::string plain = PlainSigns(line);
  if (loose_sign.Starts(plain)) return InvalidArgument("the dash may be a minus sign");
  std::optional<Quantity> found;
  for (Rest rest(plain); !rest.empty(); word.Take(rest)) {
    if (Rest ahead = rest; !start.Starts(rest) || !TakeNumber(ahead)) continue;
    if (found) return InvalidArgument("it has several numbers");
    DEOPT_ASSIGN_OR_RETURN(found, TakeQuantity(rest, suffixes));
  }
  if (!found) return InvalidArgument("it has no number");
  return *found;
}

absl::StatusOr<Quantity> ReadQuantity(std::string_view text) {
  static const BytePattern lone_unit(
      R"((?:\s+([A-Za-z\x80-\xFF][^\s=.]*)|([A-Za-z\x80-\xFF][^\s=.\d]*)|\s*)$)");
  static const BytePattern percent(R"(\s*%$)");
  Rest rest(text.data(), text.size());
  const std::optional<double> value = TakeDecimal(rest);
  if (!value || !std::isfinite(*value)) return InvalidArgument("it is not a finite number");
  if (percent.Starts(rest)) return InvalidArgument("it may mean {} or {}", *value, *value / 100);
  std::string apart;
  std::string attached;
  if (!lone_unit.Starts(rest, &apart, &attached)) {
    return InvalidArgument("it is not one plain number");
  }
  if (const auto found = FindMultiplier({rest.data(), rest.size()}, Suffixes::kUnstated);
      !found.ok()) {
    return InvalidArgument("{}; write the number out{}", Message(found.status()),
                           attached.empty() ? "" : ", or put a space before a unit");
  }
  DEOPT_RETURN_IF_ERROR(CheckSequel(rest));
  return Quantity{*value, apart + attached};
}

}  // namespace deopt
