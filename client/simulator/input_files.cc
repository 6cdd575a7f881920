#include "client/simulator/input_files.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <span>
#include <utility>

#include <absl/strings/escaping.h>
#include <absl/strings/str_split.h>
#include <openssl/sha.h>

#include "client/simulator/run_directory.h"
#include "client/spec/text_file.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;

// How much of a file is searched for a forgotten {{name}}.
constexpr size_t kProbed = size_t{1} << 20;

// A v1::Source holds no more.
constexpr size_t kMostDigests = 1000;

std::string Sha256(std::string_view bytes) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return absl::BytesToHexString(digest);
}

fs::path Normal(const fs::path& path) {
  const fs::path normal = path.lexically_normal();
  return normal.has_filename() ? normal : normal.parent_path();
}

// These take normal paths.
bool LeadsOutside(const fs::path& path) {
  return path.is_absolute() || (!path.empty() && *path.begin() == "..");
}
bool Contains(const fs::path& outer, const fs::path& inner) {
  return std::ranges::mismatch(outer, inner).in1 == outer.end();
}

// An argument can be any text, such as one too long for a file's name, so these never throw.
bool IsFile(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}
bool Exists(const fs::path& path) { return access(path.c_str(), F_OK) == 0; }
bool IsProgram(const fs::path& path) { return IsFile(path) && access(path.c_str(), X_OK) == 0; }

bool HasScriptExtension(const fs::path& path) {
  constexpr std::array kExtensions = {".bash", ".jar", ".jl", ".js", ".lua", ".m",   ".mjs",
                                      ".pl",   ".py",  ".r",  ".rb", ".sh",  ".tcl", ".ts"};
  return std::ranges::count(kExtensions, CanonicalName(path.extension().string())) > 0;
}

absl::StatusOr<std::optional<PythonFormat>> ParseRealFormat(const std::string& text) {
  if (text.empty()) return std::optional<PythonFormat>();
  const absl::StatusOr<PythonFormat> format = PythonFormat::Parse(text);
  if (!format.ok()) return InvalidArgument("simulator.format {}", Message(format.status()));
  if (format->suits_fractions()) return std::optional(*format);
  return InvalidArgument(R"(simulator.format must suit real numbers, as ".9e" does, got {})",
                         Quoted(text));
}

}  // namespace

absl::StatusOr<InputFiles> InputFiles::Plan(const SimulatorOptions& options,
                                            const VariableTable& variables,
                                            std::vector<fs::path> outputs) {
  if (options.command.empty()) return InvalidArgument("simulator.command must name a program");
  InputFiles plan;
  plan.home_ = fs::canonical(options.directory.empty() ? "." : options.directory);
  plan.outputs_ = std::move(outputs);
  std::ranges::transform(plan.outputs_, plan.outputs_.begin(), Normal);
  plan.format_ = options.format;
  DEOPT_ASSIGN_OR_RETURN(std::optional<PythonFormat> format, ParseRealFormat(options.format));
  plan.context_ =
      std::make_shared<TextTemplate::Context>(TextTemplate::Context{variables, std::move(format)});
  std::string words;
  for (const std::string& word : options.command) words += word + '\0';
  plan.command_digest_ = Sha256(words);
  // Templates come last, so that one inside a copied directory replaces its copy.
  for (const fs::path& path : options.files) {
    DEOPT_RETURN_IF_ERROR(plan.Add(Method::kCopy, "simulator.files", path));
  }
  for (const fs::path& path : options.links) {
    DEOPT_RETURN_IF_ERROR(plan.Add(Method::kLink, "simulator.links", path));
  }
  for (const fs::path& path : options.templates) {
    DEOPT_RETURN_IF_ERROR(plan.Add(Method::kRender, "simulator.templates", path));
  }
  DEOPT_RETURN_IF_ERROR(plan.CheckPlaces());
  if (!options.input.empty()) {
    plan.input_ = Entry{.method = Method::kRender, .source = plan.home_ / options.input};
    if (!Exists(plan.input_->source)) {
      return InvalidArgument("simulator.stdin: cannot find {}",
                             Quoted(plan.input_->source.string()));
    }
    DEOPT_RETURN_IF_ERROR(plan.ReadTemplate(*plan.input_, options.input));
    plan.needs_.inputs.insert(options.input);
  }

  DEOPT_ASSIGN_OR_RETURN(plan.program_,
                         plan.FindProgram(options.command.front(), options.runs_elsewhere));
  for (const std::string& argument : std::span(options.command).subspan(1)) {
    DEOPT_ASSIGN_OR_RETURN(const std::string resolved,
                           plan.ResolveArgument(argument, plan.arguments_.empty()));
    DEOPT_ASSIGN_OR_RETURN(plan.arguments_.emplace_back(),
                           TextTemplate::Parse(resolved, plan.context_, "simulator.command"));
  }
  return plan;
}

absl::Status InputFiles::Populate(const fs::path& directory, const Filling& filling) const {
  for (const Entry& entry : entries_) {
    const fs::path target = directory / entry.place;
    fs::create_directories(target.parent_path());
    switch (entry.method) {
      case Method::kCopy:
        CopyTree(entry.source, target);
        break;
      case Method::kLink:
        fs::create_symlink(entry.source, target);
        break;
      case Method::kRender:
        DEOPT_ASSIGN_OR_RETURN(const std::string text, entry.content.Render(filling));
        WriteFile(target, text);
        fs::permissions(target, fs::status(entry.source).permissions());
        break;
    }
  }
  for (const fs::path& output : outputs_) {
    fs::create_directories((directory / output).parent_path());
    fs::remove(directory / output);  // A copied directory may hold an old result.
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> InputFiles::Command(const Filling& filling) const {
  std::vector<std::string> command = {program_};
  for (const TextTemplate& argument : arguments_) {
    DEOPT_ASSIGN_OR_RETURN(command.emplace_back(), argument.Render(filling));
  }
  return command;
}

absl::StatusOr<std::string> InputFiles::StandardInput(const Filling& filling) const {
  return input_ ? input_->content.Render(filling) : variables().Json(filling.x);
}

std::vector<const TextTemplate*> InputFiles::Templates() const {
  std::vector<const TextTemplate*> templates;
  for (const Entry& entry : entries_) {
    if (entry.method == Method::kRender) templates.push_back(&entry.content);
  }
  for (const TextTemplate& argument : arguments_) templates.push_back(&argument);
  if (input_) templates.push_back(&input_->content);
  return templates;
}

bool InputFiles::UsesVariable(size_t variable) const {
  return std::ranges::any_of(
      Templates(), [&](const TextTemplate* each) { return each->used().contains(variable); });
}

std::vector<std::string> InputFiles::Warnings() const {
  std::vector<std::string> warnings;
  for (const TextTemplate* each : Templates()) {
    if (each->warning()) warnings.push_back(*each->warning());
  }
  for (const Entry& entry : entries_) {
    if (entry.method == Method::kRender || !IsFile(entry.source)) continue;
    std::string start;
    const auto keep = [&start](std::string_view bytes) {
      return (start += bytes).size() < kProbed;
    };
    if (!ReadInPieces(entry.source, keep).ok()) continue;
    const auto parsed = TextTemplate::Parse(DecodeText(start), context_, "");
    if (parsed.ok() && !parsed->used().empty()) {
      warnings.push_back(fmt::format(
          "{} has a variable in double braces, which stays as it is unless simulator.templates "
          "lists the file",
          Quoted(entry.place.string())));
    }
  }
  return warnings;
}

std::map<std::string, std::string> InputFiles::Digests(
    const std::map<std::string, std::string>& definitions) const {
  // Sorted, as their order in the spec means nothing.
  std::map<std::string, std::string> templates;
  for (const Entry& entry : entries_) {
    if (entry.method == Method::kRender) templates[entry.place.string()] = entry.digest;
  }
  std::map<std::string, std::string> digests = {{"the command", command_digest_}};
  for (const auto& [place, digest] : templates) {
    std::string& slot = digests[digests.size() + 1 < kMostDigests ? "the template " + Quoted(place)
                                                                  : "one of the other templates"];
    slot = slot.empty() ? digest : Sha256(slot.append(digest));
  }
  const auto add = [&digests](const std::string& name, const std::string& digest) {
    if (digests.size() < kMostDigests) digests[name] = digest;
  };
  if (input_) add("the standard input", input_->digest);
  if (!format_.empty()) add("the format", Sha256(format_));
  for (const auto& [name, text] : definitions) add("the output " + Quoted(name), Sha256(text));
  return digests;
}

absl::Status InputFiles::Add(Method method, std::string_view key, const fs::path& path) {
  Entry entry{.method = method, .source = home_ / path, .place = Normal(path)};
  if (LeadsOutside(entry.place)) entry.place = entry.place.filename();
  if (entry.place.empty() || entry.place == "." || entry.place == "..") {
    return InvalidArgument("{} must name each file or directory, got {}", key,
                           Quoted(path.string()));
  }
  if (!Exists(entry.source)) {
    return InvalidArgument("{}: cannot find {}", key, Quoted(entry.source.string()));
  }
  if (method == Method::kCopy && fs::is_other(entry.source)) {
    return InvalidArgument("{} must name files or directories, but {} is neither; list it in links",
                           key, Quoted(entry.source.string()));
  }
  if (method == Method::kRender) DEOPT_RETURN_IF_ERROR(ReadTemplate(entry, path));
  needs_.inputs.insert(path);
  entries_.push_back(std::move(entry));
  return absl::OkStatus();
}

// `path` is its name in messages.
absl::Status InputFiles::ReadTemplate(Entry& entry, const fs::path& path) const {
  DEOPT_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(entry.source));
  const std::string text = ToUtf8(bytes, DetectEncoding(bytes));
  DEOPT_ASSIGN_OR_RETURN(entry.content, TextTemplate::Parse(text, context_, path.string()));
  entry.digest = Sha256(text);
  return absl::OkStatus();
}

// Above all, nothing may be written through a link: it would replace the user's original.
absl::Status InputFiles::CheckPlaces() const {
  for (const fs::path& output : outputs_) {
    if (!LeadsOutside(output) && output != ".") continue;
    return InvalidArgument("an output file must be a path within the run's directory, got {}",
                           Quoted(output.string()));
  }
  for (const Entry& entry : entries_) {
    const auto covers = [&](const fs::path& place) {
      return entry.method == Method::kLink ? Contains(entry.place, place) : entry.place == place;
    };
    if (const auto output = std::ranges::find_if(outputs_, covers); output != outputs_.end()) {
      return InvalidArgument("the output file {} overlaps the input {}", Quoted(output->string()),
                             Quoted(entry.place.string()));
    }
    for (const Entry& other : entries_) {
      const bool inside = other.method != Method::kRender && Contains(entry.place, other.place);
      if (&other != &entry && (inside || covers(other.place))) {
        return InvalidArgument("simulator: {} and {} overlap in the run's directory",
                               Quoted(entry.source.string()), Quoted(other.source.string()));
      }
    }
  }
  return absl::OkStatus();
}

bool InputFiles::Provides(const fs::path& place) const {
  return std::ranges::any_of(entries_,
                             [&](const Entry& entry) { return Contains(entry.place, place); });
}

absl::StatusOr<std::string> InputFiles::FindProgram(const std::string& name, bool runs_elsewhere) {
  const bool bare = name.find('/') == std::string::npos;
  if (const char* search_path = std::getenv("PATH"); bare && search_path != nullptr) {
    for (const absl::string_view directory : absl::StrSplit(search_path, ':')) {
      const fs::path path = fs::path(std::string(directory)) / name;
      if (IsProgram(path)) return fs::absolute(path).string();
    }
  }
  const fs::path place = Normal(name);
  const auto entry = std::ranges::find(entries_, place, &Entry::place);
  const fs::path path = entry == entries_.end() ? home_ / name : entry->source;
  if (IsProgram(path)) {
    if (Provides(place)) return ("." / place).string();
    needs_.in_place.insert(name);
    return path.string();
  }
  if (IsFile(path)) {
    return InvalidArgument(
        "simulator.command: {} is not executable; use chmod +x, or put its "
        "interpreter before it",
        Quoted(path.string()));
  }
  if (runs_elsewhere && (bare || place.is_absolute())) return name;
  return InvalidArgument(
      "simulator.command: cannot find the program {} in {}{}{}", Quoted(name),
      bare ? "PATH or in " : "", Quoted(home_.string()),
      name.find(' ') == std::string::npos ? "" : "; give each argument as a string of its own");
}

// Makes an argument that names a file beside the spec work from the run's directory. A script runs
// where it is, next to the modules it imports. Any other file is copied, since the program may
// well write to it.
absl::StatusOr<std::string> InputFiles::ResolveArgument(const std::string& argument, bool first) {
  const fs::path place = Normal(argument);
  if (place.is_absolute() || std::ranges::count(outputs_, place) > 0 || Provides(place))
    return argument;
  const fs::path source = home_ / argument;
  if (IsFile(source)) {
    if (HasScriptExtension(place) || LeadsOutside(place)) {
      needs_.in_place.insert(argument);
      return source.string();
    }
    DEOPT_RETURN_IF_ERROR(Add(Method::kCopy, "simulator.command", place));
  } else if (first && HasScriptExtension(place) && !Exists(source) && !argument.starts_with('-') &&
             argument.find_first_of(" {") == std::string::npos) {
    return InvalidArgument("simulator.command: cannot find the script {}", Quoted(source.string()));
  }
  return argument;
}

}  // namespace deopt
