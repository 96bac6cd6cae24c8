#pragma once

#include <vector>

#include "app/jobs/summary.hpp"

// How good a finished map probably is, and what to do about it.

namespace potters {

/// The bands that some valid pixels lack, the most often missing first.
std::vector<int> costliest_bands(const Survey& survey);

Verdict verdict_of(const Outcomes& outcomes);
/// The keys `novelty`, `likeness` and `disagreement` of the summary.
Json likeness_json(const Outcomes& outcomes);

void warn_of_weaknesses(Log& log, const Outcomes& outcomes);

/// The verdict once the confidence has been refitted to so many points.
Verdict calibrated_verdict(double expected, int points);

/// What change.tif does and does not show, in words.
std::string meaning_of_change(const PriorUse& use);

}  // namespace potters
