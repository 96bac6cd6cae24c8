#pragma once

#include <array>
#include <string>

#include "base/files/json_file.hpp"
#include "products/pages/table.hpp"

// The paper's Algorithm 2: one target under three trusts. trust.json, which docs/formats.md describes, is the
// study.

namespace potters {

inline constexpr std::array kStudiedTrusts{0.01, 1.0, 100.0};

/// The subfolder that holds the maps of one trust.
std::string trust_folder(double trust);

/// The trust to try next for a class whose pixels under the least and the most trust overlap this much.
double suggest_trust(double overlap);

Table trust_table(const Json& study);
/// How right each map is expected to be, and is by the truth.
Table trust_accuracy_table(const Json& study);
/// That of the map with the middle trust.
std::string trust_verdict(const Json& study);
/// A config with one trust a class, to edit and rerun.
std::string trust_config(const Json& study);
/// The three maps side by side, from their previews under `folder`.
std::string trust_report(const Json& study, const fs::path& folder);

}  // namespace potters
