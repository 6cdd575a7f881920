#include "client/cli/logging.h"

#include <memory>

#include <absl/time/time.h>
#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include "client/cli/json.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt::cli {
namespace {

class JsonFormatter final : public spdlog::formatter {
 public:
  void format(const spdlog::details::log_msg& entry, spdlog::memory_buf_t& out) override {
    const spdlog::string_view_t level = spdlog::level::to_string_view(entry.level);
    const std::string time =
        absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::FromChrono(entry.time), absl::UTCTimeZone());
    out.append(
        LogJson(time, {level.data(), level.size()}, {entry.payload.data(), entry.payload.size()}) +
        '\n');
  }

  std::unique_ptr<formatter> clone() const override { return std::make_unique<JsonFormatter>(); }
};

// These two would write lines of their own kinds.
void CaptureLibraryLogs() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    spdlog::log(
        entry->severity == GPR_LOG_SEVERITY_ERROR ? spdlog::level::err : spdlog::level::debug,
        "gRPC: {}", entry->message);
  });
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel /*level*/, const char* /*file*/, int /*line*/,
         const std::string& message) { spdlog::error("Protocol Buffers: {}", message); });
}

}  // namespace

absl::Status StartLogging(const LogOptions& options) {
  const spdlog::level::level_enum level = spdlog::level::from_str(options.level);
  if (level == spdlog::level::off && options.level != "off") {
    return InvalidArgument("--log-level must be debug, info, warning, error or off, got {}",
                           Quoted(options.level));
  }
  if (options.format != "text" && options.format != "json") {
    return InvalidArgument("--log-format must be text or json, got {}", Quoted(options.format));
  }
  spdlog::set_default_logger(std::make_shared<spdlog::logger>(
      "", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()));
  spdlog::set_level(level);
  if (options.format == "json") {
    spdlog::set_formatter(std::make_unique<JsonFormatter>());
    CaptureLibraryLogs();
  }
  return absl::OkStatus();
}

}  // namespace deopt::cli
