#include "client/simulator/output_reader.h"

#include <string>
#include <utility>
#include <vector>

#include "tests/matchers.h"

namespace deopt {
namespace {

using namespace std::literals;
using testing::ElementsAre;
using testing::HasSubstr;

absl::StatusOr<std::vector<double>> Read(std::string_view text,
                                         const std::vector<std::string>& names) {
  constexpr size_t kPiece = 4099;
  OutputReader reader(names);
  for (size_t at = 0; at < text.size(); at += kPiece) reader.Append(text.substr(at, kPiece));
  return reader.Finish();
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
           "\xEF\xBB\xBF cost = 150"sv,
           "\xFF\xFE"
           "c\0o\0s\0t\0=\0\x31\0\x35\0\x30\0"sv,
           "log {oops} {\"a\" {\n \"cost\": 150,\n \"b\": {\"cost\": 1}, \"c\": \"cost = 2\"} x"sv,
           R"({"cost": 1}{"cost": "150 W"})"sv,
       }) {
    EXPECT_THAT(Must(Read(text, {"cost"})), ElementsAre(150)) << text;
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
      {"cost = 1.#INF", "not a plain number"},
      {"cost = 1\ncost = NaN", "not a finite number"},
      {"cost = 1e999", "not a finite number"},
      {"cost = ******", "not a finite number"},
      {"cost =\n5", "not a finite number"},
      {R"({"cost": null})", "not a finite number"},
      {"{\"cost\": 1}\n{\"cost\": NaN}", "not a finite number"},
      {"cost = 1\ntotal cost = 2", R"(both "cost = 1" and "total cost = 2")"},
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
  EXPECT_THAT(Read("step 3 gave nan", {""}), IsInvalid("not a finite number"));
  EXPECT_THAT(Read("2,5", {""}), IsInvalid("comma"));
  EXPECT_THAT(Read("2.5\ndone", {""}), IsInvalid("no number"));
  EXPECT_THAT(Read("2.5\nripple = 1", {"", "ripple"}), IsInvalid("a constraint's"));
  EXPECT_THAT(Must(Read("ripple = 1\n2.5", {"", "ripple"})), ElementsAre(2.5, 1));
}

TEST(OutputReader, FindsValuesAnywhereInALongLog) {
  std::string noise;
  while (noise.size() < 2'500'000) noise += "residual = 0.001 {not json}\n";
  const std::string log = "a = 1\n" + noise + "{\n\"b\": 2\n}\n" + noise + "c = 3\n" + noise + "4";
  EXPECT_THAT(Must(Read(log, {"a", "b", "c", ""})), ElementsAre(1, 2, 3, 4));
}

}  // namespace
}  // namespace deopt
