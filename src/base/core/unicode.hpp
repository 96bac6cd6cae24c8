#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace potters {

bool is_utf8(std::string_view bytes);

/// The form in which names are compared: trimmed, single-spaced, case-folded and normalised (NFKC).
std::string fold(std::string_view utf8);

/// `bytes` in the named encoding as UTF-8, or nothing if the encoding is unknown.
std::optional<std::string> recode(std::string_view bytes, const std::string& encoding);

/// Text as UTF-8, with the encoding that had to be guessed for it, if any.
struct DecodedText {
  std::string text;
  std::string guessed_encoding;
};

/// Decodes text as editors and spreadsheets save it. A byte-order mark or the zero bytes of UTF-16 decide; else
/// valid UTF-8 is UTF-8; else `fallback` is the encoding, and Windows-1252 is guessed if that is empty.
DecodedText decode_text(std::string_view bytes, const std::string& fallback = {});

}  // namespace potters
