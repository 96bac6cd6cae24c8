#pragma once

#include "geo/imagery/scene_selection.hpp"

namespace potters {

/// The hidden folder in which a composite's finished tiles outlive a failure, a kill or a time limit.
class Journal {
 public:
  /// Beside `out`. It takes up an earlier one only if that had the same scenes, files, grid and `settings`, and
  /// removes any other. Collective; `out` must be locked.
  Journal(Context& context, const fs::path& out, const std::vector<PlacedScene>& scenes, const GeoGrid& grid,
          const std::string& settings);

  [[nodiscard]] const fs::path& folder() const { return folder_; }
  [[nodiscard]] bool resumed() const { return resumed_; }
  /// Collective.
  void remove() const;

 private:
  Communicator comm_;
  fs::path folder_;
  bool resumed_ = false;
};

/// A file's name, size and time; or an address without its token, which may be renewed.
std::string file_stamp(const std::string& path);

}  // namespace potters
