#include "common/access.h"

#include <algorithm>
#include <array>
#include <cstdlib>

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "common/status.h"

namespace deopt {
namespace {

std::array<unsigned char, EVP_MAX_MD_SIZE> Digest(std::string_view text) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  if (EVP_Digest(text.data(), text.size(), digest.data(), nullptr, EVP_sha256(), nullptr) != 1) {
    std::abort();  // Two failed digests would compare equal.
  }
  return digest;
}

}  // namespace

absl::Status ValidateAccess(const AccessOptions& access, bool loopback) {
  if (access.certificate_chain.empty() != access.private_key.empty()) {
    return InvalidArgument("TLS needs both a certificate and its private key");
  }
  if (!access.client_authority.empty() && access.private_key.empty()) {
    return InvalidArgument("client certificates need TLS: give a certificate and its private key");
  }
  if (!std::ranges::all_of(access.token, [](char c) { return absl::ascii_isgraph(c); })) {
    return InvalidArgument("the token must be printable ASCII without spaces");
  }
  if (!loopback && access.token.empty() && access.client_authority.empty() && !access.insecure) {
    return InvalidArgument(
        "listening beyond loopback needs a token or client certificates; --insecure lets "
        "anybody in");
  }
  return absl::OkStatus();
}

bool IsToken(std::string_view given, std::string_view token) {
  return CRYPTO_memcmp(Digest(given).data(), Digest(token).data(), EVP_MAX_MD_SIZE) == 0;
}

bool CarriesBearerToken(std::string_view authorization, std::string_view token) {
  constexpr absl::string_view kScheme = "bearer ";
  return absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme) &&
         IsToken(authorization.substr(kScheme.size()), token);
}

}  // namespace deopt
