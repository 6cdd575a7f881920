// Compares the CPU time per evaluation of `deopt run` with that of pagmo's `de` and `sade`.
//
// Both run DE/rand/1/bin with F = 0.5 and CR = 0.9, or jDE, with 100 members, on the same
// problem and bounds, for the same number of evaluations. deopt's time is that of
// its whole process, with start-up and every thread. pagmo's is that of making and
// evolving a population in this process.
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <exception>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include <CLI/CLI.hpp>
#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <pagmo/algorithm.hpp>
#include <pagmo/algorithms/de.hpp>
#include <pagmo/algorithms/sade.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>
#include <pagmo/problems/ackley.hpp>
#include <pagmo/problems/rastrigin.hpp>
#include <pagmo/problems/rosenbrock.hpp>

namespace deopt {
namespace {

constexpr unsigned kPopulation = 100;
constexpr double kF = 0.5;
constexpr double kCr = 0.9;
constexpr unsigned kSeed = 1;

struct Options {
  std::string binary = DEOPT_BINARY;
  double min_ratio = 15;
  double min_jde_ratio = 8;
  int repeats = 1;
};

enum class Method : uint8_t { kClassic, kJde };

struct Case {
  std::string name;
  pagmo::problem problem;
  unsigned budget;
};

// Each budget keeps pagmo busy for some ten seconds, and deopt for far longer than its start-up.
std::vector<Case> Cases() {
  return {
      {"rosenbrock", pagmo::problem(pagmo::rosenbrock(30)), 8'000'000},
      {"rastrigin", pagmo::problem(pagmo::rastrigin(30)), 5'000'000},
      {"ackley", pagmo::problem(pagmo::ackley(30)), 8'000'000},
      {"rosenbrock", pagmo::problem(pagmo::rosenbrock(1000)), 200'000},
      {"rastrigin", pagmo::problem(pagmo::rastrigin(1000)), 120'000},
      {"ackley", pagmo::problem(pagmo::ackley(1000)), 120'000},
  };
}

struct Measurement {
  double cpu_seconds = 0;
  uint64_t evaluations = 0;
  double best = 0;

  double NanosecondsEach() const { return 1e9 * cpu_seconds / static_cast<double>(evaluations); }
};

struct ProcessResult {
  std::string output;
  double cpu_seconds = 0;
};

double Seconds(const timeval& time) {
  return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
}

using File = std::unique_ptr<FILE, decltype([](FILE* file) { std::fclose(file); })>;

File TemporaryFile() {
  File file(std::tmpfile());
  if (!file) throw std::system_error(errno, std::generic_category(), "tmpfile");
  return file;
}

std::string Contents(const File& file) {
  std::fseek(file.get(), 0, SEEK_SET);
  std::string text;
  for (int c = std::fgetc(file.get()); c != EOF; c = std::fgetc(file.get())) {
    text.push_back(static_cast<char>(c));
  }
  return text;
}

// Runs `command` to its end. Throws unless it succeeds.
ProcessResult RunProcess(std::vector<std::string> command) {
  std::vector<char*> argv(command.size() + 1);
  std::ranges::transform(command, argv.begin(), [](std::string& word) { return word.data(); });
  // An empty environment, since DEOPT_SERVER would move the work out of the measured process.
  const std::array<char*, 1> environment = {nullptr};

  const File output = TemporaryFile();
  const File errors = TemporaryFile();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(output.get()), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(errors.get()), STDERR_FILENO);
  pid_t pid = 0;
  const int error = posix_spawn(&pid, argv[0], &actions, nullptr, argv.data(), environment.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category(), command[0]);

  int status = 0;
  rusage usage{};
  if (wait4(pid, &status, 0, &usage) != pid || status != 0) {
    throw std::runtime_error(
        fmt::format("{} failed:\n{}", fmt::join(command, " "), Contents(errors)));
  }
  return {Contents(output), Seconds(usage.ru_utime) + Seconds(usage.ru_stime)};
}

Measurement MeasureDeopt(const Case& test, Method method, const std::string& binary) {
  const auto [lower, upper] = test.problem.get_bounds();
  const ProcessResult process = RunProcess({
      binary,
      "run",
      "--problem=" + test.name,
      fmt::format("--dim={}", lower.size()),
      fmt::format("--bounds={}:{}", lower[0], upper[0]),
      method == Method::kJde ? "--algorithm=jde" : "--algorithm=de/rand/1/bin",
      fmt::format("--set=population={}", kPopulation),
      fmt::format("--set=f={}", kF),
      fmt::format("--set=cr={}", kCr),
      fmt::format("--budget={}", test.budget),
      fmt::format("--seed={}", kSeed),
      "--json",
  });
  const auto result = nlohmann::json::parse(process.output);
  return {.cpu_seconds = process.cpu_seconds,
          .evaluations = result.at("evaluations").get<uint64_t>(),
          .best = result.at("best").at("value").get<double>()};
}

Measurement MeasurePagmo(const Case& test, Method method) {
  constexpr unsigned kRand1Bin = 7;
  constexpr double kNoEarlyStop = 0;
  constexpr unsigned kJdeAdaptation = 1;
  constexpr bool kMemory = false;
  const unsigned generations = test.budget / kPopulation - 1;
  const pagmo::algorithm algorithm =
      method == Method::kJde
          ? pagmo::algorithm(pagmo::sade(generations, kRand1Bin, kJdeAdaptation, kNoEarlyStop,
                                         kNoEarlyStop, kMemory, kSeed))
          : pagmo::algorithm(
                pagmo::de(generations, kF, kCr, kRand1Bin, kNoEarlyStop, kNoEarlyStop, kSeed));
  const std::clock_t start = std::clock();
  const pagmo::population population =
      algorithm.evolve(pagmo::population(test.problem, kPopulation, kSeed));
  return {.cpu_seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC,
          .evaluations = population.get_problem().get_fevals(),
          .best = population.champion_f()[0]};
}

// Prints the row of one case and returns pagmo's time over deopt's.
double Compare(const Case& test, Method method, const Options& options) {
  std::vector<Measurement> our_runs;
  std::vector<Measurement> their_runs;
  for (int i = 0; i < options.repeats; ++i) {
    our_runs.push_back(MeasureDeopt(test, method, options.binary));
    their_runs.push_back(MeasurePagmo(test, method));
  }
  const Measurement ours = std::ranges::min(our_runs, {}, &Measurement::NanosecondsEach);
  const Measurement theirs = std::ranges::min(their_runs, {}, &Measurement::NanosecondsEach);
  const double ratio = theirs.NanosecondsEach() / ours.NanosecondsEach();

  fmt::print("{:<11}{:>5}", test.name, test.problem.get_nx());
  for (const Measurement& side : {ours, theirs}) {
    fmt::print(" |{:>12}{:>10.1f}{:>11.3g}", side.evaluations, side.NanosecondsEach(), side.best);
  }
  fmt::print(" |{:>6.1f}\n", ratio);
  std::fflush(stdout);
  return ratio;
}

bool CompareAll(Method method, const Options& options) {
  const bool jde = method == Method::kJde;
  const double goal = jde ? options.min_jde_ratio : options.min_ratio;
  fmt::print("\n{}: CPU time per evaluation, the least of {} run(s) on each side\n",
             jde ? "jDE" : "DE/rand/1/bin", options.repeats);
  fmt::print("{:16} |{:^33} |{:^33} |\n", "", "deopt, whole process", "pagmo");
  fmt::print("{0:<11}{1:>5} |{2} |{2} | ratio\n", "problem", "D",
             fmt::format("{:>12}{:>10}{:>11}", "evaluations", "ns each", "best"));
  double least = std::numeric_limits<double>::infinity();
  for (const Case& test : Cases()) least = std::min(least, Compare(test, method, options));

  const bool passed = least >= goal;
  fmt::print("{}: the least ratio is {:.2f}, and {} is required\n", passed ? "PASS" : "FAIL", least,
             goal);
  return passed;
}

}  // namespace
}  // namespace deopt

int main(int argc, char** argv) {
  deopt::Options options;
  CLI::App app("Compares the CPU time per evaluation of `deopt run` with pagmo's.");
  app.option_defaults()->always_capture_default();
  app.add_option("--binary", options.binary, "The deopt program");
  app.add_option("--min-ratio", options.min_ratio, "Exit with status 1 if a ratio is below this");
  app.add_option("--min-jde-ratio", options.min_jde_ratio, "The same for jDE");
  app.add_option("--repeats", options.repeats, "Runs on each side; the fastest counts")
      ->check(CLI::PositiveNumber);
  CLI11_PARSE(app, argc, argv);
  try {
    const bool classic = deopt::CompareAll(deopt::Method::kClassic, options);
    return deopt::CompareAll(deopt::Method::kJde, options) && classic ? 0 : 1;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 2;
  }
}
