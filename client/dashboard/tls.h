// TLS for HTTP, from the options that gRPC takes.
#pragma once

#include <absl/status/status.h>
#include <openssl/types.h>

#include "common/access.h"

namespace deopt {

// `access` must have a certificate and a key.
absl::Status ConfigureTls(const AccessOptions& access, SSL_CTX& context);

}  // namespace deopt
