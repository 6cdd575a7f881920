#include "client/cli/operations.h"

#include <chrono>

#include "client/cli/environment.h"
#include "client/cli/terminal.h"
#include "common/status.h"
#include "server/store/backup.h"

namespace deopt::cli {

absl::Status Health(ConnectOptions options) {
  if (options.Address().empty()) options.server = kDefaultAddress;
  options.call_timeout = std::chrono::seconds(5);
  return WithClient(options, Storage::kMemory, [](const Client& client) -> absl::Status {
    v1::ListSessionsRequest request;  // It reads the disk too.
    request.set_page_size(1);
    if (const absl::Status status = client.ListSessionsPage(request).status(); !status.ok()) {
      return Unavailable("{}", Message(status));
    }
    PrintLine("ok");
    return absl::OkStatus();
  });
}

absl::Status Backup(const std::filesystem::path& data, const std::filesystem::path& destination) {
  if (destination.empty()) return InvalidArgument("DIR must not be empty");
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

}  // namespace deopt::cli
