#include "base/files/replacement.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/text.hpp"

namespace potters {
namespace {

/// While this list of the moves lies among the earlier files, the replacement is unfinished. Each entry is '-'
/// or '+', a path, and a zero byte.
constexpr const char* kMoves = ".moves";

/// Leaves no empty folder behind, as of a raster's parts.
void move_file(const fs::path& name, const fs::path& from, const fs::path& to) {
  make_folder((to / name).parent_path());
  move_into_place(from / name, to / name);
  std::error_code not_empty;
  for (fs::path folder = name.parent_path(); !folder.empty() && fs::remove(from / folder, not_empty);)
    folder = folder.parent_path();
}

bool is_present(const fs::path& path) { return fs::exists(fs::symlink_status(path)); }

}  // namespace

void Replacement::apply(const std::vector<fs::path>& outgoing, const std::vector<fs::path>& incoming) const {
  try {
    make_folder(earlier);
    std::string moves;
    for (const fs::path& name : outgoing) moves += '-' + name.string() + '\0';
    for (const fs::path& name : incoming) moves += '+' + name.string() + '\0';
    write_file(earlier / ".moves.partial", moves);
    move_into_place(earlier / ".moves.partial", earlier / kMoves);
    for (const fs::path& name : outgoing) move_file(name, destination, earlier);
    for (const fs::path& name : incoming) move_file(name, source, destination);
    flush_to_disk(destination);
    fs::remove(earlier / kMoves);
  } catch (const std::exception& error) {
    try {
      undo();
    } catch (const std::exception&) {
      throw failure("{}; the earlier results are partly in {}, and the same command puts them back", error.what(),
                    earlier.string());
    }
    throw;
  }
  discard(earlier);
}

void Replacement::undo() const {
  if (fs::exists(earlier / kMoves)) {
    std::vector<std::string> moves = split(read_file(earlier / kMoves, 1 << 30), '\0');
    std::erase(moves, "");
    std::ranges::reverse(moves);
    for (const std::string& move : moves) {
      const fs::path name = move.substr(1);
      // The new files go back to their source, so that an undo that is itself cut short can tell them from the old.
      if (move[0] == '+' && !is_present(source / name) && is_present(destination / name))
        move_file(name, destination, source);
      if (move[0] == '-' && is_present(earlier / name)) move_file(name, earlier, destination);
    }
    fs::remove(earlier / kMoves);
  }
  discard(earlier);
}

}  // namespace potters
