#include "client/simulator/output_plan.h"

#include <array>
#include <cmath>
#include <random>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "client/spec/spec_file.h"
#include "tests/matchers.h"

namespace deopt {
namespace {

// The numbers of the output "y" with these keys in `text`, or why there are none.
std::string Extracted(const std::string& keys, std::string_view text, size_t piece = SIZE_MAX) {
  const absl::StatusOr<SpecFile> file = ParseSpecFile(
      fmt::format("output = [{{ name = 'y', {} }}]\n[simulator]\ncommand = ['true']", keys), ".");
  if (!file.ok()) return std::string(file.status().message());
  const auto plan = OutputPlan::Create(*file->simulator, file->spec, VariableTable(file->spec));
  if (!plan.ok()) return std::string(plan.status().message());
  OutputCollector collector(*plan);
  for (; !text.empty(); text.remove_prefix(std::min(piece, text.size()))) {
    collector.AppendStandardOutput(text.substr(0, piece));
  }
  const absl::StatusOr<Found> found = collector.Finish("", {}, {}).front().found;
  if (!found.ok()) return std::string(found.status().message());
  return fmt::to_string(fmt::join(found->values, " "));
}

struct Extraction {
  std::string keys;
  std::string text;
  std::string expected;
};

void ExpectNumbers(const std::vector<Extraction>& cases) {
  for (const auto& [keys, text, numbers] : cases) {
    EXPECT_EQ(Extracted(keys, text), numbers) << keys << "\n" << text;
  }
}

void ExpectRefusals(const std::vector<Extraction>& cases) {
  for (const auto& [keys, text, message] : cases) {
    EXPECT_THAT(Extracted(keys, text), testing::HasSubstr(message)) << keys << "\n" << text;
  }
}

TEST(Outputs, AreFoundByLineAndField) {
  const std::string twice = "RESULT\n1 2 3\nRESULT x\n\n a b\n\n4 5D1,-6;7\n";
  ExpectNumbers({
      {"field = 2", "\n 1 2\n3 4", "2"},
      {"after = 'RESULT', line = 2, field = 2", twice, "50"},
      {"after = 'RESULT', line = 2, field = -2", twice, "-6"},
      {"after = 'mass'", "total mass\n\n  2.95E+03\n", "2950"},
      {"after = 'Energy', line = 0", "Energy = -1.5 eV\n7", "-1.5"},
      {"after = 'total', line = 0, field = 1", "total,5,6", "5"},
      {"after = 'T1', line = 0, field = 1", "T1 3.5\nT10 7.5", "3.5"},
      {"field = 3", "1,,3", "3"},
      {"field = 2", "1\t\t3\t\t4", "3"},
      {"field = 2", "\"left, top\",2.5", "2.5"},
      {"field = 2", "1,5;2,5e1", "25"},
      {"field = 2", "1,5\t2,5", "2.5"},
      {"field = 2", "1,500;2,250", "2.25"},
      {"field = 1, line = 2", "step,count\n1,5", "1"},
      {"field = 1", "1.5 2.0-3.0", "1.5"},
      {"field = 3", "*** mass 1.5", "1.5"},
      {"field = 6", "Re 2 x 10^6 Cd 0.5", "0.5"},
      {"field = 2", "fins 4 x 10µm", "4"},
      {"field = 2", "range 100 m 9.58 s", "100"},
      {"field = 2", "01.02.2024 0.15+003", "150"},
      {"columns = [11, 20]", "-1.234E+01-5.678E+00", "-5.678"},
      {"columns = [6, 10]", "1.2345.678*****", "5.678"},
      {"columns = [4, 6]", "µm 1.5", "1.5"},
  });
}

TEST(Outputs, AreFoundUnderATitle) {
  ExpectNumbers({
      {"header = 'v'", "t,v\n0,1.5\n1,2", "1.5"},
      {"header = 'v'", "Plot of v\nsep=;\n\"t\";\"v\"\n0;1,5", "1.5"},
      {"header = 'v'", "t,v\n0,\"1,5\"", "1.5"},
      {"header = 'v'", "t\tnote\tv\n0\t\t3", "3"},
      {"header = 'v'", "# t V\n-----\n0 4", "4"},
      {"header = 'v', line = 2", "t v\ns volts\n0 4", "4"},
      {"header = 'v'", "| t | v |\n|---|---|\n| 0 | 4 |", "4"},
      {"header = 'v'", "t u v\n0 **** 4", "4"},
      {"header = 'peak load'", "case no.   peak load\n   1    7.5", "7.5"},
      {"header = 'v', after = 'case 2'", "t v\n0 1\ncase 2\nt v\n0 2\ncase 3\nt v\n0 3", "2"},
  });
}

TEST(Outputs, ASeriesEndsWhereItsTableDoes) {
  const std::string all = "field = 2, rows = 'all'";
  for (const std::string end :
       {"", "\n9 9", "total 9", "------", "************", "3 rows in all", ";;"}) {
    EXPECT_EQ(Extracted(all, "1 3\n2 -4\n" + end), "3 -4") << end;
  }
  const std::vector<std::pair<std::string, std::string>> reductions = {
      {"max", "3"},   {"min", "-4"}, {"max-abs", "4"},
      {"mean", "0"},  {"sum", "0"},  {"rms", "2.5495097567963922"},
      {"first", "3"}, {"last", "0"}};
  for (const auto& [reduce, number] : reductions) {
    const std::string keys = fmt::format("{}, reduce = '{}'", all, reduce);
    EXPECT_EQ(Extracted(keys, "1 3\n2 -4\n3 1\n4 0"), number) << reduce;
    EXPECT_EQ(Extracted(keys, "1 NaN\n2 1\n3 NaN"), "nan") << reduce;
  }
  ExpectNumbers({{"field = -1, rows = 2", "top 1\n\nleft beam 2\nx 3", "1 2"},
                 {"header = 'v', rows = 'all'", "t,v\r\r\n0,1\r\r\n1,2\r\r\n\r\r\n2,3", "1 2"},
                 {"rows = 'all'", "1\r2\r\r3", "1 2"}});
}

TEST(Outputs, ASeriesGoesOnOverPages) {
  // As ngspice prints it.
  const std::string heading = "Index   time   v(1)\n-------------------\n";
  const std::string first = "Transient\n-------------------\n" + heading + "0\t0.0\t5\n1\t0.1\t6\n";
  const std::string pages = first + "\f\n" + heading + "2\t0.2\t7\n\n\f" + heading + "3\t0.3\t8\n";
  const std::string tables = first + "\f\n" + heading + "0\t0.0\t7\n1\t0.1\t8\n";
  const std::string other = first + "\f\nIndex   time   v(2)\n----\n2\t0.2\t7\n";
  const std::string below_title = "after = 'Transient', line = 4, field = 3, rows = 'all'";
  const std::string below_header = "after = 'Index', line = 2, field = 3, rows = 'all'";
  ExpectNumbers({{below_title, pages, "5 6 7 8"},
                 {below_header, pages, "5 6 7 8"},
                 {"header = 'v(1)', rows = 'all'", pages, "5 6 7 8"},
                 {"header = 'v(1)', rows = 4", pages, "5 6 7 8"},
                 {"after = 'Transient', header = 'v(1)', rows = 'all'", pages, "5 6 7 8"},
                 {"after = 'Index', header = 'v(1)', rows = 'all'", pages, "5 6 7 8"},
                 {below_title, tables, "5 6"},
                 {below_header, tables, "7 8"},
                 {below_title, other, "5 6"},
                 {below_header, other, "7"},
                 {"after = 'T', header = 'v', rows = 'all'",
                  "Run\nT\nt v\n+9D-1 5\n+1D0 6\n\fRun\nT\nt v\n+2D0 7", "5 6 7"},
                 {"after = 'R', field = 2, rows = 'all'", "\fR\n10 4\n\fR\n11 2", "2"},
                 {"after = 'R', rows = 'all'", "R\n1\n2\n\fR\n3\n4", "3 4"},
                 {"field = 2, rows = 'all'", "1 5\n2 6\n\n\f\n100 200", "5 6"},
                 {"field = 2, rows = 'all'", "3 5\n2 6\f\n\f1 7", "5 6 7"},
                 {"after = 'R', rows = 'all'", "R\n2\n1\n\fR\n3\n4", "3 4"},
                 {"rows = 3", "2\n1\n\f\n0", "2 1 0"}});
  ExpectRefusals({{"header = 'v(1)', rows = 'all'", tables, "both have the header"},
                  {"after = 'Transient', header = 'v(1)', rows = 4", tables, "only 2 of the 4"}});
}

TEST(Outputs, OnlyAReducedSeriesMayBeOfAnyLength) {
  std::string table;
  for (int row = 0; row <= OutputSpec::kLongestSeries; ++row) table += "1\n";
  EXPECT_EQ(Extracted("field = 1, rows = 'all', reduce = 'sum'", table), "20001");
  ExpectRefusals({{"field = 1, rows = 'all'", table, "at most 20000 numbers"}});
}

TEST(Outputs, ADoubtfulTableIsRefusedWithItsText) {
  const std::string all = "field = 2, rows = 'all'";
  ExpectRefusals({
      {"after = 'RESULT'", "a\nNo licence\n",
       R"(output "y" in standard output: no line holds "RESULT"; it ends with "No licence")"},
      {"after = 'R'", "R\n1\nR\n", "no non-empty line 1 down from line 3"},
      {"after = 'R'", "R\n1 2", R"(line 2 has "1 2": it has several numbers)"},
      {"field = 3", "1 2", "it has no field 3, only 2"},
      {"field = 2", "1,,3", "it is empty"},
      {"field = 2", "1 n/a", R"(cannot use "n/a")"},
      {"field = 2", "-1.2E+01-5.6E+00 7", "numbers touch"},
      {"field = 2", "1.2345.678 7", "numbers touch"},
      {"field = -2", "7 1.5******", "numbers touch"},
      {"field = 3", "1 ******** 7 8", "stars stand for"},
      {"field = 1", "1,5", "a comma may part fields"},
      {"field = 1", "1,234.5", "a comma may part fields"},
      {"field = 2", "1,5 2,5", "a comma may be part of a number"},
      {"field = 2", "total 1,234.5", "a comma may be part of a number"},
      {"field = 1", "1 234,5;2", "a blank may be part of a number"},
      {"field = 1", "1,500\t2", "decimals or thousands"},
      {"field = 1", "1.500;2,5", "decimals or thousands"},
      {"field = 1", "1.234,5;2", "cannot use"},
      {"columns = [1, 6]", "******", "did not fit its column"},
      {"columns = [3, 6]", " -1.25", "only a part of a number"},
      {"columns = [1, 4]", "1.25E-03", "only a part of a number"},
      {"columns = [1, 4]", "1.2567 8", "only a part of a number"},
      {"columns = [9, 12]", "1.25", "it is empty"},
      {"header = 'v'", "t,u\n1,2", R"(no line has the title "v")"},
      {"header = 'v'", "t,v\n0,1,5", "do not match those of the header"},
      {"header = 'v'", "v v\n1 2", "several columns"},
      {"header = 'v'", "t v\n0 1\n\nt v\n0 2", "lines 1 and 4 both have the header"},
      {all, "1 3\n2 ****\n3 5", R"(line 2 has "2 ****")"},
      {all, "1 3\n***\n3 5", "line 2 has"},
      {all, "1 3\n2 diverged\n3 5", "line 2 has"},
      {all, "1 3.0\n2-4.0\n3 5", "numbers touch"},
      {all, "1 3 9\n2 9", "it has 2 fields, but the first row has 3"},
      {"field = 3, rows = 2", "1,about 0.5,7\n2,1.5,8", "it has 3 fields, but the first row has 4"},
      {all, "1 3ms\n2 4s", "units are not converted"},
      {all, "1 400 ms\n2 1.2 s", R"(the numbers before have "ms")"},
      {"field = 2, rows = 3", "1 3\n2 4", "only 2 of the 3 rows"},
      {"field = 1", std::string(2 << 20, '1'), "over 1 MiB long"},
  });
}

TEST(Outputs, APartOfANumberOrANeighbourOfItIsRefused) {
  ExpectRefusals({
      {"field = 2", "1\t\t3\t4", "an empty cell"},
      {"field = 2", "1 1.5 E+02", "its exponent"},
      {"field = 1", "1.5 x 10^-3", "its power of ten"},
      {"pattern = 'e=([0-9.]+)'", "e=1.5 × 10⁻³", "its power of ten"},
      {"pattern = 'e=([0-9.]+)'", "e=1.5f-3", "a part of a number"},
      {"pattern = 'real ([0-9.]+)'", "real 1m30.500s", "a part of a time"},
      {"pattern = 'real ([0-9.]+)'", "real 1 min 30 s", "a part of a time"},
      {"pattern = 'real ([0-9.]+)'", "real 1:30", "a part of a time"},
      {"columns = [1, 7]", " 1.5E+02-2.0E+00", "a part of a number"},
      {"columns = [1, 4]", "0.15-103", "a part of a number"},
      {"header = 'disp'", "   disp  max stress\n0   1.5       200.0", "do not match"},
      {"header = 's'", "n   s\n1  10\n\nn     s\n1  9000", "both have the header"},
  });
}

TEST(Outputs, AreFoundByPattern) {
  const std::string log = "step 1: e=3.5D0 (caf\xe9)\nstep 2: e=2, e=1.5\n";
  ExpectNumbers({{R"(pattern = 'e=([^\s,]+)')", log, "1.5"},
                 {R"(pattern = 'e=([^\s,]+)', rows = 'all')", log, "3.5 2 1.5"},
                 {R"(pattern = 'e=([^\s,]+)', rows = 2)", log, "2 1.5"},
                 {R"(pattern = '^step (\d).*caf.\)$')", log, "1"},
                 {R"(pattern = 'e=(\S+)')", std::string(3 << 20, ' ') + "e=4 ", "4"}});
  ExpectRefusals({{R"(pattern = 'e=([\d.]+)')", "e=1.5e-3", "only a part of a number"},
                  {R"(pattern = 'e=(\d+)')", "e=1,5", "only a part of a number"},
                  {R"(pattern = 'e.*?([\d.]+)')", "e = -1.5", "only a part of a number"},
                  {R"(pattern = 'e.*(\d+)')", "e = 125", "only a part of a number"},
                  {R"(pattern = 'e=(\S+)')", "e=1\ne=****", R"(line 2 has "e=****")"},
                  {R"(pattern = 'e=(\d)?')", "e=", "it is empty"},
                  {"pattern = 'e=(.)'", "f=1", "no line matches"},
                  {"pattern = 'e=.'", "", "must have one group"},
                  {"pattern = 'e=(.'", "", "is not valid"},
                  {R"(pattern = 'e\n(.)')", "", "within one line"}});
}

TEST(Outputs, AreFoundByPathInJson) {
  const std::string json = R"([INFO] starting {now}
      {"r": {"modes": [{"f": 9}]}}
      result: {"note": "a \"}\" b", "f": 7,
       "r": {"modes": [{"f": 1.5D0, "g": [NaN]}, {"f": "2 Hz",}], "a.b": [3, -4], "\u00b5": 5}}
      {"progress": 1})";
  ExpectNumbers({{"path = 'r.modes[0].f'", json, "1.5"},
                 {"path = 'r.modes[0].g[0]'", json, "nan"},
                 {"path = 'f'", json, "7"},
                 {"path = 'r.µ'", json, "5"},
                 {R"(path = 'r["a.b"]', rows = 'all')", json, "3 -4"},
                 {R"(path = 'r["a.b"]', rows = 1)", json, "3"},
                 {R"(path = 'r["a.b"]', reduce = 'max-abs')", json, "4"},
                 {"path = 'm[*].f', rows = 'all'", R"({"m": [{"f": 1}, {"f": 2}]})", "1 2"},
                 {"path = '[1].f'", R"([{"f": 1}, {"f": 2}])", "2"},
                 {"path = 'f'", R"({"f": 1, "f": 2})", "2"}});
  ExpectRefusals({
      {"path = 'r.modes[2].f'", json, R"(the JSON has no "r.modes[2].f")"},
      {"path = 'r.mode'", json, R"(beside the keys "modes")"},
      {"path = 'r.modes'", json, "it is not one number"},
      {"path = 'f.g'", json, "the path leads no further"},
      {"path = 'f'", R"({"f": null})", R"(has "null")"},
      {"path = 'f'", R"({"f": 1,5})", "broken"},
      {"path = 'f'", "{\"f\": 1}\n{\"f\": 2.5", "cut short"},
      {"path = 'f'", "{\"a\" 1,\n \"b\": {\"f\": 2}}\n", "JSON"},
      {"path = 'm[*].f', rows = 'all'", R"({"m": [{"f": 1}, {}, {"f": 2}]})",
       "one of its elements"},
      {"path = 'm[*].f', rows = 'all'", R"({"m": [{"f": 1}, {}]})", "one of its elements"},
      {"path = 'm[-1]'", "", "path must be"},
      {"path = 'm[*]'", "", "only with `rows`"},
  });
}

TEST(Outputs, KeysThatDoNotGoTogetherAreRefused) {
  ExpectRefusals({{"colums = 1", "", R"(did you mean "columns"?)"},
                  {"field = 0", "", "output.field must count from 1"},
                  {"field = 1, header = 'a'", "", "output.header does not go with field"},
                  {"pattern = '(.)', after = 'a'", "", "output.after does not go with pattern"},
                  {"formula = '1', file = 'a'", "", "output.file does not go with formula"},
                  {"line = 0", "", "may be 0 only with `after`"},
                  {"line = -1", "", "must be at least 0"},
                  {"columns = [5, 2]", "", "must be at least 5, got 2"},
                  {"field = 1, reduce = 'max'", "", "needs `rows`"},
                  {"rows = 'any'", "", R"(must be a count or "all")"},
                  {"after = ''", "", "must not be empty"},
                  {"formula = 'y + 1'", "", R"(output "y": in the formula)"}});
}

TEST(Outputs, ASuffixMeansWhatTheSpecSays) {
  const auto expect = [](const std::string& suffixes,
                         const std::vector<std::pair<std::string, std::string>>& cases) {
    const std::string key = fmt::format("suffixes = '{}'", suffixes);
    for (const auto& [printed, number] : cases) {
      for (const auto& [keys, text] : std::vector<std::pair<std::string, std::string>>{
               {"", "y = " + printed + " at=3"},
               {", line = 1", printed},
               {", columns = [1, 20]", printed},
               {", pattern = 'is (.*)'", "it is " + printed},
               {", path = 'a'", R"({"a": ")" + printed + "\"}"}}) {
        const std::string read = Extracted(key + keys, text);
        EXPECT_EQ(read.starts_with("output") ? "refused" : read, number) << key << text << read;
      }
    }
  };
  expect("spice", {{"5.025K", "5025"},
                   {"-929.2278u", "-0.0009292278"},
                   {"1.Meg", "1000000"},
                   {"2M", "0.002"},
                   {"2mil", "5.08e-05"},
                   {"-.5MIL", "-1.27e-05"},
                   {"1e3k", "1000000"},
                   {"10uF", "1e-05"},
                   {"3F", "3e-15"},
                   {"4µ", "4e-06"},
                   {"2t", "2000000000000"},
                   {"5V", "5"},
                   {"5A", "5"},
                   {"300 K", "300"},
                   {"1e99999999999k", "inf"},
                   {"4k7", "refused"},
                   {"1Meg2", "refused"},
                   {"1k/2", "refused"},
                   {"1.5 k", "refused"},
                   {"3a", "refused"},
                   {"3x", "refused"},
                   {"3microns", "refused"}});
  expect("si",
         {{"2M", "2000000"},   {"2m", "0.002"},      {"2 m", "2"},        {"2m/s", "2"},
          {"2mm", "0.002"},    {"1.5 kHz", "1500"},  {"1.5 k", "1500"},   {"4.7µF", "4.7e-06"},
          {"3kΩ", "3000"},     {"5cm", "0.05"},      {"5Pa", "5"},        {"5hPa", "500"},
          {"3dB", "3"},        {"3min", "3"},        {"300 K", "300"},    {"2 passed", "2"},
          {"2 at last", "2"},  {"2 as before", "2"}, {"2 f(x)", "2"},     {"5K", "refused"},
          {"1Meg", "refused"}, {"5mm2", "refused"},  {"100R", "refused"}, {"4k7", "refused"}});
  expect("units", {{"300K", "300"},
                   {"2m", "2"},
                   {"1.5 k", "1.5"},
                   {"4k7", "refused"},
                   {"2 million", "refused"}});
  ExpectRefusals({{"suffixes = 'eng'", "", R"(output.suffixes must be "spice" or "si" or "units")"},
                  {"formula = '1', suffixes = 'si'", "", "suffixes does not go with formula"}});
}

TEST(Outputs, AMultiplierIsNeverCutOff) {
  ExpectRefusals({{"pattern = 'z ([0-9.]+)'", "z 5.025K", "leaves out what may be a multiplier"},
                  {"columns = [1, 3]", "1.5k", "leaves out"},
                  {"columns = [1, 4], suffixes = 'spice'", "1.5Meg", "leaves out"}});
  ExpectNumbers({{"pattern = 'z ([0-9.]+)', suffixes = 'units'", "z 300K", "300"},
                 {"pattern = 'z ([0-9.]+)K'", "z 300K", "300"},
                 {"pattern = 'z ([0-9.]+)'", "z 3V", "3"}});
}

TEST(Outputs, AMultiplierRoundsAsItsExponentDoes) {
  const std::vector<std::tuple<std::string, std::string, int>> multipliers = {
      {"spice", "f", -15}, {"spice", "P", -12}, {"spice", "n", -9},  {"spice", "u", -6},
      {"spice", "M", -3},  {"spice", "K", 3},   {"spice", "Meg", 6}, {"spice", "g", 9},
      {"si", "a", -18},    {"si", "μ", -6},     {"si", "M", 6},      {"si", "P", 15}};
  std::mt19937 random(1);
  for (int trial = 0; trial < 600; ++trial) {
    const auto& [suffixes, suffix, power] = multipliers[trial % multipliers.size()];
    const std::string digits =
        fmt::format("{}.{}", static_cast<int>(random() % 1999) - 999, random());
    const std::string text = fmt::format("1 {0}{1}\n2 {0}e{2}", digits, suffix, power);
    EXPECT_EQ(Extracted(fmt::format("field = 2, rows = 2, suffixes = '{}'", suffixes), text),
              fmt::format("{0} {0}", std::stod(fmt::format("{}e{}", digits, power))))
        << text;
    const auto mils = random();
    EXPECT_EQ(Extracted("suffixes = 'spice'", fmt::format("y = {}mil", mils)),
              fmt::to_string(std::stod(fmt::format("{}e-7", 254 * mils))));
  }
}

TEST(Outputs, ALoneMarkIsATitleOnlyIfEachCellLiesUnderItsOwn) {
  const std::string table =
      "#           v(c)       i(vcc)     i(Vcc)\n 27.        1.5372     ??        -0.0034537\n";
  ExpectNumbers({{"header = 'v(c)'", table, "1.5372"},
                 {"header = 'i(Vcc)'", table, "-0.0034537"},
                 {"header = 'v'", "#   t   v\n    1   2", "2"}});
  ExpectRefusals({{"header = 'v'", "# t v\n1 2 3", "do not match"},
                  {"header = 'v'", "#   t   v\n    1   2   3", "do not match"},
                  {"header = 'v'", "#  t  v\n1.25 2.25 3.25", "do not match"}});
}

std::string AsUtf16(std::string_view ascii) {
  std::string bytes = "\xFF\xFE";
  for (const char letter : ascii) bytes += {letter, '\0'};
  return bytes;
}

std::string OneOf(std::mt19937& random, const std::vector<std::string>& words) {
  return words[random() % words.size()];
}

// Four rows of three numbers, of which the one at `damaged` is stars or touches the one before.
std::string InRandomDialect(std::mt19937& random, const std::array<double, 12>& numbers,
                            size_t damaged) {
  const std::string delimiter = OneOf(random, {" ", "    ", ",", ", ", ";", "\t"});
  const std::string mark = delimiter == ";" || delimiter == "\t" ? OneOf(random, {".", ","}) : ".";
  const std::string exponent = OneOf(random, {"e", "E", "D"});
  const std::string end = OneOf(random, {"\n", "\r\n", "\r"});
  std::string text = fmt::format("Run 7{0}{0}c0{1}c1{1}c2{0}", end, delimiter);
  for (size_t cell = 0; cell < numbers.size(); ++cell) {
    const std::string plain =
        OneOf(random, {fmt::format("{:.4f}", numbers[cell]), fmt::format("{:.7e}", numbers[cell])});
    std::string spelt = absl::StrReplaceAll(plain, {{".", mark}, {"e", exponent}});
    const bool touches = cell == damaged && cell % 3 > 0 && random() % 2 == 0;
    if (cell == damaged && !touches) spelt = "********";
    text += (cell % 3 == 0 || touches ? "" : delimiter) + spelt + (cell % 3 == 2 ? end : "");
  }
  return text + OneOf(random, {"", "END", end + "1 2 3"});
}

// Whatever the dialect, a table gives its own numbers. Damaged, it gives them or a miss.
TEST(Outputs, RandomTablesAreReadExactlyOrNotAtAll) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 1500; ++trial) {
    std::array<double, 12> numbers{};
    for (double& number : numbers) number = (static_cast<int>(random() % 4001) - 2000) / 16.0;
    const size_t damaged = trial % 2 == 0 ? SIZE_MAX : random() % numbers.size();
    const std::string text = InRandomDialect(random, numbers, damaged);
    const int column = trial % 3;
    std::string keys = OneOf(random, {fmt::format("header = 'c{}'", column),
                                      fmt::format("after = 'c0', field = {}", column + 1),
                                      fmt::format("line = 3, field = {}", column - 3)});
    keys += OneOf(random, {", rows = 4", ", rows = 'all'"});
    const std::string bytes = OneOf(random, {text, "\xEF\xBB\xBF" + text, AsUtf16(text)});
    const std::string read = Extracted(keys, bytes, 1 + (random() % 50));
    if (damaged != SIZE_MAX && read.starts_with("output \"y\"")) continue;
    EXPECT_EQ(read, fmt::format("{} {} {} {}", numbers[column], numbers[column + 3],
                                numbers[column + 6], numbers[column + 9]))
        << keys << "\n"
        << text;
  }
}

}  // namespace
}  // namespace deopt
