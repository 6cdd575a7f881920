#include "common/listen_address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <string_view>
#include <system_error>

#include <absl/strings/numbers.h>

#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

constexpr std::string_view kUnixScheme = "unix:";
constexpr size_t kLongestPath = sizeof(sockaddr_un::sun_path) - 1;
constexpr int kGreatestPort = 65'535;

// Returns 0 or the errno of `attempt` on a socket that lasts no longer.
int TryWithSocket(int family, const auto& attempt) {
  const int descriptor = socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor < 0) return errno;
  const int error = attempt(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return error;
}

int TryToBind(const addrinfo& info) {
  return TryWithSocket(info.ai_family, [&](int descriptor) {
    const int on = 1;
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    return bind(descriptor, info.ai_addr, info.ai_addrlen);
  });
}

bool IsLoopback(const addrinfo& info) {
  if (info.ai_family == AF_INET6) {
    return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6*>(info.ai_addr)->sin6_addr);
  }
  const in_addr address = reinterpret_cast<const sockaddr_in*>(info.ai_addr)->sin_addr;
  return ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

int TryToConnect(std::string_view path) {
  sockaddr_un target{.sun_family = AF_UNIX};
  path.copy(target.sun_path, path.size());
  return TryWithSocket(AF_UNIX, [&](int descriptor) {
    return connect(descriptor, reinterpret_cast<const sockaddr*>(&target), sizeof target);
  });
}

}  // namespace

absl::StatusOr<ListenAddress> ListenAddress::Parse(std::string_view field,
                                                   const std::string& address) {
  ListenAddress listen;
  if (address.starts_with(kUnixScheme)) {
    const std::string path = address.substr(kUnixScheme.size());
    if (path.empty() || path.size() > kLongestPath) {
      return InvalidArgument("{}: a socket's path must have 1 to {} bytes, got {}", field,
                             kLongestPath, Quoted(path));
    }
    listen.prefix_ = address;
    return listen;
  }

  const size_t colon = address.rfind(':');
  listen.prefix_ = address.substr(0, colon);
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(address.substr(colon + 1), &listen.port_) || listen.port_ < 0 ||
      listen.port_ > kGreatestPort) {
    return InvalidArgument("{} must be HOST:PORT with a port up to {}, got {}", field,
                           kGreatestPort, Quoted(address));
  }
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(listen.host().c_str(), std::to_string(listen.port_).c_str(),
                                    &hints, &found)) {
    return InvalidArgument("{}: cannot resolve {}: {}", field, Quoted(listen.host()),
                           gai_strerror(error));
  }
  listen.resolved_.reset(found, freeaddrinfo);
  return listen;
}

absl::Status ListenAddress::CheckFree() const {
  const auto taken = [this](int error) {
    return Unavailable("cannot listen on {}: {}", With(port_),
                       std::generic_category().message(error));
  };
  if (is_unix() && TryToConnect(prefix_.substr(kUnixScheme.size())) == 0) return taken(EADDRINUSE);
  for (const addrinfo* info = resolved_.get(); info != nullptr; info = info->ai_next) {
    const int error = TryToBind(*info);
    if (error == EADDRINUSE || error == EACCES) return taken(error);
  }
  return absl::OkStatus();
}

std::string ListenAddress::With(int bound_port) const {
  return is_unix() ? prefix_ : fmt::format("{}:{}", prefix_, bound_port);
}

std::string ListenAddress::host() const {
  const bool bracketed = prefix_.starts_with('[') && prefix_.ends_with(']');
  return bracketed ? prefix_.substr(1, prefix_.size() - 2) : prefix_;
}

bool ListenAddress::is_loopback() const {
  for (const addrinfo* info = resolved_.get(); info != nullptr; info = info->ai_next) {
    if (!IsLoopback(*info)) return false;
  }
  return true;
}

}  // namespace deopt
