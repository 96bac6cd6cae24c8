#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/parallel/context.hpp"
#include "method/lattice/lattice.hpp"
#include "method/records/fit.hpp"
#include "method/storage/record_file.hpp"
#include "potters/error.hpp"

namespace potters {

/// What must be the same for a run to take up another's checkpoint.
struct RunIdentity {
  std::string model_name;
  std::uint64_t model = 0;
  std::string image_name;
  std::uint64_t image = 0;
  std::map<std::string, std::string> settings;  ///< By option.
  /// Whether the model was trained just now, in a way that a checkpoint of version 1 cannot have known.
  bool trained_anew = false;
};

/// The two latest checkpoints of a run, in its output folder. The methods that touch files are collective.
///
/// A checkpoint is the Fit and one record a tile, in the order of the curve, so any number of ranks can read it.
class Checkpoints {
 public:
  Checkpoints(Context& context, fs::path folder, RunIdentity identity, bool single_writer)
      : context_(context),
        folder_(std::move(folder)),
        identity_(std::move(identity)),
        single_writer_(single_writer) {}

  /// Whether a run in that folder would take up a checkpoint of format version 1, whose pixels had every band.
  /// Collective.
  static bool finds_version_1(const Communicator& comm, const fs::path& folder);

  /// The Fit of the latest checkpoint whose header is sound; nothing if there is no checkpoint. Throws if it
  /// belongs to another model, image or settings, or if all are damaged.
  [[nodiscard]] std::optional<Fit> open();
  /// Restores the responsibilities that go with what `open` returned. If they are damaged, falls back to the
  /// checkpoint before, whose Fit replaces `fit`.
  void restore(Lattice& lattice, Fit& fit);

  /// Takes the name checkpoint.h5 only when it is whole.
  void save(Lattice& lattice, const Fit& fit);
  /// Then throws Status::interrupted.
  [[noreturn]] void save_and_stop(Lattice& lattice, const Fit& fit);
  /// When the run is done, removes all but its own latest.
  void tidy();

  [[nodiscard]] fs::path latest() const { return folder_ / kLatest; }

 private:
  static constexpr const char* kLatest = "checkpoint.h5";
  static constexpr const char* kPrevious = "checkpoint.previous.h5";

  [[nodiscard]] fs::path previous() const { return folder_ / kPrevious; }
  void check_identity(const Archive& header) const;
  /// Gives up the checkpoint being read. Throws if it was the last.
  void fall_back(const Error& damage);

  Context& context_;
  fs::path folder_;
  RunIdentity identity_;
  bool single_writer_;
  std::vector<fs::path> candidates_;  ///< Latest last.
  bool latest_is_own_ = false;        ///< Whether this run wrote checkpoint.h5 or resumed from it.
};

}  // namespace potters
