#pragma once

#include <vector>

#include "potters/registry.hpp"
#include "potters/results.hpp"

namespace potters {

// Each job's result, for people and as JSON.

/// A map's classes, and its accuracy if it was assessed.
CommandResult printed(const Map& map);
CommandResult printed(const SeriesResult& result, const SeriesJob& job);
CommandResult printed(const std::vector<Suggestion>& places, const SuggestJob& job);
CommandResult printed(const CalibrateResult& result, const CalibrateJob& job);
CommandResult printed(const AreasResult& result, const AreasJob& job);
CommandResult printed(const SieveResult& result, const SieveJob& job);
CommandResult printed(const PolygonsResult& result, const PolygonsJob& job);
CommandResult printed(const ParcelsResult& result, const ParcelsJob& job);
CommandResult printed(const AuditResult& result, const AuditJob& job);
CommandResult printed(const PublishResult& result);
CommandResult printed(const ReportResult& result);
CommandResult printed(const SearchResult& result);
CommandResult printed(const CompositeResult& result);

/// One that has both forms already.
template <typename Result>
requires requires(Result result) { result.json; }
CommandResult printed(const Result& result) { return {result.text, result.json}; }

}  // namespace potters
