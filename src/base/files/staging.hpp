#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/files/folder_lock.hpp"
#include "base/files/replacement.hpp"
#include "base/parallel/communicator.hpp"
#include "base/parallel/log.hpp"

namespace potters {

/// A comment in each style that potters writes. A style without it is the user's, and is never replaced or removed.
inline constexpr const char* kOwnStyleMark = "Written by potters. A style that you save in its place is kept.";

/// Likewise for a run's settings, which a config of the user's may share its name with.
inline constexpr const char* kSettingsFile = "settings.toml";
inline constexpr const char* kOwnSettingsMark =
    "Written by potters, which replaces this file while it has this line.";

/// Whether a file is such a style or such a config of the user's.
bool is_users_own(const fs::path& path);

/// Outputs under construction. They are written into a hidden folder and take their final names together, once all
/// are whole; a job that fails first leaves the destination as it found it.
class Staging {
 public:
  enum class Writers { root, all };
  /// Collective. `job` names the hidden folder, so that different jobs can share a destination; a second job of the
  /// same name is refused. So is a destination that the ranks do not share, unless only the root writes.
  Staging(const Communicator& comm, const fs::path& destination, const std::string& job,
          Writers writers = Writers::all);
  ~Staging();
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;

  /// A name in the folder that is no output, and is free for a Stoppable.
  static constexpr const char* kStopFlag = ".stop";

  /// For the one output `file`.
  static Staging for_file(const Communicator& comm, const fs::path& file, Writers writers = Writers::root);

  [[nodiscard]] const fs::path& folder() const { return replacement_.source; }
  [[nodiscard]] fs::path operator/(const fs::path& name) const { return folder() / name; }

  /// Collective. Moves the outputs into place. `last`, if given, marks a folder of results: it is absent meanwhile,
  /// so whoever finds it finds all the others, and only where it was are the `outdated` names an earlier job's, to
  /// be removed. Of a folder, only the files that potters writes go. If it fails, the destination is as it was.
  /// Returns, on the root, the names that went.
  std::vector<std::string> commit(std::vector<std::string> outdated = {}, const std::string& last = {});

 private:
  void tidy() noexcept;
  Communicator comm_;
  Replacement replacement_;
  std::optional<FolderLock> lock_;  ///< Held by the root.
  bool made_destination_ = false;
};

void report_removed(const fs::path& folder, std::vector<std::string> names, Log& log);

}  // namespace potters
