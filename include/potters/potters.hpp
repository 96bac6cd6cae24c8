#pragma once

#include <memory>
#include <string>
#include <vector>

#include "potters/arrays.hpp"
#include "potters/error.hpp"
#include "potters/export.hpp"
#include "potters/jobs.hpp"
#include "potters/options.hpp"
#include "potters/registry.hpp"
#include "potters/results.hpp"
#include "potters/runtime.hpp"
#include "potters/version.hpp"

// The library. Each job does what the command of its name does, and writes the same files.
//
// Under MPI every rank calls a job, with the same arguments, from the thread that made the Runtime. It returns the
// same result, or throws the same potters::Error, on all of them. A job that throws leaves no partial output.

namespace potters {

class Archive;

/// A trained model in memory. Copies share it.
class POTTERS_API Model {
 public:
  /// Trains one. The job's `model` is not used.
  explicit Model(const TrainJob& job);
  /// Reads a file of any release.
  explicit Model(const std::string& path);

  void save(const std::string& path) const;
  /// What `potters info --json` prints.
  [[nodiscard]] std::string json() const;
  /// The job's `model` only names it in messages.
  [[nodiscard]] Map segment(const SegmentJob& job) const;

 private:
  std::shared_ptr<const Archive> archive_;
};

POTTERS_API void train(const TrainJob& job);
POTTERS_API Map segment(const SegmentJob& job);
POTTERS_API Map run(const RunJob& job);
POTTERS_API Map smooth(const SmoothJob& job);
POTTERS_API SeriesResult series(const SeriesJob& job);
POTTERS_API Accuracy assess(const AssessJob& job);
POTTERS_API std::vector<Suggestion> suggest(const SuggestJob& job);
POTTERS_API void simulate(const SimulateJob& job);
POTTERS_API TrustResult trust(const TrustJob& job);
POTTERS_API CalibrateResult calibrate(const CalibrateJob& job);
POTTERS_API Map relabel(const RelabelJob& job);
POTTERS_API AreasResult areas(const AreasJob& job);
POTTERS_API SieveResult sieve(const SieveJob& job);
POTTERS_API PolygonsResult polygons(const PolygonsJob& job);
POTTERS_API ParcelsResult parcels(const ParcelsJob& job);
POTTERS_API AuditResult audit(const AuditJob& job);
POTTERS_API ReportResult report(const ReportJob& job);
POTTERS_API PublishResult publish(const PublishJob& job);
POTTERS_API InfoResult info(const InfoJob& job);
POTTERS_API SearchResult search(const SearchJob& job);
POTTERS_API CompositeResult composite(const CompositeJob& job);
POTTERS_API PlanResult plan(const PlanJob& job);

/// Makes `segment`, `run`, `smooth` or `series` keep what it has done, in any stage, and throw Status::interrupted.
/// One rank's request is enough. Safe in a signal handler; the library installs none itself.
POTTERS_API void request_stop() noexcept;

/// While this is true, any job throws Status::interrupted as soon as it can: on one rank within a tile's work, and
/// on several at their next meeting. Safe in a signal handler.
POTTERS_API void set_cancelled(bool cancelled) noexcept;

}  // namespace potters
