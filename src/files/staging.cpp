#include "files/staging.hpp"

#include <algorithm>

#include "core/error.hpp"

namespace potters {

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

void Staging::commit(const std::vector<std::string>& outdated, const std::string& last) {
  comm_.on_root([&] {
    std::vector<fs::path> names;
    for (const auto& entry : fs::directory_iterator(folder_)) names.push_back(entry.path().filename());
    // Folders of parts come before the VRTs that list them.
    std::ranges::sort(names, {}, [&](const fs::path& name) {
      return std::pair(name == last, !fs::is_directory(folder_ / name));
    });

    const bool replaces = last.empty() || fs::remove(destination_ / last);
    for (const std::string& name : outdated) {
      if (replaces && std::ranges::count(names, fs::path(name)) == 0) fs::remove_all(destination_ / name);
    }
    for (const fs::path& name : names) move_into_place(folder_ / name, destination_ / name);
    flush_to_disk(destination_);
  });
}

}  // namespace potters
