#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/files/files.hpp"
#include "base/parallel/communicator.hpp"
#include "method/records/fit.hpp"
#include "method/storage/archive.hpp"

namespace potters {

/// What a run's results depend on. Each checksum is 0 while it is not known.
struct RunIdentity {
  std::uint64_t model = 0;                      ///< TrainedModel::fingerprint.
  std::uint64_t pixels = 0;                     ///< Survey::checksum.
  std::uint64_t image_files = 0;                ///< Their stamp, which spares decoding them to compare the pixels.
  std::uint64_t training_files = 0;             ///< Likewise for what `run` trains on, with its options.
  bool complete_pixels = false;                 ///< Whether pixels with gaps are left out.
  std::map<std::string, std::string> settings;  ///< By option.
  /// Theirs, which stand in for those that an earlier release lacked. They are not stored.
  std::map<std::string, std::string> defaults;
};

/// All of a checkpoint but its pixels.
struct CheckpointHeader {
  RunIdentity identity;
  std::string tile_folder;  ///< The name of the one with its finished tiles; empty if it has none.
  std::vector<std::string> warnings;
  std::optional<Fit> fit;  ///< As far as it has come.
  bool has_responsibilities = false;
  /// Whether today's training gives another model than it did then, from the same labels.
  bool predates_training = false;
};

Archive to_archive(const CheckpointHeader& header);
CheckpointHeader checkpoint_from(const Archive& archive);
/// The root reads it. The other ranks get only the first of its zones. Collective.
CheckpointHeader load_checkpoint(const Communicator& comm, const fs::path& path);

}  // namespace potters
