#include "server/store/postgres/pipeline.h"

#include <poll.h>

#include <array>
#include <chrono>
#include <utility>

#include <spdlog/spdlog.h>

#include "common/status.h"

namespace deopt {
namespace {

constexpr int kBinary = 1;

// Patience is counted in these, so that no time counts for which this process was itself frozen.
constexpr std::chrono::milliseconds kPollSlice{200};

// The others are hints, and the addresses that were tried next.
std::string_view FirstLine(std::string_view text) { return text.substr(0, text.find('\n')); }

absl::Status ErrorOf(const PGresult* result) {
  const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const char* primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  const std::string_view message =
      FirstLine(primary != nullptr ? primary : PQresultErrorMessage(result));
  const std::string_view code = state != nullptr ? state : "";
  if (code == "XX001" || code == "XX002") return DataLoss("storage: {}", message);
  if (code == "22021") return InvalidArgument("storage: {}", message);  // A NUL in a name.
  return Unavailable("storage: {}", message);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Pipeline>> Pipeline::Connect(const PostgresUrl& url,
                                                            Patience patience) {
  // The URL comes last, and so overrides the others.
  constexpr std::array<const char*, 6> kKeywords = {"fallback_application_name", "connect_timeout",
                                                    "keepalives_idle", "target_session_attrs",
                                                    "dbname"};
  const std::array<const char*, 6> values = {"deopt", "5", "30", "primary", url.secret().c_str()};
  PGconn* connection = PQconnectdbParams(kKeywords.data(), values.data(), /*expand_dbname=*/1);
  std::unique_ptr<Pipeline> pipeline(new Pipeline(connection, std::move(patience)));
  if (PQstatus(connection) != CONNECTION_OK) {
    return Unavailable("{}", FirstLine(PQerrorMessage(connection)));
  }
  const auto log = [](void* /*state*/, const char* text) { spdlog::debug("{}", FirstLine(text)); };
  PQsetNoticeProcessor(connection, log, nullptr);
  DEOPT_RETURN_IF_ERROR(pipeline->Check(PQsetnonblocking(connection, 1) == 0 ? 1 : 0));
  DEOPT_RETURN_IF_ERROR(pipeline->Check(PQenterPipelineMode(connection)));
  return pipeline;
}

absl::Status Pipeline::Close(absl::Status cause) {
  connection_.reset();
  closed_by_.Update(std::move(cause));
  return closed_by_;
}

absl::Status Pipeline::Send(const std::string& sql) {
  DEOPT_RETURN_IF_ERROR(closed_by_);
  return Check(PQsendQueryParams(connection_.get(), sql.c_str(), 0, nullptr, nullptr, nullptr,
                                 nullptr, kBinary));
}

absl::Status Pipeline::SendPrepare(const std::string& name, const std::string& sql,
                                   std::span<const Oid> types) {
  DEOPT_RETURN_IF_ERROR(closed_by_);
  return Check(PQsendPrepare(connection_.get(), name.c_str(), sql.c_str(),
                             static_cast<int>(types.size()), types.data()));
}

absl::Status Pipeline::SendPrepared(const std::string& name, const Parameters& parameters) {
  DEOPT_RETURN_IF_ERROR(closed_by_);
  DEOPT_RETURN_IF_ERROR(Check(PQsendQueryPrepared(
      connection_.get(), name.c_str(), static_cast<int>(parameters.values.size()),
      parameters.values.data(), parameters.lengths.data(), parameters.formats.data(), kBinary)));
  // libpq would hold it back. This way the database works on it while the next is encoded.
  return Check(PQflush(connection_.get()) >= 0 ? 1 : 0);
}

absl::StatusOr<Pipeline::Rows> Pipeline::Finish() {
  DEOPT_RETURN_IF_ERROR(closed_by_);
  DEOPT_RETURN_IF_ERROR(Check(PQpipelineSync(connection_.get())));
  absl::Status status;
  Rows last;
  while (true) {
    if (const absl::Status lost = AwaitResult(); !lost.ok()) return status.ok() ? lost : status;
    Rows result(PQgetResult(connection_.get()));
    if (result == nullptr) continue;  // The end of one statement.
    const ExecStatusType kind = PQresultStatus(result.get());
    if (kind == PGRES_PIPELINE_SYNC) break;
    if (kind == PGRES_FATAL_ERROR) status.Update(ErrorOf(result.get()));
    last = std::move(result);
  }
  DEOPT_RETURN_IF_ERROR(status);
  return last;
}

absl::Status Pipeline::AwaitResult() {
  PGconn* connection = connection_.get();
  for (Duration silence{}; silence < patience_.Limit();) {
    const int unsent = PQflush(connection);
    DEOPT_RETURN_IF_ERROR(Check(unsent >= 0 && PQstatus(connection) == CONNECTION_OK ? 1 : 0));
    if (PQisBusy(connection) == 0) return absl::OkStatus();
    pollfd socket{PQsocket(connection), static_cast<int16_t>(POLLIN | (unsent > 0 ? POLLOUT : 0))};
    silence = poll(&socket, 1, kPollSlice.count()) == 0 ? silence + kPollSlice : Duration();
    DEOPT_RETURN_IF_ERROR(Check(PQconsumeInput(connection)));
  }
  return Close(
      Unavailable("storage: no answer from the database for {} s", Seconds(patience_.Limit())));
}

// Takes what a function of libpq has returned, where 0 is a failure.
absl::Status Pipeline::Check(int outcome) {
  if (outcome != 0) return absl::OkStatus();
  return Close(Unavailable("storage: {}", FirstLine(PQerrorMessage(connection_.get()))));
}

}  // namespace deopt
