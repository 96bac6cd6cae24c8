#include "base/parallel/machine.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include "base/files/files.hpp"

namespace potters {

TEST(Machine, TheMemoryLimitIsTheLeastOfTheMachinesAndItsControlGroups) {
  const fs::path root = fs::temp_directory_path() / ("potters-machine-" + std::to_string(getpid()));
  const auto put = [&](const fs::path& name, const char* text) {
    make_folder(folder_of(root / name));
    write_file(root / name, text);
  };
  put("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 8000 kB\n");
  EXPECT_EQ(node_memory_limit(root, 5).bytes, 8000 * 1024 + 5);

  put("proc/self/cgroup", "4:memory:/old\n0::/slurm/job\n");
  put("sys/fs/cgroup/slurm/job/memory.max", "max\n");
  put("sys/fs/cgroup/slurm/memory.max", "7000\n");
  EXPECT_EQ(node_memory_limit(root, 0).bytes, 7000);

  put("sys/fs/cgroup/slurm/job/memory.high", "6500\n");
  EXPECT_EQ(node_memory_limit(root, 0).bytes, 6500);

  put("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "6000\n");
  EXPECT_EQ(node_memory_limit(root, 0).bytes, 6000);
  EXPECT_EQ(node_memory_limit(root, 0).origin, "the cgroup's limit");
  fs::remove_all(root);
}

}  // namespace potters
