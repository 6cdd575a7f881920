// Handling of names and other text that comes from users.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace deopt {

// Lower case, with `-` for `_`: the form in which catalogue names are compared.
std::string CanonicalName(std::string_view name);

// `; did you mean "x"?` for the entry of `known` nearest to `name`, to end an
// error message with. Empty if none resembles it.
std::string DidYouMean(std::string_view name, std::span<const std::string> known);

// `text` in double quotes for a message: shortened, its control characters
// escaped, and valid UTF-8.
std::string Quoted(std::string_view text);

// `text` with every byte that is not part of a UTF-8 character replaced by `?`.
// Protocol Buffers refuse any other string.
std::string ValidUtf8(std::string_view text);

// `text` as valid UTF-8 that a terminal shows and does not obey: control characters
// become visible escapes, except for those in `keep`.
std::string Printable(std::string_view text, std::string_view keep = "");

// `text` within `max_bytes`, its middle replaced by "..." if need be. Never
// splits a UTF-8 character.
std::string Shortened(std::string_view text, size_t max_bytes);

}  // namespace deopt
