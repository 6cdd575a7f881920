#include "client/cli/operations.h"

#include <chrono>
#include <memory>
#include <optional>
#include <utility>

#include "client/cli/environment.h"
#include "client/cli/logging.h"
#include "client/cli/terminal.h"
#include "common/status.h"
#include "server/store/copy.h"
#include "server/store/postgres/election.h"
#include "server/store/sqlite/backup.h"
#include "server/store/sqlite/database_file.h"
#include "server/store/sqlite/directory_lock.h"
#include "server/store/tables.h"

namespace deopt::cli {
namespace {

// A mistyped URL, or libpq's other form, must not become a directory. One with such a name can
// be given as ./NAME.
bool MeansDatabase(std::string_view place) {
  return place.substr(0, place.find('/')).find_first_of(":@=") != std::string_view::npos ||
         place.starts_with("postgresql//") || place.starts_with("postgres//");
}

absl::StatusOr<std::unique_ptr<Database>> OpenSource(const std::filesystem::path& place) {
  std::string name = place.string();
  absl::StatusOr<std::unique_ptr<Database>> source;
  if (MeansDatabase(name)) {
    DEOPT_ASSIGN_OR_RETURN(const PostgresUrl url, PostgresUrl::Parse(name));
    name = url.name();
    source = OpenForReading(url);
  } else if (std::error_code ignored; std::filesystem::is_regular_file(place, ignored)) {
    source = InvalidArgument("it is a file; name the data directory");
  } else {
    source = OpenForReading(DatabaseIn(place));
  }
  if (source.ok()) return source;
  return absl::Status(source.status().code(),
                      fmt::format("cannot read {}: {}", name, Message(source.status())));
}

// A store that no server has while this lives.
struct Destination {
  std::unique_ptr<DirectoryLock> lock;
  std::unique_ptr<Database> database;
};

absl::StatusOr<Destination> OpenDestination(const std::filesystem::path& place) {
  constexpr std::string_view kAdvice = "stop the servers there for the copy";
  if (MeansDatabase(place.native())) {
    DEOPT_ASSIGN_OR_RETURN(const PostgresUrl url, PostgresUrl::Parse(place));
    DEOPT_ASSIGN_OR_RETURN(std::optional<Backend> backend, Election(url, std::nullopt).TryToWin());
    if (!backend) return Aborted("{} is in use; {}", url.name(), kAdvice);
    return Destination{.database = std::move(backend->writer)};
  }
  DEOPT_ASSIGN_OR_RETURN(const std::filesystem::path directory, PrepareDataDirectory(place));
  absl::StatusOr<std::unique_ptr<DirectoryLock>> lock = DirectoryLock::Acquire(directory);
  if (absl::IsAlreadyExists(lock.status())) {
    return Aborted("{} is in use; {}", directory.string(), kAdvice);
  }
  DEOPT_RETURN_IF_ERROR(lock.status());
  DEOPT_ASSIGN_OR_RETURN(Backend backend, OpenForWriting(DatabaseIn(directory)));
  return Destination{*std::move(lock), std::move(backend.writer)};
}

absl::Status ReadStore(const Client& client) {
  v1::ListSessionsRequest request;
  request.set_page_size(1);
  absl::Status status = client.ListSessionsPage(request).status();
  if (!absl::IsPermissionDenied(status)) return status;
  status = client.GetSession("health").status();  // A worker may not list them.
  return absl::IsNotFound(status) ? absl::OkStatus() : status;
}

}  // namespace

absl::Status Health(ConnectOptions options) {
  if (options.Address().empty()) options.server = kDefaultAddress;
  options.call_timeout = std::chrono::seconds(5);
  return WithClient(options, Storage::kMemory, [](const Client& client) -> absl::Status {
    if (const absl::Status status = ReadStore(client); !status.ok()) {
      return Unavailable("{}", Message(status));
    }
    PrintLine("ok");
    return absl::OkStatus();
  });
}

absl::Status Backup(const std::filesystem::path& data, const std::filesystem::path& destination) {
  if (destination.empty()) return InvalidArgument("DIR must not be empty");
  if (LooksLikeUrl(destination.native()) ||
      (data.empty() && !Environment("DEOPT_DATABASE").empty())) {
    return InvalidArgument(
        "backup is for data directories; for a database, use `deopt copy FROM TO`");
  }
  if (data.empty() && Environment("DEOPT_DATA").empty() && !Environment("DEOPT_SERVER").empty()) {
    return InvalidArgument(
        "backup copies a local directory and cannot use DEOPT_SERVER; run it on the server's "
        "machine, with --data");
  }
  DEOPT_ASSIGN_OR_RETURN(const std::filesystem::path source, DataDirectory(data));
  DEOPT_RETURN_IF_ERROR(BackUp(source, destination));
  PrintNote(fmt::format("copied {} to {}", source.string(), destination.string()));
  return absl::OkStatus();
}

absl::Status Copy(const CopyOptions& options) {
  DEOPT_RETURN_IF_ERROR(StartLogging({.level = "warning"}));
  DEOPT_ASSIGN_OR_RETURN(const std::unique_ptr<Database> source, OpenSource(options.source));
  for (const std::string& id : options.sessions) {  // Before the destination is made.
    DEOPT_RETURN_IF_ERROR(Tables(*source).ReadSession(id).status());
  }
  DEOPT_ASSIGN_OR_RETURN(const Destination destination, OpenDestination(options.destination));
  int copied = 0;
  const auto report = [&copied](const std::string& id, bool was_there) {
    copied += was_there ? 0 : 1;
    PrintLine(Printable(id) + (was_there ? " is there already" : " copied"));
  };
  DEOPT_RETURN_IF_ERROR(CopySessions(*source, *destination.database, options.sessions, report));
  PrintNote(fmt::format("copied {} session{}", copied, copied == 1 ? "" : "s"));
  return absl::OkStatus();
}

}  // namespace deopt::cli
