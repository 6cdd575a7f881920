#include "client/simulator/simulator.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <new>
#include <set>
#include <span>
#include <utility>

#include <absl/strings/str_join.h>

#include "client/simulator/best_runs.h"
#include "client/simulator/input_files.h"
#include "client/simulator/output_monitor.h"
#include "client/simulator/process.h"
#include "client/simulator/run_directory.h"
#include "client/simulator/transcript.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;

using Keep = SimulatorOptions::Keep;
using RunOutputs = absl::StatusOr<std::vector<OutputValue>>;

constexpr int kMostRetries = 100;

// The lowest numbers that no other run has at the moment. Thread-safe.
class SlotPool {
 public:
  class Slot {
   public:
    explicit Slot(SlotPool& pool) : pool_(pool) {
      const std::scoped_lock lock(pool_.mutex_);
      while (!pool_.taken_.insert(number_).second) ++number_;
    }
    Slot(const Slot&) = delete;
    Slot& operator=(const Slot&) = delete;
    ~Slot() {
      const std::scoped_lock lock(pool_.mutex_);
      pool_.taken_.erase(number_);
    }

    int number() const { return number_; }

   private:
    SlotPool& pool_;
    int number_ = 0;
  };

 private:
  std::mutex mutex_;
  std::set<int> taken_;
};

template <typename Action>
auto BlamingTheMachine(const Action& action) {
  try {
    return action();
  } catch (const fs::filesystem_error& error) {
    throw WorkerTrouble(error.what());
  } catch (const std::bad_alloc&) {
    throw WorkerTrouble("out of memory");
  }
}

fs::path TemporaryDirectory() {
  std::error_code error;
  fs::path directory = fs::temp_directory_path(error);
  if (!error) return directory;
  const char* named = std::getenv("TMPDIR");
  throw fs::filesystem_error("TMPDIR must name a directory", named != nullptr ? named : "", error);
}

double NumberOf(const OutputValue& output) {
  return output.found.ok() ? output.found->values.front() : std::nan("");
}

}  // namespace

class Simulator::Impl {
 public:
  Impl(SimulatorOptions options, InputFiles inputs, OutputPlan outputs,
       std::function<void(const std::string&)> warn)
      : options_(std::move(options)),
        inputs_(std::move(inputs)),
        outputs_(std::move(outputs)),
        warn_(warn ? std::move(warn) : [](const std::string&) {}),
        monitor_(outputs_, warn_) {
    // Runs start where they may be kept, so that keeping one never means copying it.
    const fs::path kept = options_.keep == Keep::kNone ? options_.keep_failed : options_.runs;
    parent_ = fs::absolute(kept.empty() ? TemporaryDirectory() : options_.directory / kept)
                  .lexically_normal();
    fs::create_directories(parent_);
    const RunDirectory proof_of_access = RunDirectory::Temporary(parent_, 0);
  }

  std::shared_ptr<BestRuns> Join(const v1::Session& session) {
    session_ = session.id();
    monitor_.Expect(std::vector<std::string>(session.units().begin(), session.units().end()));
    if (options_.keep == Keep::kBest) {
      best_runs_ = std::make_shared<BestRuns>(parent_ / session_, session);
    }
    return best_runs_;
  }

  std::optional<v1::Result> Evaluate(const v1::Candidate& candidate, const std::stop_token& stop) {
    const SlotPool::Slot slot(slots_);
    RunOutputs outputs = Aborted("stopped");
    for (int run = 0; run <= options_.retries && !stop.stop_requested(); ++run) {
      outputs = BlamingTheMachine([&] { return RunCandidate(candidate, slot.number(), stop); });
      if (Succeeded(outputs)) break;
    }
    if (!Succeeded(outputs) && stop.stop_requested()) return std::nullopt;
    v1::Result result;
    result.set_candidate_id(candidate.id());
    if (outputs.ok()) {
      Fill(*outputs, result);
    } else {
      result.set_error(ValidUtf8(Message(outputs.status())));
    }
    return result;
  }

  RunOutputs Inspect(const Filling& filling, const fs::path& directory,
                     const std::stop_token& stop) {
    const RunDirectory scratch = RunDirectory::Temporary(parent_, 0);
    Transcript transcript(/*whole=*/!directory.empty());
    const RunOutputs outputs =
        Run({filling, directory.empty() ? scratch.path() : directory}, transcript, stop);
    if (!directory.empty()) transcript.Save(directory);
    return outputs.ok() ? outputs
                        : Aborted("{}{}", Message(outputs.status()), transcript.Excerpt());
  }

  std::vector<std::string> Warnings() const {
    std::vector<std::string> warnings = inputs_.Warnings();
    if (!options_.input.empty()) {
      if (const std::string unused = UnusedVariables(); !unused.empty()) warnings.push_back(unused);
    }
    return warnings;
  }

  const InputFiles& inputs() const { return inputs_; }

  v1::Source Source() const {
    v1::Source source;
    source.set_objective(options_.objective);
    for (const auto& [name, digest] : inputs_.Digests(outputs_.Definitions())) {
      (*source.mutable_digests())[name] = digest;
    }
    return source;
  }

 private:
  struct Attempt {
    Filling filling;
    fs::path directory;
    int64_t candidate = 0;
    int slot = 0;
  };

  // One run of a session's, with the keeping of its directory.
  RunOutputs RunCandidate(const v1::Candidate& candidate, int slot, const std::stop_token& stop) {
    RunDirectory directory = options_.keep == Keep::kNone
                                 ? RunDirectory::Temporary(parent_, candidate.id())
                                 : RunDirectory::Numbered(parent_ / session_, candidate.id());
    const bool keeps_success = options_.keep == Keep::kBest || options_.keep == Keep::kAll;
    const bool keeps_failure = options_.keep == Keep::kFailed || options_.keep == Keep::kAll ||
                               !options_.keep_failed.empty();
    Transcript transcript(/*whole=*/keeps_success);
    const Filling filling{{candidate.x().data(), static_cast<size_t>(candidate.x_size())}};
    RunOutputs outputs = Run({filling, directory.path(), candidate.id(), slot}, transcript, stop);
    if (const absl::Status status = outputs.ok() ? Vet(*outputs) : absl::OkStatus(); !status.ok()) {
      outputs = Aborted("{}: {}", options_.command.front(), Message(status));
    }

    const bool succeeded = Succeeded(outputs);
    if (!succeeded && stop.stop_requested()) return outputs;
    if (!succeeded) {
      CheckRoom(directory.path());
      transcript.CheckComplaints();
    }
    std::string kept;
    if (std::error_code ignored; (succeeded ? keeps_success : keeps_failure) &&
                                 fs::is_directory(directory.path(), ignored)) {
      transcript.Save(directory.path());
      directory.Keep();
      if (best_runs_) best_runs_->Add(candidate, directory.path());
      kept = fmt::format("\n(kept in {})", directory.path().string());
    }
    if (outputs.ok()) return outputs;
    return Aborted("{}{}{}", Message(outputs.status()), kept, transcript.Excerpt());
  }

  RunOutputs Run(const Attempt& attempt, Transcript& transcript, const std::stop_token& stop) {
    const VariableTable& variables = inputs_.variables();
    if (attempt.filling.x.size() != variables.size()) {
      return InvalidArgument("the candidate has {} values for {} variables",
                             attempt.filling.x.size(), variables.size());
    }
    OutputCollector collector(outputs_);
    bool input_was_read = false;
    ProcessOptions process{
        .directory = attempt.directory,
        .environment = {fmt::format("DEOPT_CANDIDATE={}", attempt.candidate),
                        fmt::format("DEOPT_SLOT={}", options_.first_slot + attempt.slot),
                        "DEOPT_SESSION=" + session_},
        .timeout = options_.timeout,
        .on_output =
            [&](std::string_view bytes) {
              transcript.AppendOutput(bytes);
              collector.AppendStandardOutput(bytes);
            },
        .on_error = [&](std::string_view bytes) { transcript.AppendError(bytes); },
        .on_input_read = [&] { input_was_read = true; }};
    DEOPT_RETURN_IF_ERROR(inputs_.Populate(attempt.directory, attempt.filling));
    DEOPT_ASSIGN_OR_RETURN(process.command, inputs_.Command(attempt.filling));
    DEOPT_ASSIGN_OR_RETURN(process.input, inputs_.StandardInput(attempt.filling));
    transcript.SetInput(process.input, /*is_json=*/options_.input.empty());

    const absl::Status exit = RunProcess(process, stop);
    // A program that does not check its writes leaves half a number on a full disk.
    if (inputs_.expects_files()) CheckRoom(attempt.directory);
    if (!exit.ok()) return Aborted("{} {}", options_.command.front(), Message(exit));
    if (options_.input.empty() && !input_judged_.exchange(true) && !input_was_read) {
      if (const std::string unused = UnusedVariables(); !unused.empty()) {
        warn_(unused + ", and the program did not read its standard input");
      }
    }
    std::vector<OutputValue> outputs =
        collector.Finish(attempt.directory, variables.Numbers(attempt.filling.x), stop);
    monitor_.Warn(outputs);
    return outputs;
  }

  // The first miss, or a changed unit.
  absl::Status Vet(const std::vector<OutputValue>& outputs) {
    // A program that says "not here" need not go on to its other outputs.
    if (FirstNotFinite(outputs)) return absl::OkStatus();
    for (const OutputValue& output : outputs) DEOPT_RETURN_IF_ERROR(output.found.status());
    return monitor_.Check(outputs);
  }

  // The value of the first objective that was found, and is infinite or NaN.
  std::optional<double> FirstNotFinite(const std::vector<OutputValue>& outputs) const {
    for (const size_t i : outputs_.objectives()) {
      const double value = NumberOf(outputs[i]);
      if (outputs[i].found.ok() && !std::isfinite(value)) return value;
    }
    return std::nullopt;
  }

  // They must have been vetted.
  bool Succeeded(const RunOutputs& outputs) const {
    return outputs.ok() && !FirstNotFinite(*outputs);
  }

  void Fill(const std::vector<OutputValue>& outputs, v1::Result& result) const {
    const std::span<const size_t> ranked = outputs_.ranked();
    const std::span<const size_t> objectives = outputs_.objectives();
    result.set_value(FirstNotFinite(outputs).value_or(NumberOf(outputs[ranked.front()])));
    for (const size_t i : ranked.subspan(objectives.size())) {
      result.add_constraints(NumberOf(outputs[i]));
    }
    if (!std::isfinite(result.value())) return;
    if (objectives.size() > 1) {
      for (const size_t i : objectives) result.mutable_values()->add_values(NumberOf(outputs[i]));
    }
    if (const std::vector<double>& residuals = outputs[ranked.front()].residuals;
        !residuals.empty()) {
      result.mutable_residuals()->mutable_values()->Add(residuals.begin(), residuals.end());
    }
    for (const std::string& unit : monitor_.Units()) result.add_units(unit);
    for (size_t i = 0; i < outputs.size(); ++i) {
      if (std::ranges::find(ranked, i) == ranked.end()) *result.add_outputs() = ToProto(outputs[i]);
    }
  }

  // The start of a warning, or nothing.
  std::string UnusedVariables() const {
    std::vector<std::string> unused;
    for (size_t i = 0; i < inputs_.variables().size(); ++i) {
      if (inputs_.UsesVariable(i) || outputs_.UsesVariable(i)) continue;
      unused.push_back(Quoted(inputs_.variables().names()[i]));
    }
    if (unused.empty()) return "";
    return fmt::format("no template, argument or formula uses the variable{} {}",
                       unused.size() == 1 ? "" : "s", Shortened(absl::StrJoin(unused, ", "), 500));
  }

  const SimulatorOptions options_;
  const InputFiles inputs_;
  const OutputPlan outputs_;
  const std::function<void(const std::string&)> warn_;
  fs::path parent_;
  std::string session_;
  std::shared_ptr<BestRuns> best_runs_;

  OutputMonitor monitor_;
  SlotPool slots_;
  std::atomic<bool> input_judged_ = false;
};

Simulator::Simulator(std::shared_ptr<Impl> impl) : impl_(std::move(impl)) {}

absl::StatusOr<Simulator> Simulator::Create(const SimulatorOptions& options,
                                            const v1::SessionSpec& spec,
                                            std::function<void(const std::string&)> warn) {
  if (options.retries < 0 || options.retries > kMostRetries) {
    return InvalidArgument("simulator.retries must be from 0 to {}, got {}", kMostRetries,
                           options.retries);
  }
  if (options.timeout) {
    DEOPT_RETURN_IF_ERROR(ValidateDuration("simulator.timeout", ToProto(*options.timeout)));
  }
  const VariableTable variables(spec);
  DEOPT_ASSIGN_OR_RETURN(OutputPlan outputs, OutputPlan::Create(options, spec, variables));
  try {
    DEOPT_ASSIGN_OR_RETURN(InputFiles inputs,
                           InputFiles::Plan(options, variables, outputs.Files()));
    return Simulator(
        std::make_shared<Impl>(options, std::move(inputs), std::move(outputs), std::move(warn)));
  } catch (const fs::filesystem_error& error) {
    return InvalidArgument("simulator: {}", error.what());
  }
}

std::shared_ptr<BestRuns> Simulator::Join(const v1::Session& session) {
  return impl_->Join(session);
}

std::optional<v1::Result> Simulator::Evaluate(const v1::Candidate& candidate,
                                              const std::stop_token& stop) const {
  return impl_->Evaluate(candidate, stop);
}

absl::StatusOr<std::vector<OutputValue>> Simulator::Inspect(const Filling& filling,
                                                            const fs::path& directory,
                                                            const std::stop_token& stop) const {
  return BlamingTheMachine([&] { return impl_->Inspect(filling, directory, stop); });
}

std::vector<std::string> Simulator::warnings() const { return impl_->Warnings(); }

const SimulatorNeeds& Simulator::needs() const { return impl_->inputs().needs(); }

v1::Source Simulator::source() const { return impl_->Source(); }

}  // namespace deopt
