#include "client/simulator/output_plan.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "client/library/worker_trouble.h"
#include "client/simulator/output_reader.h"
#include "client/spec/text_file.h"
#include "common/constraints.h"
#include "common/fit.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;

constexpr uintmax_t kLargestOutputFile = uintmax_t{1} << 30;

absl::Status ReadOutputFile(const fs::path& path,
                            const std::function<void(std::string_view)>& consume,
                            const std::stop_token& stop) {
  std::error_code ignored;
  const uintmax_t size = fs::file_size(path, ignored);
  if (access(path.c_str(), R_OK) != 0) return InvalidArgument("the file may not be read");
  if (size > kLargestOutputFile) {
    return InvalidArgument("an output file must be at most {} GiB", kLargestOutputFile >> 30);
  }
  uintmax_t taken = 0;
  const absl::Status status = ReadInPieces(path, [&](std::string_view bytes) {
    consume(bytes);
    return (taken += bytes.size()) <= size && !stop.stop_requested();
  });
  if (!status.ok()) throw WorkerTrouble(fmt::format("cannot read {}", Message(status)));
  if (stop.stop_requested()) return Aborted("stopped");
  return taken > size ? InvalidArgument("the file is still being written") : absl::OkStatus();
}

// Only what is given adds to it, so that a key of the future changes no digest.
std::string DefinitionOf(const OutputSpec& spec) {
  std::string text;
  const auto add = [&text](std::string_view key, const std::string& value) {
    if (!value.empty()) text += fmt::format("{}={}{}", key, value, '\0');
  };
  const auto number = [](std::optional<int> value) { return value ? std::to_string(*value) : ""; };
  add("file", spec.file.lexically_normal().string());
  add("after", spec.after);
  add("line", number(spec.line));
  add("field", number(spec.field));
  if (spec.columns) add("columns", fmt::format("{},{}", spec.columns->first, spec.columns->last));
  add("header", spec.header);
  add("pattern", spec.pattern);
  add("path", spec.path);
  add("formula", spec.formula);
  add("rows", number(spec.rows));
  if (spec.reduce) add("reduce", number(static_cast<int>(*spec.reduce)));
  if (spec.suffixes != Suffixes::kUnstated)
    add("suffixes", number(static_cast<int>(spec.suffixes)));
  return text;
}

// A series that is missing is the cause to report, and comes before `sum` among the `values`.
void Compare(const v1::Fit& fit, const std::vector<OutputValue>& values, OutputValue& sum) {
  absl::Status miss;
  const auto series = [&](const std::string& name) {
    const auto output = std::ranges::find(values, name, &OutputValue::name);
    if (output != values.end() && output->found.ok()) return std::span(output->found->values);
    miss = NotFound("the fit needs {}", Quoted(name));
    return std::span<const double>();
  };
  absl::StatusOr<std::vector<double>> residuals = ResidualsOf(fit, series);
  if (!residuals.ok()) {
    sum.found = miss.ok() ? residuals.status() : miss;
    return;
  }
  sum.residuals = *std::move(residuals);
  sum.found = Found{
      {SumOfSquares(sum.residuals)}, "", fmt::format("{} residuals", sum.residuals.size()), "fit"};
}

}  // namespace

v1::Output ToProto(const OutputValue& value) {
  v1::Output output;
  output.set_name(value.name);
  output.set_series(value.series);
  output.mutable_values()->Add(value.found->values.begin(), value.found->values.end());
  return output;
}

absl::StatusOr<OutputPlan> OutputPlan::Create(const SimulatorOptions& options,
                                              const v1::SessionSpec& spec,
                                              const VariableTable& variables) {
  OutputPlan plan;
  const fs::path usual_file = options.output.lexically_normal();
  for (OutputSpec output : options.outputs) {
    if (output.suffixes == Suffixes::kUnstated && output.formula.empty()) {
      output.suffixes = options.suffixes;
    }
    if (const absl::Status status = plan.Declare(output, usual_file, variables); !status.ok()) {
      return InvalidArgument("output {}: {}", Quoted(output.name), Message(status));
    }
  }
  if (spec.has_fit()) {
    if (std::ranges::count(options.outputs, options.objective, &OutputSpec::name) > 0) {
      return InvalidArgument("output {}: a fit's objective has that name",
                             Quoted(options.objective));
    }
    plan.entries_.push_back(
        {.spec = {.name = options.objective}, .declared = false, .fit = spec.fit()});
  }
  if (spec.objectives().empty()) DEOPT_RETURN_IF_ERROR(plan.Rank(options.objective, options));
  for (const v1::Objective& objective : spec.objectives()) {
    DEOPT_RETURN_IF_ERROR(plan.Rank(objective.name(), options));
  }
  plan.objectives_ = plan.ranked_.size();
  for (const v1::Constraint& constraint : spec.constraints()) {
    const auto is_namesake = [&](const Entry& each) { return each.spec.name == constraint.name(); };
    if (!IsKnown(constraint)) {
      DEOPT_RETURN_IF_ERROR(plan.Rank(constraint.name(), options));
    } else if (std::ranges::any_of(plan.entries_, is_namesake)) {
      return InvalidArgument("constraint {} has a formula, so its name must not be an output's",
                             Quoted(constraint.name()));
    }
  }
  return plan;
}

absl::Status OutputPlan::Declare(const OutputSpec& spec, const fs::path& usual_file,
                                 const VariableTable& variables) {
  Entry entry{.spec = spec, .file = spec.file.empty() ? usual_file : spec.file.lexically_normal()};
  if (!spec.formula.empty()) {
    std::vector<std::string> earlier;
    earlier.reserve(entries_.size());
    for (const Entry& other : entries_) earlier.push_back(other.spec.name);
    DEOPT_ASSIGN_OR_RETURN(entry.formula, variables.ParseFormula(spec.formula, earlier));
    for (const size_t i : entry.formula->used()) {
      if (i < variables.size() || !entries_[i - variables.size()].spec.is_series()) continue;
      return InvalidArgument("its formula uses the series {}; give that a `reduce`",
                             Quoted(earlier[i - variables.size()]));
    }
  } else if (!spec.pattern.empty()) {
    DEOPT_ASSIGN_OR_RETURN(entry.locator, LocateByPattern(spec));
  } else if (!spec.path.empty()) {
    DEOPT_ASSIGN_OR_RETURN(entry.locator, LocateInJson(spec));
  } else if (!spec.after.empty() || spec.line || spec.field || spec.columns ||
             !spec.header.empty() || spec.rows) {
    entry.locator = LocateInTable(spec);
  }
  entries_.push_back(std::move(entry));
  return absl::OkStatus();
}

absl::Status OutputPlan::Rank(const std::string& name, const SimulatorOptions& options) {
  const auto found =
      std::ranges::find_if(entries_, [&](const Entry& entry) { return entry.spec.name == name; });
  ranked_.push_back(found - entries_.begin());
  if (found == entries_.end()) {
    entries_.push_back({.spec = {.name = name, .suffixes = options.suffixes},
                        .declared = false,
                        .file = options.output.lexically_normal()});
  } else if (found->spec.is_series()) {
    return InvalidArgument("output {} is a series; give it a `reduce` to optimize or limit it",
                           Quoted(name));
  }
  return absl::OkStatus();
}

std::vector<fs::path> OutputPlan::Files() const {
  std::set<fs::path> files;
  for (const Entry& entry : entries_) {
    if (!entry.is_computed() && !entry.file.empty()) files.insert(entry.file);
  }
  return {files.begin(), files.end()};
}

bool OutputPlan::UsesVariable(size_t variable) const {
  return std::ranges::any_of(entries_, [&](const Entry& entry) {
    return entry.formula && std::ranges::binary_search(entry.formula->used(), variable);
  });
}

std::map<std::string, std::string> OutputPlan::Definitions() const {
  std::map<std::string, std::string> definitions;
  for (const Entry& entry : entries_) {
    if (entry.declared || entry.spec.suffixes != Suffixes::kUnstated) {
      definitions[entry.spec.name] = DefinitionOf(entry.spec);
    }
  }
  return definitions;
}

// A file or standard output, with the outputs that are in it.
class OutputCollector::Source {
 public:
  Source(const OutputPlan& plan, fs::path file) : plan_(plan), file_(std::move(file)) {
    std::vector<OutputReader::Wanted> wanted;
    for (size_t i = 0; i < plan.size(); ++i) {
      const OutputPlan::Entry& entry = plan.entries_[i];
      if (entry.is_computed() || entry.file != file_) continue;
      if (entry.locator) {
        located_.emplace_back(i, entry.locator());
      } else {
        named_.push_back(i);
        wanted.push_back({entry.spec.name, entry.spec.suffixes});
      }
    }
    reader_.emplace(wanted, [this](const Line& line) { Scan(line); });
  }

  void Append(std::string_view bytes) { reader_->Append(bytes); }

  void Finish(const fs::path& directory, const std::stop_token& stop,
              std::vector<OutputValue>& values) {
    absl::Status status;
    if (!file_.empty()) {
      std::error_code ignored;
      is_missing_ = !fs::is_regular_file(directory / file_, ignored);
      status = is_missing_
                   ? NotFound("no output file {}", Quoted(file_.string()))
                   : ReadOutputFile(directory / file_, [this](auto bytes) { Append(bytes); }, stop);
    }
    const std::vector<absl::StatusOr<Reading>> readings = reader_->Finish();
    for (size_t k = 0; k < named_.size(); ++k) {
      values[named_[k]].found = Described(named_[k], status.ok() ? ToFound(readings[k]) : status);
    }
    for (const auto& [i, locator] : located_) {
      values[i].found = Described(i, status.ok() ? locator->Finish() : status);
    }
  }

 private:
  static absl::StatusOr<Found> ToFound(const absl::StatusOr<Reading>& reading) {
    if (!reading.ok()) return reading.status();
    return Found{.values = {reading->value},
                 .unit = reading->unit,
                 .text = reading->text,
                 .nearby = reading->nearby};
  }

  void Scan(const Line& line) {
    for (const auto& [i, locator] : located_) locator->Scan(line, line_number_);
    if (line.is_last_part()) ++line_number_;
    if (const size_t start = line.text.find_first_not_of(" \t"); start != std::string_view::npos) {
      last_line_ = line.text.substr(start, 100);
    }
  }

  // Adds the file to the place, or the output and the file to a miss.
  absl::StatusOr<Found> Described(size_t i, absl::StatusOr<Found> found) const {
    const OutputPlan::Entry& entry = plan_.entries_[i];
    const std::string where = file_.empty() ? "standard output" : file_.string();
    if (found.ok()) {
      found->place = found->place.empty() ? where : fmt::format("{}, {}", where, found->place);
      return found;
    }
    const std::string_view cause = Message(found.status());
    const std::string output = "output " + Quoted(entry.spec.name);
    if (is_missing_) return entry.spec.name.empty() ? found : NotFound("{}: {}", output, cause);
    if (!entry.declared) {
      return file_.empty() ? found : InvalidArgument("in {}: {}", Quoted(where), cause);
    }
    std::string ending;
    if (absl::IsNotFound(found.status())) {
      ending = last_line_.empty() ? "; it is empty" : "; it ends with " + Quoted(last_line_);
    }
    return InvalidArgument("{} in {}: {}{}", output, file_.empty() ? where : Quoted(where), cause,
                           ending);
  }

  const OutputPlan& plan_;
  const fs::path file_;
  std::vector<size_t> named_;
  std::vector<std::pair<size_t, std::unique_ptr<Locator>>> located_;
  std::optional<OutputReader> reader_;
  int64_t line_number_ = 1;
  std::string last_line_;
  bool is_missing_ = false;
};

OutputCollector::OutputCollector(const OutputPlan& plan) : plan_(plan) {
  for (const OutputPlan::Entry& entry : plan.entries_) {
    if (entry.is_computed() || sources_.contains(entry.file)) continue;
    sources_[entry.file] = std::make_unique<Source>(plan, entry.file);
  }
}

OutputCollector::~OutputCollector() = default;

void OutputCollector::AppendStandardOutput(std::string_view bytes) {
  if (const auto source = sources_.find({}); source != sources_.end()) {
    source->second->Append(bytes);
  }
}

std::vector<OutputValue> OutputCollector::Finish(const fs::path& directory,
                                                 std::vector<double> numbers,
                                                 const std::stop_token& stop) {
  std::vector<OutputValue> values;
  values.reserve(plan_.size());
  for (const OutputPlan::Entry& entry : plan_.entries_) {
    values.push_back({entry.spec.name, entry.spec.is_series(), Found()});
  }
  for (const auto& [file, source] : sources_) source->Finish(directory, stop, values);

  const size_t variables = numbers.size();
  for (size_t i = 0; i < values.size(); ++i) {
    absl::StatusOr<Found>& found = values[i].found;
    if (const OutputPlan::Entry& entry = plan_.entries_[i]; entry.formula) {
      found = Found{{entry.formula->Evaluate(numbers)}, "", entry.spec.formula, "formula"};
      for (const size_t used : entry.formula->used()) {
        if (used < variables || values[used - variables].found.ok()) continue;
        found = NotFound("output {} needs {}", Quoted(entry.spec.name),
                         Quoted(values[used - variables].name));
      }
    }
    if (const std::optional<v1::Fit>& fit = plan_.entries_[i].fit) Compare(*fit, values, values[i]);
    numbers.push_back(found.ok() ? found->values.front() : std::nan(""));
  }
  return values;
}

}  // namespace deopt
