#include "base/core/side_file.hpp"

#include <fstream>

namespace potters {

void update_side_file(const std::filesystem::path& path, std::string_view text) {
  const std::filesystem::path partial = path.parent_path() / path.filename().string().insert(0, 1, '.');
  std::ofstream stream(partial);
  stream << text;
  stream.close();
  std::error_code error;
  if (stream) std::filesystem::rename(partial, path, error);
  if (!stream || error) std::filesystem::remove(partial, error);
}

}  // namespace potters
