#include "files/staging.hpp"

#include <algorithm>
#include <array>

#include "core/error.hpp"
#include "core/text.hpp"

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
  constexpr std::array kPreviews{"image", "classes", "second", "confidence", "zones", "observed", "novelty"};
  return file.parent_path().extension() == ".previews" && ending == ".png" &&
         (std::ranges::count(kPreviews, stem) > 0 || (stem.starts_with("class_") && parse_integer(stem.substr(6))));
}

bool is_users_style(const fs::path& path) {
  constexpr std::size_t kLargestOwn = 8 << 20;
  return path.extension() == ".qml" && fs::is_regular_file(path) &&
         (fs::file_size(path) > kLargestOwn ||
          read_file(path, kLargestOwn).find(kOwnStyleMark) == std::string::npos);
}

/// Returns whether anything went.
bool remove_own(const fs::path& path) {
  if (is_users_style(path)) return false;
  if (!fs::is_directory(path)) return fs::remove(path);
  bool removed = false;
  for (const fs::path& file : std::vector<fs::path>(fs::directory_iterator(path), {}))
    removed |= is_own(file) && fs::remove(file);
  std::error_code not_empty;
  return fs::remove(path, not_empty) || removed;
}

void merge_into_place(const fs::path& from, const fs::path& to) {
  if (is_users_style(to)) return;
  if (fs::is_directory(from) && fs::is_directory(to)) remove_own(to);
  if (!fs::is_directory(from) || !fs::is_directory(to)) return move_into_place(from, to);
  for (const fs::path& entry : std::vector<fs::path>(fs::directory_iterator(from), {}))
    merge_into_place(entry, to / entry.filename());
}

}  // namespace

Staging::Staging(const Communicator& comm, fs::path destination, const std::string& job)
    : comm_(comm), destination_(std::move(destination)), folder_(destination_ / fmt::format(".{}.partial", job)) {
  comm_.on_root([&] {
    if (destination_.empty()) throw bad_input("--out: the name is empty");
    made_destination_ = make_folder(destination_);
    lock_.emplace(folder_);
    for (const auto& entry : fs::directory_iterator(folder_)) fs::remove_all(entry);  // What a killed job left.
  });
}

Staging::~Staging() {
  if (!comm_.is_root()) return;
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
  if (made_destination_) fs::remove(destination_, ignored);  // Succeeds only if it is empty.
}

Staging Staging::for_file(const Communicator& comm, const fs::path& file) {
  comm.on_root([&] {
    if (!file.has_filename() || fs::is_directory(file))
      throw bad_input("{}: is a folder, not a file", file.string());
  });
  return {comm, folder_of(file), file.filename().string()};
}

std::vector<std::string> Staging::commit(std::vector<std::string> outdated, const std::string& last) {
  std::vector<std::string> removed;
  comm_.on_root([&] {
    std::vector<fs::path> names;
    for (const auto& entry : fs::directory_iterator(folder_)) names.push_back(entry.path().filename());
    // Folders of parts come before the VRTs that list them.
    std::ranges::sort(names, {}, [&](const fs::path& name) {
      return std::pair(name == last, !fs::is_directory(folder_ / name));
    });

    const bool replaces = last.empty() || fs::remove(destination_ / last);
    std::erase_if(outdated, [&](const fs::path& name) {
      // A VRT is the user's own, unless it has parts.
      const bool foreign =
          name.extension() == ".vrt" && !fs::exists((destination_ / name).replace_extension(".parts"));
      return !replaces || foreign || std::ranges::count(names, name) > 0;
    });
    std::ranges::copy_if(outdated, std::back_inserter(removed),
                         [&](const std::string& name) { return remove_own(destination_ / name); });
    for (const fs::path& name : names) merge_into_place(folder_ / name, destination_ / name);
    flush_to_disk(destination_);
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
