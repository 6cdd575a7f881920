#include "common/time.h"

#include <array>
#include <ctime>

#include <google/protobuf/util/time_util.h>

#include "common/status.h"

namespace deopt {

using google::protobuf::util::TimeUtil;

absl::Status ValidateDuration(std::string_view field, const google::protobuf::Duration& duration) {
  const double seconds = static_cast<double>(duration.seconds()) + (duration.nanos() / 1e9);
  const bool well_formed = duration.nanos() >= 0 && duration.nanos() < std::nano::den;
  if (!well_formed || seconds <= 0 || seconds > Seconds(std::chrono::years(10))) {
    return InvalidArgument("{} must be positive and at most 10 years, got {}s", field, seconds);
  }
  return absl::OkStatus();
}

Duration FromProto(const google::protobuf::Duration& duration) {
  return std::chrono::seconds(duration.seconds()) + Duration(duration.nanos());
}

Time FromProto(const google::protobuf::Timestamp& time) {
  return Time(std::chrono::seconds(time.seconds()) + Duration(time.nanos()));
}

google::protobuf::Duration ToProto(Duration duration) {
  return TimeUtil::NanosecondsToDuration(duration.count());
}

google::protobuf::Timestamp ToProto(Time time) {
  return TimeUtil::NanosecondsToTimestamp(time.time_since_epoch().count());
}

std::string FormatTime(Time time) {
  const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
  std::tm parts{};
  gmtime_r(&seconds, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", &parts)};
}

}  // namespace deopt
