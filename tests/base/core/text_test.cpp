#include "base/core/text.hpp"

#include <gtest/gtest.h>

#include "base/core/unicode.hpp"

namespace potters {

TEST(Text, NamesMatchWhateverTheirCaseSpacingAndAccents) {
  EXPECT_EQ(fold("  FORÊT\u00a0 claire "), fold("fore\u0302t claire"));
  EXPECT_NE(fold("forêt"), fold("foret"));
}

TEST(Text, IsDecodedByItsMarkOrByAStatedGuess) {
  using std::string_view_literals::operator""sv;
  EXPECT_EQ(decode_text("\xef\xbb\xbf\xc3\xa9").text, "é");
  EXPECT_EQ(decode_text("\xff\xfe\xe9\0"sv).text, "é");
  EXPECT_EQ(decode_text("\xe9t\xe9").text, "été");
  EXPECT_EQ(decode_text("\xe9t\xe9").guessed_encoding, "Windows-1252");
  EXPECT_EQ(decode_text("\xb3", "Windows-1250").text, "ł");
}

TEST(Text, StaysText) {
  EXPECT_EQ(escape_markup("<b>&\""), "&#60;b&#62;&#38;&#34;");
  EXPECT_EQ(quote_csv("a,\"b\""), R"("a,""b""")");
  EXPECT_EQ(quote_csv("=1+1"), R"("'=1+1")");
  EXPECT_EQ(quote_csv("-1.5"), "-1.5");
  EXPECT_EQ(quote_shell("it's $(x)"), R"('it'\''s $(x)')");
  EXPECT_EQ(quote_toml("a\"\n"), R"("a\"\u000a")");
}

}  // namespace potters
