#pragma once

#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "base/files/scratch_file.hpp"

namespace potters {

/// Rows of one width, which come in any order and go in that of their keys. They wait in a scratch file, in sorted
/// runs.
class SortedRows {
 public:
  using Word = std::uint32_t;

  /// Rows in memory, end to end.
  struct Batch {
    std::vector<std::int64_t> keys;
    std::vector<Word> words;
  };

  SortedRows(const fs::path& scratch, int width) : file_(scratch), width_(width) {}

  /// From any thread, before any is taken.
  void add(std::int64_t key, std::span<const Word> row);
  /// Removes those whose key is at most `last`. Among themselves they are in no order.
  [[nodiscard]] Batch take_until(std::int64_t last);

 private:
  struct Run {
    std::int64_t keys_at = 0;  ///< In the file, as is the next.
    std::int64_t words_at = 0;
    std::int64_t rows = 0;
    std::int64_t first_key = 0;
  };

  void spill();

  ScratchFile file_;
  int width_;
  std::mutex mutex_;
  Batch held_;
  std::vector<Run> runs_;  ///< What is left of each.
};

}  // namespace potters
