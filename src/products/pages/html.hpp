#pragma once

#include <string>
#include <vector>

#include "base/files/files.hpp"
#include "geo/legend/land_class.hpp"

// The pieces of a self-contained page. Parameters named `text`, `title` or `caption` are escaped here; those named
// `markup` are not.

namespace potters::html {

std::string page(const std::string& title, const std::string& markup);
/// One that has no heading yet, and `more_style` of its own.
std::string document(const std::string& title, const std::string& more_style, const std::string& markup);
std::string block(const std::string& kind, const std::string& markup);
std::string section(const std::string& title, const std::string& markup);
std::string paragraph(const std::string& text);
/// A box of paragraphs, in which words between backquotes are commands.
std::string verdict(const std::vector<std::string>& texts, bool weak);
std::string list(const std::vector<std::string>& texts);
/// Figures side by side, as many as fit; `kind` is "large", "medium" or "small".
std::string gallery(const std::string& kind, const std::string& markup);
std::string figure(const std::string& markup, const std::string& caption);
/// A PNG file, embedded; nothing if it is missing.
std::string image(const fs::path& png, const std::string& text, const std::string& kind = "");
/// The same of the bytes of one.
std::string drawn_image(std::string png, const std::string& text);
/// A file as a figure.
std::string picture(const fs::path& png, const std::string& caption);
std::string swatch(int colour);
/// Swatches with the names of their classes, under those of their superclasses.
std::string class_key(const Legend& legend);
/// The scale of the pictures of probabilities.
std::string probability_key();

}  // namespace potters::html
