// Conversions between std::chrono and the time messages of the API.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <google/protobuf/duration.pb.h>
#include <google/protobuf/timestamp.pb.h>

namespace deopt {

using Duration = std::chrono::nanoseconds;
using Time = std::chrono::time_point<std::chrono::system_clock, Duration>;

// Checks that `duration` is positive and at most ten years; the error names `field`.
absl::Status ValidateDuration(std::string_view field, const google::protobuf::Duration& duration);

// `duration` must be under 292 years, as a validated one is.
Duration FromProto(const google::protobuf::Duration& duration);
Time FromProto(const google::protobuf::Timestamp& time);

google::protobuf::Duration ToProto(Duration duration);
google::protobuf::Timestamp ToProto(Time time);

// Such as "2025-01-31T17:05:00Z".
std::string FormatTime(Time time);

inline double Seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

}  // namespace deopt
