#include "base/files/staging.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <set>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/shared_folders.hpp"

namespace potters {

namespace {

/// Folders such as classes.parts and report.previews hold files with names of a few kinds; others are the user's.
bool is_own(const fs::path& file) {
  const std::string name = file.filename().string();
  const std::string stem = name.substr(0, name.find('.'));
  const std::string ending = name.substr(stem.size());
  if (file.parent_path().extension() == ".parts") {
    return stem.find_first_not_of("0123456789-") == std::string::npos && std::ranges::count(stem, '-') == 2 &&
           (ending == ".tif" || ending == ".tif.aux.xml" || ending == ".vrt");
  }
  constexpr std::array kPreviews{"image",    "classes", "second", "confidence", "zones",
                                 "observed", "novelty", "prior",  "change",     "rules"};
  return file.parent_path().extension() == ".previews" && ending == ".png" &&
         (std::ranges::count(kPreviews, stem) > 0 ||
          (stem.starts_with("place_") && stem.find_first_not_of("0123456789_", 6) == std::string::npos) ||
          (stem.starts_with("class_") && parse_integer(stem.substr(6))));
}

/// The files of potters' own at or under `name` in a folder, as paths from there.
std::vector<fs::path> own_files(const fs::path& folder, const fs::path& name) {
  if (is_users_own(folder / name) || !fs::exists(fs::symlink_status(folder / name))) return {};
  if (!fs::is_directory(folder / name)) return {name};
  std::vector<fs::path> files;
  for (const fs::path& file : fs::directory_iterator(folder / name)) {
    if (is_own(file)) files.push_back(name / file.filename());
  }
  return files;
}

/// The outputs in a staging folder, the deepest first: parts come before the VRTs that list them.
std::vector<fs::path> staged_files(const fs::path& folder, const std::string& last) {
  std::vector<fs::path> files;
  for (fs::recursive_directory_iterator entry(folder); entry != end(entry); ++entry) {
    const std::string name = entry->path().filename();
    // NFS keeps an open file that was unlinked under such a name.
    if (name.starts_with(".nfs") || name == ".blocks" || name == Staging::kStopFlag || name == FolderLock::kFile) {
      entry.disable_recursion_pending();
    } else if (!entry->is_directory()) {
      files.push_back(entry->path().lexically_relative(folder));
    }
  }
  std::ranges::sort(files, {}, [&](const fs::path& file) {
    return std::tuple(file == last, -std::distance(file.begin(), file.end()), file);
  });
  return files;
}

}  // namespace

bool is_users_own(const fs::path& path) {
  constexpr std::size_t kLargestOwn = 100'000'000;
  const char* mark = path.extension() == ".qml"         ? kOwnStyleMark
                     : path.filename() == kSettingsFile ? kOwnSettingsMark
                                                        : nullptr;
  return mark != nullptr && fs::is_regular_file(path) &&
         (fs::file_size(path) > kLargestOwn || read_file(path, kLargestOwn).find(mark) == std::string::npos);
}

Staging::Staging(const Communicator& comm, const fs::path& destination, const std::string& job, Writers writers)
    : comm_(comm),
      replacement_{destination / fmt::format(".{}.partial", job), destination,
                   destination / fmt::format(".{}.earlier", job)} {
  try {
    comm_.on_root([&] {
      if (destination.empty()) throw bad_input("--out: the name is empty");
      made_destination_ = make_folder(destination);
      lock_.emplace(folder());
      // What a killed job left.
      replacement_.undo();
      for (const fs::path& entry : fs::directory_iterator(folder())) {
        if (entry.filename() != FolderLock::kFile) fs::remove_all(entry);
      }
    });
    if (writers == Writers::all) require_shared_folder(comm_, destination);
  } catch (const Error&) {
    tidy();
    throw;
  }
}

Staging::~Staging() { tidy(); }

void Staging::tidy() noexcept {
  std::error_code ignored;
  if (!lock_ || fs::exists(replacement_.earlier, ignored)) return;  // An undo that failed still needs the folder.
  for (fs::directory_iterator entry(folder(), ignored); !ignored && entry != end(entry); entry.increment(ignored)) {
    if (entry->path().filename() != FolderLock::kFile) discard(entry->path());
  }
  lock_.reset();
  if (made_destination_) fs::remove(replacement_.destination, ignored);  // Succeeds only if it is empty.
}

Staging Staging::for_file(const Communicator& comm, const fs::path& file, Writers writers) {
  comm.on_root([&] {
    if (!file.has_filename() || fs::is_directory(file))
      throw bad_input("{}: is a folder, not a file", file.string());
  });
  return {comm, folder_of(file), file.filename().string(), writers};
}

std::vector<std::string> Staging::commit(std::vector<std::string> outdated, const std::string& last) {
  std::vector<std::string> removed;
  comm_.on_root([&] {
    const fs::path& destination = replacement_.destination;
    std::vector<fs::path> incoming = staged_files(folder(), last);
    std::erase_if(incoming, [&](const fs::path& file) { return is_users_own(destination / file); });

    std::set<fs::path> replaced;
    for (const fs::path& file : incoming) {
      if (fs::is_directory(destination / file))
        throw failure("{}: cannot be written: a folder has that name", (destination / file).string());
      replaced.insert({file, file.parent_path()});
    }
    replaced.erase("");
    if (!last.empty() && !fs::exists(destination / last)) outdated.clear();
    for (const fs::path name : outdated) {
      // A VRT is the user's own, unless it has parts.
      const bool foreign =
          name.extension() == ".vrt" && !fs::exists((destination / name).replace_extension(".parts"));
      if (!foreign && replaced.insert(name).second && !own_files(destination, name).empty())
        removed.push_back(name);
    }

    std::set<fs::path> earlier;
    for (const fs::path& name : replaced)
      std::ranges::copy(own_files(destination, name), std::inserter(earlier, earlier.end()));
    // One file takes another's place in one step, and is never absent.
    if (incoming.size() == 1 && removed.empty() && last.empty())
      return move_into_place(folder() / incoming.front(), destination / incoming.front());
    std::vector<fs::path> outgoing(earlier.begin(), earlier.end());
    std::stable_partition(outgoing.begin(), outgoing.end(), [&](const fs::path& file) { return file == last; });
    replacement_.apply(outgoing, incoming);
  });
  return removed;
}

void report_removed(const fs::path& folder, std::vector<std::string> names, Log& log) {
  std::erase_if(names,
                [](const std::string& name) { return name.ends_with(".aux.xml") || name.ends_with(".qml"); });
  if (!names.empty())
    log.warn(fmt::format("{}: removed what belonged to the earlier results: {}", folder.string(),
                         fmt::join(names, ", ")));
}

}  // namespace potters
