#include "base/files/shared_folders.hpp"

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <random>
#include <thread>

#include "base/core/error.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/routing.hpp"

namespace potters {
namespace {

/// Whether this rank finds a file that the root makes in its own `folder`. NFS may take some seconds to show it.
/// Collective.
bool sees_roots_file(const Communicator& comm, const fs::path& folder, double patience) {
  if (comm.size() == 1) return true;
  std::string name = comm.is_root() ? fmt::format(".potters-{:x}-{}", std::random_device()(), getpid()) : "";
  if (comm.is_root() && (folder.empty() || !std::ofstream(folder / name))) name.clear();
  comm.broadcast(name, 0);
  if (name.empty()) return true;  // The job will find out for itself that it cannot write there.
  const auto is_there = [&] { return access((folder / name).c_str(), F_OK) == 0; };
  for (const Stopwatch watch; !is_there() && watch.seconds() < patience;)
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  const bool seen = is_there();
  comm.agree([] {});
  if (comm.is_root()) discard(folder / name);
  return seen;
}

bool is_in_memory(const fs::path& folder) {
  struct statfs system {};
  return statfs(folder.c_str(), &system) == 0 && (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
}

std::int64_t available_bytes(const fs::path& folder) {
  std::error_code unknown;
  const fs::space_info space = fs::space(folder, unknown);
  return unknown ? 0 : static_cast<std::int64_t>(space.available);
}

bool is_writable(const fs::path& folder) { return access((folder / "").c_str(), W_OK | X_OK) == 0; }

fs::path choose_scratch(const std::string& given, const fs::path& output) {
  if (!given.empty()) {
    try {
      make_folder(given);
    } catch (const Error& error) {
      throw Error(error.status(), fmt::format("--scratch {}", error.what()));
    }
    if (!is_writable(given)) throw bad_input("--scratch {}: cannot be written: {}", given, system_message(errno));
    return given;
  }
  const std::array<fs::path, 2> usual{environment("TMPDIR").value_or(""), output.empty() ? "/tmp" : output};
  for (const fs::path& folder : usual) {
    if (!folder.empty() && is_writable(folder) && !is_in_memory(folder)) return folder;
  }
  return usual.back();
}

}  // namespace

void require_shared_folder(const Communicator& comm, const fs::path& folder) {
  constexpr double kPatience = 5;
  const bool seen = sees_roots_file(comm, folder, kPatience);
  comm.agree([&] {
    if (seen) return;
    throw bad_input(
        "{}: is not the same folder on rank {} ({}) as on rank 0, and all ranks write there; choose one on a file "
        "system that the nodes share",
        folder.string(), comm.rank(), host_name());
  });
}

void discard_together(const Communicator& comm, const fs::path& folder) {
  comm.wait_for_all();  // NFS removes no folder while a rank has a file open in it.
  Post<std::string> post;
  std::error_code absent;
  if (comm.is_root() && comm.size() > 1) {
    int next = 0;
    for (fs::recursive_directory_iterator entry(folder, absent); !absent && entry != end(entry);
         entry.increment(absent)) {
      if (std::error_code gone; entry->is_regular_file(gone))
        post[next++ % comm.size()].push_back(entry->path().lexically_relative(folder));
    }
  }
  for (const std::string& name : deliver(comm, std::move(post))) fs::remove(folder / name, absent);
  comm.wait_for_all();
  if (comm.is_root()) discard(folder);
}

std::int64_t disk_share(fs::path folder, int ranks) {
  while (folder.has_relative_path() && !fs::exists(folder)) folder = folder_of(folder);
  return is_in_memory(folder) ? 0 : available_bytes(folder) / ranks;
}

void find_scratch(Context& context, const fs::path& output) {
  const Communicator& comm = context.comm;
  fs::path folder;
  comm.agree([&] { folder = choose_scratch(context.execution.scratch, output); });
  const bool with_root = sees_roots_file(comm, folder, 0);
  const std::int64_t ranks_with_root = comm.total(with_root ? 1 : 0);
  const std::int64_t ranks_on_node = comm.total_on_node(1);
  context.scratch = {folder, available_bytes(folder) / (with_root ? ranks_with_root : ranks_on_node),
                     is_in_memory(folder)};
}

}  // namespace potters
