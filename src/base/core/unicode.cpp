#include "base/core/unicode.hpp"

#include <unicode/normalizer2.h>
#include <unicode/ucnv.h>
#include <unicode/unistr.h>
#include <unicode/ustring.h>

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"

namespace potters {
namespace {

std::string to_utf8(const icu::UnicodeString& text) {
  std::string result;
  return text.toUTF8String(result);
}

/// The encoding that the bytes themselves declare, or null.
const char* marked_encoding(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  if (const char* name = ucnv_detectUnicodeSignature(bytes.data(), count(bytes), nullptr, &status)) return name;
  if (bytes.size() >= 4 && bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes.size() >= 4 && bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  u_strFromUTF8(nullptr, 0, nullptr, bytes.data(), count(bytes), &status);
  return status != U_INVALID_CHAR_FOUND;
}

std::string fold(std::string_view utf8) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* normalizer = icu::Normalizer2::getNFKCCasefoldInstance(status);
  if (normalizer == nullptr) throw failure("ICU has no case-folding data: {}", u_errorName(status));
  const auto text = icu::UnicodeString::fromUTF8({utf8.data(), count(utf8)});
  std::string folded(trim(to_utf8(normalizer->normalize(text, status))));
  folded.erase(std::unique(folded.begin(), folded.end(), [](char a, char b) { return a == ' ' && b == ' '; }),
               folded.end());
  return folded;
}

std::optional<std::string> recode(std::string_view bytes, const std::string& encoding) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUConverterPointer converter(ucnv_open(encoding.c_str(), &status));
  if (converter.getAlias() == nullptr) return std::nullopt;
  return to_utf8(icu::UnicodeString(bytes.data(), count(bytes), converter.getAlias(), status));
}

DecodedText decode_text(std::string_view bytes, const std::string& fallback) {
  const char* marked = marked_encoding(bytes);
  if (marked == nullptr && is_utf8(bytes)) return {std::string(bytes), {}};

  const std::string guess = marked == nullptr && fallback.empty() ? "Windows-1252" : "";
  const std::string encoding = marked != nullptr ? marked : fallback + guess;
  auto text = recode(bytes, encoding);
  if (!text) throw bad_input("--encoding: \"{}\" is not a known encoding", encoding);
  constexpr std::string_view kByteOrderMark = "\ufeff";
  while (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  return {*text, guess};
}

}  // namespace potters
