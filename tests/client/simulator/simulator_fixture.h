// A simulator that is a shell script, with a spec and a candidate for it.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "client/simulator/simulator.h"
#include "tests/client/spec/scratch_directory.h"
#include "tests/matchers.h"

namespace deopt {

class SimulatorTest : public testing::Test {
 protected:
  // The script finds the spec's directory in $0.
  void Shell(const std::string& script) { options.command = {"sh", "-c", script, home.path()}; }
  void WriteProgram(const std::filesystem::path& name, const std::string& script) const {
    std::filesystem::permissions(home.Write(name, "#!/bin/sh\n" + script),
                                 std::filesystem::perms::owner_all);
  }
  absl::StatusOr<Simulator> Create() {
    return Simulator::Create(options, spec,
                             [this](const std::string& warning) { warnings.push_back(warning); });
  }
  // The results of one simulator whose runs print these texts.
  std::vector<v1::Result> EvaluatePrinting(const std::vector<std::string>& texts) {
    Shell(R"(cat >/dev/null; cat "$0/text")");
    const Simulator simulator = Must(Create());
    std::vector<v1::Result> results;
    for (const std::string& text : texts) {
      home.Write("text", text);
      results.push_back(simulator.Evaluate(candidate).value());
    }
    return results;
  }
  v1::Result Evaluate() { return Must(Create()).Evaluate(candidate).value(); }
  double Value() {
    const v1::Result result = Evaluate();
    EXPECT_TRUE(result.has_value()) << result.error();
    return result.value();
  }

  ScratchDirectory home;
  std::vector<std::string> warnings;
  SimulatorOptions options{.directory = home.path()};
  v1::SessionSpec spec = Parse<v1::SessionSpec>(R"(
      variables { name: "x" real {} }
      variables { name: "n" integer {} }
      variables { name: "kind" categorical { choices: ["a", "$(b) \"{{x}}\""] } }
      variables { name: "size" categorical { choices: ["1", "2.5"] } })");
  v1::Candidate candidate = Parse<v1::Candidate>("id: 7 x: [0.30000000000000004, 3, 1, 1]");
};

}  // namespace deopt
