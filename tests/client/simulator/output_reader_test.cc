#include "client/simulator/output_reader.h"

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "tests/matchers.h"

namespace deopt {
namespace {

using namespace std::literals;
using testing::ElementsAre;
using testing::HasSubstr;

std::vector<absl::StatusOr<Reading>> Readings(std::string_view text,
                                              const std::vector<std::string>& names) {
  constexpr size_t kPiece = 4099;
  std::vector<OutputReader::Wanted> wanted;
  wanted.reserve(names.size());
  for (const std::string& name : names) wanted.push_back({name});
  OutputReader reader(wanted);
  for (size_t at = 0; at < text.size(); at += kPiece) reader.Append(text.substr(at, kPiece));
  return reader.Finish();
}

absl::StatusOr<std::vector<double>> Read(std::string_view text,
                                         const std::vector<std::string>& names) {
  std::vector<double> values;
  for (const absl::StatusOr<Reading>& reading : Readings(text, names)) {
    if (!reading.ok()) return reading.status();
    values.push_back(reading->value);
  }
  return values;
}

void ExpectValue(std::string_view text, const std::string& name, double value) {
  const absl::StatusOr<Reading> reading = Readings(text, {name}).front();
  ASSERT_THAT(reading, IsOk()) << text.substr(0, 200);
  EXPECT_THAT(reading->value, testing::NanSensitiveDoubleEq(value)) << text.substr(0, 200);
}

TEST(OutputReader, FindsANamedValueAsProgramsPrintIt) {
  for (const std::string_view text : {
           "cost=150"sv,
           "title\r\n  cost   =  1.5e+02 at=  1.1e+03\r\nbye\r\n"sv,
           " COST = 1.5D+02"sv,
           "cost = 0.15+003"sv,
           "cost = +150. dB"sv,
           "cost = 150m/s2"sv,
           "cost = 150dB"sv,
           "a=1, cost=150, b=2"sv,
           "cost = 7\ncost = nan\ncost = 150"sv,
           "cost = 150\nsubcost = 1\nmax_cost = 2\ncost2 = 3\ncost == 4\nCost = 5"sv,
           "INFO final cost = 150"sv,
           "cost = 150\ngain/cost = 1\nΔcost = 2\n2*cost = 3\n∂cost = 4\nσ/cost = 5"sv,
           "gain/cost = 1\nCOST = 150"sv,
           "val/cost = 150"sv,
           "cost = 7\niteration=3/cost=150"sv,
           "cost = 7\n→cost = 8\n*cost = 9\nstep 3 / cost = 150"sv,
           "\xEF\xBB\xBF cost = 150"sv,
           "\xFF\xFE"
           "c\0o\0s\0t\0=\0\x31\0\x35\0\x30\0"sv,
           "log {oops} {\"a\" {\n \"cost\": 150,\n \"b\": {\"cost\": 1}, \"c\": \"cost = 2\"} x"sv,
           R"({"cost": 1}{"cost": "150 W"})"sv,
       }) {
    ExpectValue(text, "cost", 150);
  }
}

TEST(OutputReader, NamesTheCauseWhenItWouldHaveToGuess) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"meas ac cost when v=40 failed!", R"(no output named "cost")"},
      {"R_th = 1\nR_th = 2 {\"mass\": 3}", R"(no output named "cost" beside "R_th", "mass")"},
      {"cost = 1,500", "comma"},
      {"cost = 1.5k", "multiplier"},
      {"cost = 4k7", "multiplier"},
      {"cost = 1 500", "several numbers"},
      {"cost = 1.5, 2.5", "several numbers"},
      {"cost = 1.500.000", "not a plain number"},
      {"cost = 1/2", "not a plain number"},
      {"cost = 0x10", "not a plain number"},
      {"cost = 1.5e+", "not a plain number"},
      {"cost = 1.#J", "not a plain number"},
      {"cost = 1\ncost = infeasible", "not a number"},
      {"cost = ******", "not a number"},
      {"cost =\n5", "not a number"},
      {R"({"cost": null})", "not a number"},
      {R"({"cost": [1]})", "not a number"},
      {R"({"cost": 1,5, "r": 2})", "comma"},
      {"cost = 1\ntotal cost = 2", R"(both "cost = 1" and "total cost = 2")"},
      {"cost = 1\ngain / cost = 2", R"(both "cost = 1" and "gain / cost = 2")"},
      {"fold1/cost = 1\nfold2/cost = 2", "ambiguous"},
      {"cost = 1.0f-5", "not a plain number"},
      {R"(cost = 1.5 \times 10^{-3})", "a formula"},
  };
  for (const auto& [text, cause] : cases) {
    EXPECT_THAT(Read(text, {"cost"}).status().ToString(), HasSubstr(cause)) << text;
  }
}

TEST(OutputReader, WithoutANameTakesTheOneNumberOnTheLastLine) {
  for (const char* text : {"-2.5", "1\n-2.5 \r\n\n", "f(x1) = -2.5 V", "9%\rresult: -25D-1",
                           "[-2.5]", "{\"f\": -2.5}"}) {
    EXPECT_THAT(Must(Read(text, {""})), ElementsAre(-2.5)) << text;
  }
  EXPECT_THAT(Read("step 3 gave 2.5", {""}), IsInvalid("several numbers"));
  EXPECT_THAT(Read("step 3 gave nan", {""}), IsInvalid("several numbers"));
  EXPECT_THAT(Read("f = - 2.5", {""}), IsInvalid("minus sign"));
  EXPECT_THAT(Read(std::string(2 << 20, '.') + " 2.5", {""}), IsInvalid("longer than 1 MiB"));
  EXPECT_THAT(Read("2,5", {""}), IsInvalid("comma"));
  EXPECT_THAT(Read("2.5\ndone", {""}), IsInvalid("no number"));
  EXPECT_THAT(Read("2.5\nripple = 1", {"", "ripple"}), IsInvalid("a constraint's"));
  EXPECT_THAT(Must(Read("ripple = 1\n2.5", {"", "ripple"})), ElementsAre(2.5, 1));
}

TEST(OutputReader, ReadsTheNumberMeantWhereThatIsCertain) {
  const std::vector<std::pair<std::string, double>> cases = {
      {"1m30.500s", 90.5},
      {"0m30.5s", 30.5},
      {"1h2m3s", 3723},
      {"1min 30s", 90},
      {"1.5 E-03", 1.5e-3},
      {"1.5 x 10^-3", 1.5e-3},
      {"1.5*10**3", 1500},
      {"1.5×10^2 W", 150},
      {"1.5Q+02", 150},
      {"\u22121.5e\u221203", -1.5e-3},
      {"3.2 kg", 3.2},
      {"3.2 m", 3.2},
      {"300 K", 300},
      {"5cm2", 5},
      {"0.3 d-1", 0.3},
      {"20°C", 20},
      {"50%", 50},
      {"inf", HUGE_VAL},
      {"+Infinity", HUGE_VAL},
      {"-Inf dB", -HUGE_VAL},
      {"1e999", HUGE_VAL},
      {"-1.#INF00e+000", -HUGE_VAL},
      {".inf", HUGE_VAL},
      {"∞", HUGE_VAL},
      {"NaN", NAN},
      {"-nan", NAN},
      {"-nan(ind)", NAN},
      {"-1.#IND", NAN},
      {"1.#QNAN0", NAN},
      {"NaNQ", NAN},
  };
  for (const auto& [text, value] : cases) {
    ExpectValue("cost = 4\ncost = " + text, "cost", value);
    ExpectValue("4\nresult: " + text, "", value);
    ExpectValue(R"({"cost": ")" + text + "\"}", "cost", value);
  }
}

TEST(OutputReader, QuotesANumberThatGoesOnInAWayItCannotRead) {
  for (const std::string text : {"1.5 k",
                                 "1.5 M",
                                 "1.5 meg",
                                 "2 million",
                                 "1.5 µ",
                                 "4Gi",
                                 "3V3",
                                 "3 / 4",
                                 "3 /4",
                                 "2 * 3",
                                 "2 ^ -3",
                                 "2 ** 3",
                                 "1 + 2j",
                                 "1 - j2",
                                 "2j",
                                 "2 pi",
                                 "1 - 2",
                                 "5 -> 3",
                                 "1h30m",
                                 "1d2h",
                                 "1:30.5",
                                 "1 hour, 30 minutes",
                                 "1 day, 2:03:04",
                                 "5 ft 3 in",
                                 "5ft3in",
                                 "1.5E 03",
                                 "1.5 D-03",
                                 "1.5 e3",
                                 "1.5 x 10-3",
                                 "1.5×10⁻³",
                                 "10²",
                                 "1½",
                                 "1\u202f500"}) {
    EXPECT_THAT(Read("cost = " + text, {"cost"}), IsInvalid("cost = " + text));
    EXPECT_THAT(Read(text, {""}), IsInvalid(text));
  }
}

TEST(OutputReader, RefusesEverySuffixThatMayBeAMultiplier) {
  for (const std::string suffix : {"a", "f", "p", "P", "n", "u", "U", "µ", "m", "M", "k", "K",
                                   "Meg", "MEG", "G", "T", "mil"}) {
    for (const std::string end : {"", ".", " ohm", "|", " at=3", "±1%"}) {
      const std::string text = fmt::format("cost = 5.025{}{}", suffix, end);
      EXPECT_THAT(Read(text, {"cost"}), IsInvalid(R"(suffixes = "spice")")) << text;
    }
    EXPECT_THAT(Read(R"({"f": "5.)" + suffix + "\"}", {""}), IsInvalid("multiplier")) << suffix;
  }
  for (const std::string unit :
       {" K", " T", "N", "F", "g", "t", "x", "A", "V", "h", "K/W", "kHz", "Pa"}) {
    ExpectValue("cost = 5" + unit, "cost", 5);
  }
}

TEST(OutputReader, TellsAUnitFromWhatElseFollows) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"ms", "ms"},          {" kg.", "kg"},   {" [kN]", "kN"},      {" s, 20 iterations", "s"},
      {" at=  1.1e+03", ""}, {" k = 3", ""},   {", n: 3", ""},       {" e1=3", ""},
      {" x=3", ""},          {" +/- 0.1", ""}, {" - converged", ""}, {" (3 runs)", ""},
  };
  for (const auto& [sequel, unit] : cases) {
    const std::string text = "cost = 1.5" + sequel;
    EXPECT_THAT(Must(Readings(text, {"cost"}).front()),
                testing::FieldsAre(1.5, unit, text, testing::_))
        << text;
  }
}

TEST(OutputReader, ReadsAnObjectWhoseOtherMembersAreNotQuiteJson) {
  for (const std::string member :
       {R"("r": NaN,)", R"("r": [-Infinity, {"cost": 1}],)", "\"r\": \"5 \xb5m\",", R"("r": 1.D0)",
        R"("r": "C:\Users",)", R"("r": 1e999,,)", R"("r": True, // note)", "\"r\": \"a\tb}\","}) {
    ExpectValue("{\"cost\": 5}\n{\n  " + member + "\n  \"cost\": 7\n}\n", "cost", 7);
    ExpectValue("{\"cost\": 5}\n{\"cost\":\n 7, " + member + "}", "cost", 7);
  }
  ExpectValue("{\"cost\": 5}\n{\"cost\": NaN}", "cost", NAN);
  ExpectValue(R"({"\u00b5": 7})", "µ", 7);
  ExpectValue("{\"log\": [1, 2, ...\n{\"cost\": 7}", "cost", 7);
  ExpectValue("{\"cost\": 5,\ncost = 7", "cost", 7);
}

TEST(OutputReader, AnEarlierValueNeverStandsInForOneInBrokenJson) {
  for (const std::string broken :
       {R"({"cost": 7.1)", "{\"r\": \"a\nb\",\n\"cost\": 7}", R"({"r": "5" pipe", "cost": 7})",
        "{\"r\": 1,\nstep = 3\n\"cost\": 7}", "{\"r\":\n{\"cost\": 7}", R"({r: 1, "cost": 7})",
        R"({"r": [1}, "cost": 7})", R"({"log": "cut short cost = 7)"}) {
    EXPECT_THAT(Read("{\"cost\": 5}\n" + broken + "\n", {"cost"}), IsInvalid("broken")) << broken;
  }
}

TEST(OutputReader, TerminalCodesAreNotText) {
  for (const char* text :
       {"\033[32mcost = 1.5\033[0m", "cost = \033[1;38:5:196m1.5\033(B\033[m\033[K",
        "cost = 1.5\n\033[0m\033[?25h", "\033]0;cost = 2\acost = 1.5\033]8;;file:3\033\\",
        "cost = 22\b\b1.5", "cost = 22\033[2D1.5", "cost = \033[s22\033[u1.5\a",
        "cost = 2\033[1Gcost = 1.5\033[1000D", "cost =\033[20G1.5", "\033]cut\ncost = 1.5"}) {
    ExpectValue(text, "cost", 1.5);
    ExpectValue(text, "", 1.5);
  }
  EXPECT_THAT(Read("\033[31mdiverged\033[m", {""}), IsInvalid("no number"));
  EXPECT_THAT(Read("cost = 1\033[5C2", {"cost"}), IsInvalid("several numbers"));
}

TEST(OutputReader, NamedValuesMayBeInLinesAndObjectsOfAnyLength) {
  std::string steps;
  while (steps.size() < 1'200'000) steps += R"({"cost": 1}, )";
  ExpectValue(R"({"cost": 7, "steps": [)" + steps + "0]}", "cost", 7);
  // Across the end of the first part of a long line, and the end of its context.
  for (const size_t before_limit : {4096 + 8, 4096 + 2, 8}) {
    const std::string padding(LineSplitter::kLongestLine - before_limit, '.');
    ExpectValue(padding + " cost = 1234 " + std::string(9000, '.'), "cost", 1234);
  }
}

TEST(OutputReader, FindsValuesAnywhereInALongLog) {
  std::string noise;
  while (noise.size() < 2'500'000) noise += "residual = 0.001 {not json}\n";
  const std::string log = "a = 1\n" + noise + "{\n\"b\": 2\n}\n" + noise + "c = 3\n" + noise + "4";
  EXPECT_THAT(Must(Read(log, {"a", "b", "c", ""})), ElementsAre(1, 2, 3, 4));
}

}  // namespace
}  // namespace deopt
