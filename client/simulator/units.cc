#include "client/simulator/units.h"

#include <re2/re2.h>

#include <map>

#include <absl/strings/ascii.h>

#include "client/simulator/byte_pattern.h"
#include "common/text.h"

namespace deopt {
namespace {

bool IsKnownUnit(const std::string& word) {
  static const RE2 unit(
      "(?:(?:[fpnumckKMGT]|µ|μ|\xB5)?"
      "(?:[smgtVAWJNFHTSKBblL]|sec|Hz|Wh|Ah|eV|Nm|Pa|bar|[Oo]hm|Ω|iB|bit|bps|mol|rad)"
      "|(?i:(?:pico|nano|micro|milli|centi|kilo|mega|giga)[a-z]+"
      "|[mun]?sec|second|min|minute|h|hr|hour|d|day|week|year|byte|met(?:er|re)|gram|ton|tonne"
      "|volt|watt|inch|inches|ft|feet|mile|lbf?|oz|psi|ksi|atm|db[a-z]*|deg|degree|radian|ppm|ppb"
      "|[kmgt]?flop)|°[CF]?|%)s?(?:(?:[-/^*.0-9]|·|²|³).*)?",
      RE2::Latin1);
  return RE2::FullMatch(word, unit);
}

struct ScaledUnit {
  std::string scale;
  std::string base;  // Empty if the word is no unit.
};

ScaledUnit Split(const std::string& word) {
  static const BytePattern longer_time(R"((min|h|day)(?:ute|r|our)?s?$)");
  static const BytePattern prefixed(
      R"(([fpnumckKMGT]i?|µ|μ|\xB5|pico|nano|micro|milli|centi|kilo|mega|giga|))"
      R"(((?:sec(?:ond)?|met(?:er|re)|gram|byte|volt|watt|[Oo]hm|bit)s?(?:/.*)?)"
      R"(|(?:[smgVAWJNFHKBLl]|Hz|Wh|Ah|eV|Nm|Pa|bar|Ω|bps|mol|rad)(?:(?:[/^]|²|³).*)?)$)");
  ScaledUnit unit;
  if (longer_time.Starts(word, &unit.scale)) return {unit.scale, "s"};
  if (!prefixed.Starts(word, &unit.scale, &unit.base)) return {};
  static const std::map<std::string, std::string> symbols = {
      {"pico", "p"},  {"nano", "n"},  {"micro", "u"}, {"µ", "u"}, {"μ", "u"},    {"\xB5", "u"},
      {"milli", "m"}, {"centi", "c"}, {"kilo", "k"},  {"K", "k"}, {"mega", "M"}, {"giga", "G"}};
  if (symbols.contains(unit.scale)) unit.scale = symbols.at(unit.scale);
  unit.base = unit.base.starts_with("sec") ? "s" : std::string(Singular(unit.base));
  return unit;
}

bool DifferInScale(const std::string& one, const std::string& other) {
  if (one == other) return false;
  const ScaledUnit a = Split(one);
  const ScaledUnit b = Split(other);
  return !a.base.empty() && a.base == b.base && a.scale != b.scale;
}

}  // namespace

std::string_view Singular(std::string_view word) {
  const bool plural =
      word.size() > 2 && word.ends_with('s') && absl::ascii_isalpha(word[word.size() - 2]);
  return plural ? word.substr(0, word.size() - 1) : word;
}

std::string CanonicalUnit(const std::string& word) {
  constexpr size_t kLongestUnit = 32;
  return IsKnownUnit(word) ? Shortened(ValidUtf8(Singular(word)), kLongestUnit) : "";
}

NearbyUnit::NearbyUnit(std::string_view sequel) {
  constexpr size_t kLongest = 100;
  static const BytePattern uncertainty(R"(\s*(?:±|\+/?-)\s*[\d.]+(?:[eE][-+]?\d+)?)");
  static const BytePattern words(R"([\s,;|"(\[]*([A-Za-z\x80-\xFF][^\s,;|"()\]]*))"
                                 R"((?: ([A-Za-z\x80-\xFF][^\s,;|"()\]]*))?)");
  sequel = sequel.substr(0, kLongest);
  BytePattern::Rest rest(sequel.data(), sequel.size());
  uncertainty.Take(rest);
  if (!words.Starts(rest, &first_, &second_)) return;
  for (std::string* word : {&first_, &second_}) {
    if (word->ends_with('.')) word->pop_back();
  }
  if (Split(second_).base.empty()) second_.clear();
  if (Split(first_).base.empty()) *this = {};
}

bool NearbyUnit::IsRescaledBy(const NearbyUnit& other) const {
  return DifferInScale(first_, other.first_) ||
         (first_ == other.first_ && DifferInScale(second_, other.second_));
}

}  // namespace deopt
