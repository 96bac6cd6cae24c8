#pragma once

#include <string>
#include <string_view>

#include "geo/legend/land_class.hpp"

// What a label that someone typed means. Every command settles that here.

namespace potters {

/// One spelling for a name or a code. Case, spacing, quotes, the apostrophe that guards a spreadsheet's cell, a
/// stop at the end, and hyphens or underscores between words make no difference; nor do "4", "4.0" and "4,0".
std::string label_key(std::string_view text);

/// The place in a legend of the class with that name, in any such spelling, or -1.
int index_of_name(const Legend& legend, std::string_view name);

/// Likewise by name, by code, or by both, as in "4 - Crops" or "Crops (4)".
int index_of_label(const Legend& legend, std::string_view text);

/// Whether a name, such as "No Data" or "Unclassified", is that of land which has no class.
bool means_no_class(std::string_view name);

/// Throws, naming `option` and the choices, if there is no such class.
int find_class(const Legend& legend, std::string_view name_or_code, std::string_view option);

/// `; did you mean "NAME"?` if a class's name is a slip of the keyboard away from `text`; otherwise empty.
std::string ask_of_near_miss(const Legend& legend, std::string_view text);

/// Whether land that a run's prior map has as `before` has stayed so, if the run maps it as `now`.
bool stays(const LandClass& before, const LandClass& now);

}  // namespace potters
