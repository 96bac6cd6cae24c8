#pragma once

#include <vector>

#include "base/files/files.hpp"

namespace potters {

/// Replaces many files of a folder as one step: if a move fails, or the process is killed, those that were there
/// come back. All three folders lie on one file system. Not collective.
struct Replacement {
  fs::path source;       ///< Holds the new files.
  fs::path destination;  ///< Gets them.
  fs::path earlier;      ///< Holds the files that they replace, until all are in place.

  /// Takes the `outgoing` files away in their order, then brings the `incoming` ones in theirs. The paths are
  /// relative. Throws if that fails, after undoing it.
  void apply(const std::vector<fs::path>& outgoing, const std::vector<fs::path>& incoming) const;

  /// Undoes an `apply` that did not finish, if there was one.
  void undo() const;
};

}  // namespace potters
