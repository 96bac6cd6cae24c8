#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace potters {

namespace fs = std::filesystem;

/// The system's words for an errno value.
std::string system_message(int error_number);

/// A whole file, which may hold at most `most_bytes`.
std::string read_file(const fs::path& path, std::size_t most_bytes);

/// Writes a file and flushes it to the disk, checking every step.
void write_file(const fs::path& path, std::string_view bytes);

/// The same for a text that `produce` gives piece by piece, to the function that it is called with.
void stream_file(const fs::path& path,
                 const std::function<void(const std::function<void(const std::string&)>&)>& produce);

/// Copies a file, or a folder with all in it, likewise.
void copy_files(const fs::path& from, const fs::path& to);

/// Of all its bytes.
std::uint64_t checksum_of_file(const fs::path& path);

/// Gives a file a second name, or copies it where the file system has no such links.
void link_or_copy(const fs::path& from, const fs::path& to);

/// Removes what is no longer needed, as far as it can: litter is no reason to fail a job. Returns whether all went.
bool discard(const fs::path& path) noexcept;

/// Flushes a file, or a folder's entries, to the disk.
void flush_to_disk(const fs::path& path);

/// Makes a folder and its parents. Returns whether it was missing.
bool make_folder(const fs::path& folder);

/// The folder that holds a file; "." for a bare name.
fs::path folder_of(const fs::path& file);

/// Renames a file over any of the new name, or a folder to a name that is free.
void move_into_place(const fs::path& from, const fs::path& to);

}  // namespace potters
