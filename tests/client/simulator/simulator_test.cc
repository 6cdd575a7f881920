#include "client/simulator/simulator.h"

#include <sys/stat.h>

#include <cmath>
#include <future>
#include <string>
#include <utility>
#include <vector>

#include "client/spec/spec_file.h"
#include "client/spec/text_file.h"
#include "tests/client/simulator/simulator_fixture.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

TEST_F(SimulatorTest, ValuesArriveExactlyInArgumentsTemplatesAndInput) {
  home.Write("in/deck", "{{{x}}} {{ n }} {{1, 2}} \xb5\r\n");
  options.templates = {"in/deck"};
  Shell(R"({ cat in/deck -; printf %s "$1"; } >"$0/seen"; echo {{x}})");
  options.command.emplace_back("{{kind}}");
  EXPECT_EQ(Value(), 0.1 + 0.2);
  EXPECT_EQ(Must(ReadFile(home.path() / "seen")),
            "{0.30000000000000004} 3 {{1, 2}} \xb5\r\n"
            R"({"x": 0.30000000000000004, "n": 3, "kind": "$(b) \"{{x}}\"", "size": 2.5})"
            "\n$(b) \"{{x}}\"");
}

TEST_F(SimulatorTest, ReadsTheObjectiveAndConstraintsFromAFile) {
  spec.add_constraints()->set_name("a");
  spec.add_constraints()->set_name("b");
  options.objective = "cost";
  options.output = "out/result";
  Shell("echo cost=9; echo b=3 cost=1 a=2 >out/result");
  const v1::Result result = Evaluate();
  EXPECT_EQ(result.candidate_id(), 7);
  EXPECT_EQ(result.value(), 1);
  EXPECT_THAT(result.constraints(), ElementsAre(2, 3));
}

TEST_F(SimulatorTest, AnOldOutputFileIsNeverTakenForAResult) {
  home.Write("case/result", "1");
  options.files = {"case/"};
  options.output = "case/result";
  Shell("true");
  EXPECT_THAT(Evaluate().error(), HasSubstr(R"(no output file "case/result")"));
}

TEST_F(SimulatorTest, AScriptBesideTheSpecRunsInPlaceAndOtherArgumentsAreCopies) {
  home.Write("sim.sh", R"sh(. "$(dirname "$0")/module"; cat "$1"; echo 0 >"$1")sh");
  home.Write("module", "printf 4");
  home.Write("data", "2");
  options.command = {"sh", "sim.sh", "data"};
  EXPECT_EQ(Value(), 42);
  EXPECT_EQ(Must(ReadFile(home.path() / "data")), "2");
}

TEST_F(SimulatorTest, FindsTheProgramRelativeToTheSpec) {
  WriteProgram("bin/sim", "echo 5");
  options.command = {"bin/sim"};
  EXPECT_EQ(Value(), 5);
}

TEST_F(SimulatorTest, CopiesFilesLinksLinksAndDeletesOnlyItsOwn) {
  home.Write("case/a", "1");
  home.Write("case/b", "{{n}}");
  home.Write("mesh/c", "5");
  options.files = {"case"};
  options.templates = {"case/b"};
  options.links = {home.path() / "mesh"};
  Shell(R"(printf %s "$PWD" >"$0/where"; test -L mesh -a ! -L case && cat case/a case/b mesh/c)");
  EXPECT_EQ(Value(), 135);
  EXPECT_FALSE(fs::exists(Must(ReadFile(home.path() / "where"))));
  EXPECT_TRUE(fs::exists(home.path() / "mesh/c"));
}

TEST_F(SimulatorTest, ReportsMistakesBeforeAnyRun) {
  home.Write("deck", "\n{{knd}}");
  home.Write("case/a", "");
  const std::vector<std::pair<SimulatorOptions, std::string>> cases = {
      {{}, "must name a program"},
      {{.command = {"no-such-simulator"}}, R"(cannot find the program "no-such-simulator")"},
      {{.command = {"sh -c true"}}, "each argument as a string of its own"},
      {{.command = {"./deck"}}, "is not executable"},
      {{.command = {"sh", "sim.sh"}}, "cannot find the script"},
      {{.command = {"sh", "{{y}}"}}, R"(simulator.command: "y" in double braces)"},
      {{.command = {"sh"}, .templates = {"deck"}}, R"(deck:2: "knd" in double braces)"},
      {{.command = {"sh"}, .templates = {"none"}}, "simulator.templates: cannot find"},
      {{.command = {"sh"}, .files = {"."}}, "must name each file"},
      {{.command = {"sh"}, .templates = {"case/a"}, .links = {"case"}}, "overlap"},
      {{.command = {"sh"}, .links = {"case"}, .output = "case/a"}, "overlaps"},
      {{.command = {"sh"}, .output = "../a"}, "within the run's directory"},
      {{.command = {"sh"}, .input = "none"}, "simulator.stdin: cannot find"},
      {{.command = {"sh"}, .format = "%g"}, "simulator.format must be one of Python's"},
      {{.command = {"sh"}, .format = "d"}, "simulator.format must suit real numbers"},
      {{.command = {"sh"}, .outputs = {{.name = "a", .file = "../a"}}}, "within the run's"},
      {{.command = {"sh"}, .objective = "a", .outputs = {{.name = "a", .rows = 2}}}, "is a series"},
      {{.command = {"sh"}, .outputs = {{.name = "a", .rows = 2}, {.name = "b", .formula = "a"}}},
       "uses the series"},
      {{.command = {"sh"}, .retries = -1}, "simulator.retries must be"},
      {{.command = {"sh"}, .keep_failed = "deck/failed"}, "deck/failed"},
  };
  for (const auto& [mistake, message] : cases) {
    options = mistake;
    options.directory = home.path();
    EXPECT_THAT(Create(), IsInvalid(message));
  }
}

TEST_F(SimulatorTest, TheSourceDependsOnTheCommandAndTemplatesButNotOnTheirDirectory) {
  home.Write("sim.sh", "");
  options.command = {"sh", "sim.sh", "{{x}}"};
  options.templates = {home.Write("deck", "r = {{x}}\n")};
  const v1::Source source = Must(Create()).source();
  EXPECT_TRUE(source.has_objective() && source.objective().empty());
  EXPECT_EQ(source.digests_size(), 2);
  // As sha256sum gives them, with a zero byte after each word of the command.
  EXPECT_EQ(source.digests().at("the command"),
            "8352a19166431747a8337a078f21b5528ac9ce9c30b33ffdb51e73ffadda8077");
  EXPECT_EQ(source.digests().at(R"(the template "deck")"),
            "81cff5edfdca4265fa05669d5c757fdd23e21ab2faeb9f7b2f7c99450283d3cd");
  options.objective = "gain";
  EXPECT_EQ(Must(Create()).source().objective(), "gain");
}

TEST_F(SimulatorTest, FurtherInputsAndOutputsAddDigestsAndChangeNone) {
  Shell("true");
  options.outputs = {{.name = "a", .field = 1}};
  const v1::Source before = Must(Create()).source();
  options.outputs.insert(options.outputs.begin(), {.name = "b"});
  options.objective = "b";
  options.format = ".9e";
  options.input = home.Write("commands", "{{x}}");
  const v1::Source after = Must(Create()).source();
  for (const auto& [name, digest] : before.digests()) EXPECT_EQ(after.digests().at(name), digest);
  EXPECT_EQ(after.digests_size(), before.digests_size() + 3);
  options.outputs[1].field = 2;
  EXPECT_NE(Must(Create()).source().digests().at(R"(the output "a")"),
            before.digests().at(R"(the output "a")"));
}

TEST_F(SimulatorTest, OutputsThatNothingLimitsAreRecorded) {
  spec.add_constraints()->set_name("plain");
  options.objective = "sum";
  options.outputs = {{.name = "t"},
                     {.name = "v", .file = "out/v", .field = 2, .rows = 2},
                     {.name = "sum", .formula = "t + n * size"}};
  Shell(R"(echo t = 4 plain = 2 ms; printf '0 5\n1 6' >out/v)");
  EXPECT_EQ(Evaluate().DebugString(), Parse<v1::Result>(R"(
      candidate_id: 7 value: 11.5 constraints: 2 units: ["", "ms"]
      outputs { name: "t" values: 4 } outputs { name: "v" values: [5, 6] series: true })")
                                          .DebugString());
  Shell("echo t = 4 plain = 2");
  EXPECT_THAT(Evaluate().error(), HasSubstr(R"(output "v": no output file "out/v")"));
}

TEST_F(SimulatorTest, AVariableThatReachesNothingDrawsAWarning) {
  for (const char* reader : {"read line", "cat /dev/stdin"}) {
    Shell(std::string(reader) + "; echo {{x}}");
    Value();
    EXPECT_THAT(warnings, ElementsAre()) << reader;
  }
  Shell("echo {{x * n}}");
  Value();
  EXPECT_THAT(warnings, ElementsAre(HasSubstr(R"(uses the variables "kind", "size", and the)")));

  options.input = home.Write("commands", "{{size * n:.2f}}");
  options.command = {"cat"};
  EXPECT_EQ(Value(), 7.5);
  EXPECT_THAT(Must(Create()).warnings(), ElementsAre(HasSubstr(R"(variables "x", "kind")")));
}

TEST_F(SimulatorTest, RowsBeyondAnEmptyLineDrawOneWarning) {
  options.outputs = {{.name = "v", .field = 2, .rows = OutputSpec::kAllRows}};
  EvaluatePrinting({"1 2\n\ntotal 3"});
  EXPECT_THAT(warnings, ElementsAre());
  const auto results = EvaluatePrinting({"1 2\n\n3 4\n5", "1 2\n\n3 4\n6"});
  EXPECT_THAT(results[0].outputs(0).values(), ElementsAre(2));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("line 3 looks like another row")));
  for (const std::string gap : {"warning: step\nwas cut\n", "\fPAGE TWO\n\nt v\n---\n"}) {
    warnings.clear();
    EvaluatePrinting({"1 2\n" + gap + "3 4\n5"});
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("looks like another row"))) << gap;
  }
}

TEST_F(SimulatorTest, ANumberTooWideIsAFailureAndRunsNothing) {
  Shell(R"(touch "$0/ran"; echo {{x:3.2f}})");
  EXPECT_THAT(Evaluate().error(), HasSubstr(R"("0.30" is too wide for 3 characters)"));
  EXPECT_FALSE(fs::exists(home.path() / "ran"));
}

TEST_F(SimulatorTest, AFailureHasTheStatusAndTheEndOfStandardError) {
  Shell(R"(echo 1; { echo first; seq 50000; printf 'diverged\033\377'; } >&2; exit 3)");
  EXPECT_THAT(Evaluate().error(), AllOf(HasSubstr("sh exited with status 3"),
                                        HasSubstr("50000\ndiverged??"), Not(HasSubstr("first"))));
  Shell("kill -TERM $$");
  EXPECT_THAT(Evaluate().error(), HasSubstr("killed by signal 15"));
}

TEST_F(SimulatorTest, RetriesInFreshDirectoriesAndKeepsTheFailedOnes) {
  Shell(R"(echo >>mark; echo >>"$0/runs"; test $(cat mark "$0/runs" | wc -l) = 6 && echo 1)");
  options.retries = 2;
  options.keep_failed = "failed";
  EXPECT_THAT(Evaluate().error(), HasSubstr("(kept in " + (home.path() / "failed").string()));
  EXPECT_EQ(Value(), 1);
  int kept = 0;
  for (const auto& run : fs::directory_iterator(home.path() / "failed")) {
    EXPECT_TRUE(fs::exists(run.path() / "mark") && fs::exists(run.path() / "deopt-stderr.txt"));
    ++kept;
  }
  EXPECT_EQ(kept, 4);
}

TEST_F(SimulatorTest, TheFirstLineOfAFailureIsTheSameForEveryRunWithItsCause) {
  Shell(R"(printf '\033[31mno licence\033[0m' >&2; exit 3)");
  options.keep_failed = "failed";
  EXPECT_THAT(Evaluate().error(), AllOf(testing::StartsWith("sh exited with status 3\n"),
                                        testing::EndsWith("stderr: no licence")));
}

TEST_F(SimulatorTest, ANonFiniteObjectiveIsPassedOnButRetriedAndKept) {
  spec.add_constraints()->set_name("margin");
  options.objective = "cost";
  options.retries = 1;
  options.keep_failed = "failed";
  const auto results = EvaluatePrinting({"cost = inf", "cost = 2 margin = Infinity"});
  EXPECT_EQ(results[0].value(), HUGE_VAL);
  EXPECT_THAT(results[0].constraints(), ElementsAre(testing::IsNan()));
  EXPECT_THAT(results[1].constraints(), ElementsAre(HUGE_VAL));
  EXPECT_EQ(std::distance(fs::directory_iterator(home.path() / "failed"), {}), 2);
}

TEST_F(SimulatorTest, AChangedUnitIsNeverComparedInSilence) {
  auto results = EvaluatePrinting({"0", "400ms", "1.2s", "1m2s", "3", "500 ms"});
  EXPECT_THAT(results[2].error(), HasSubstr(R"(unit changed from "400ms" to "1.2s")"));
  EXPECT_TRUE(results[3].has_error() && results[4].has_error());
  EXPECT_EQ(results[5].value(), 500);
  EXPECT_THAT(results[0].units(), ElementsAre());  // Zero says nothing of it.
  EXPECT_THAT(results[5].units(), ElementsAre("ms"));
  EXPECT_EQ(std::exchange(warnings, {}).size(), 1);

  EXPECT_EQ(EvaluatePrinting({"1 second", "2 seconds"})[1].value(), 2);
  EXPECT_THAT(warnings, ElementsAre());
  EXPECT_EQ(EvaluatePrinting({"1 furlong", "2 chains"})[1].value(), 2);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("may have changed")));
}

TEST_F(SimulatorTest, NorIsAUnitThatStandsApartFromItsNumber) {
  struct Case {
    OutputSpec place;
    std::string first;
    std::string rescaled;
  };
  const OutputSpec by_name{.name = "t"};
  const OutputSpec by_field{.name = "t", .field = 2};
  const std::vector<Case> cases = {
      {by_name, "t = 900 ± 3 ms", "t = 1.2 ± 0.1 s"},
      {by_name, "t = 900 +/- 3 kHz", "t = 1.2 +/- 0.1 MHz"},
      {by_name, "t = 900 N mm", "t = 1.2 N m"},
      {by_field, "t 900 ms", "t 1.2 s"},
      {by_field, "t,900,seconds", "t,1.2,hours"},
      {by_field, "t 900 KiB", "t 1.2 MiB"},
      {{.name = "t", .columns = OutputSpec::Columns{3, 5}}, "t 900 mm^2", "t 1.2 m^2"},
      {{.name = "t", .pattern = "t ([0-9.]+)"}, "t 900ms", "t 1.2s"},
  };
  options.objective = "t";
  for (const auto& [place, first, rescaled] : cases) {
    options.outputs = {place};
    const auto results = EvaluatePrinting({first, rescaled, first});
    EXPECT_THAT(results[1].error(), HasSubstr("the unit changed")) << rescaled;
    EXPECT_EQ(results[2].value(), 900) << first;
  }
  // The next cell may be anything.
  options.outputs = {by_field};
  for (const auto& result : EvaluatePrinting({"t 1 uF", "t 1 µF", "t 1 T", "t 1 ok", "t 1 5 mF"})) {
    EXPECT_EQ(result.value(), 1) << result.error();
  }
}

TEST_F(SimulatorTest, ALastLineThatNeverVariesDrawsOneWarning) {
  EvaluatePrinting({"1", "2", "1", "1", "1", "1", "1", "1"});
  EXPECT_THAT(warnings, ElementsAre());
  const std::vector<std::string> texts(7, "cost = 3\nTOTAL RUN TIME: 0 msec\n");
  EvaluatePrinting(texts);
  options.objective = "cost";
  EvaluatePrinting(texts);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr(R"(the last line, "TOTAL RUN TIME: 0 msec")")));
}

TEST_F(SimulatorTest, ACopiedDirectoryLeavesOutWhatHasNoContents) {
  const fs::path folder = home.Write("case/deep/a", "3").parent_path();
  fs::create_symlink(home.Write("elsewhere", "4"), folder / "b");
  fs::create_symlink("user@host.123", folder / ".#a");
  fs::create_symlink("loop", folder / "loop");
  fs::create_symlink("../..", folder / "up");
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), S_IRWXU), 0);
  options.files = {"case"};
  Shell("cat $(find case ! -type d | sort)");
  EXPECT_EQ(Value(), 34);

  options.files = {"case/deep/pipe"};
  EXPECT_THAT(Create().status().message(), HasSubstr("simulator.files must name files or"));
}

TEST_F(SimulatorTest, AHugeOutputFileIsRefused) {
  options.output = "out";
  Shell("truncate -s 5G out; echo 1 >>out");
  EXPECT_THAT(Evaluate().error(), HasSubstr(R"(in "out": an output file must be at most 1 GiB)"));
}

TEST_F(SimulatorTest, ThreadsRunATemplatedProgramSideBySide) {
  WriteProgram("sim", "echo {{n}}");
  options.templates = {"sim"};
  options.command = {"./sim"};
  const Simulator simulator = Must(Create());
  std::vector<std::future<std::optional<v1::Result>>> results;
  for (int n = 0; n < 32; ++n) {
    candidate.set_x(1, n);
    results.push_back(std::async(
        std::launch::async, [&simulator, own = candidate] { return simulator.Evaluate(own); }));
  }
  for (int n = 0; n < 32; ++n) {
    const v1::Result result = results[n].get().value();
    EXPECT_TRUE(result.has_value() && result.value() == n) << result.DebugString();
  }
}

TEST(FilterExample, NgspiceAgreesWithTheCircuitsTransferFunction) {
  const SpecFile file = Must(LoadSpecFile(DEOPT_EXAMPLES "/filter/filter.toml"));
  const Simulator simulator = Must(Simulator::Create(file.simulator.value(), file.spec));
  const auto result =
      simulator.Evaluate(Parse<v1::Candidate>("x: [3e-9, 11e-6, 5e-9, 12e-6, 3e-9]"));
  // The ladder's chain matrices give -31.986 dB at 2 MHz, where -35 dB is required.
  EXPECT_NEAR(result.value().value(), 1 - 31.986 / 35, 1e-4) << result.value().error();
}

}  // namespace
}  // namespace deopt
