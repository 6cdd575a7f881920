#include "common/states.h"

#include <string_view>

#include <absl/strings/ascii.h>

namespace deopt {
namespace {

std::string LowerWithout(std::string_view prefix, const std::string& name) {
  // A newer server may send a value that has no name here.
  if (!name.starts_with(prefix)) return "unknown";
  return absl::AsciiStrToLower(name.substr(prefix.size()));
}

}  // namespace

std::string Word(v1::Session::State state) {
  return LowerWithout("STATE_", v1::Session::State_Name(state));
}

std::string Word(v1::StopReason reason) {
  return LowerWithout("STOP_REASON_", v1::StopReason_Name(reason));
}

}  // namespace deopt
