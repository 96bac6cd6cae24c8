#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/files/text_file.hpp"
#include "geo/legend/land_class.hpp"

namespace potters {

// Legends as tables: which columns hold the codes, names, colours and superclasses.

/// A table or a colour map, as a user gives one. It has a legend for each of its columns of codes, the likeliest
/// first. Throws, naming `path` and the line, for a row that is no class.
std::vector<Legend> read_class_table(const std::string& text, const std::string& path);

/// The attribute table of a raster, from its row of titles on. What is no class is passed over.
Legend read_attribute_table(const std::vector<TableRow>& rows);

/// The first of those that have most of these codes.
const Legend& best_fitting(const std::vector<Legend>& legends, const std::vector<int>& codes);

/// A class as a style or a raster's tags describe it, if `code` is one. A label that only repeats it is no name.
std::optional<LandClass> described_class(const std::string& code, std::string_view label,
                                         const std::string& colour = {});

}  // namespace potters
