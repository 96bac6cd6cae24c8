#include "base/parallel/machine.hpp"

#include <malloc.h>
#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <thread>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"

namespace potters {
namespace {

namespace fs = std::filesystem;

/// The `index`th word of a small file, if it is a number. "max" and a missing file both mean no limit.
std::optional<double> number_in(const fs::path& file, int index = 0) {
  std::ifstream stream(file);
  std::string word;
  for (int i = 0; i <= index; ++i) stream >> word;
  return parse_number(word);
}

/// An entry of a file like /proc/meminfo, which counts in that `unit`.
std::optional<std::int64_t> listed_bytes(const fs::path& file, const std::string& key, int unit = 1024) {
  std::ifstream stream(file);
  std::int64_t number = 0;
  for (std::string word; stream >> word;) {
    if (word == key && stream >> number) return number * unit;
  }
  return std::nullopt;
}

/// The folders of this process's control groups for one controller, and of their ancestors, in versions 1 and 2.
std::vector<fs::path> control_groups(const fs::path& root, const std::string& controller) {
  std::vector<fs::path> folders;
  std::ifstream stream(root / "proc/self/cgroup");
  for (std::string line; std::getline(stream, line);) {
    const std::vector<std::string> fields = split(line, ':');
    if (fields.size() < 3) continue;
    if (!fields[1].empty() && std::ranges::count(split(fields[1], ','), controller) == 0) continue;
    folders.push_back(root / "sys/fs/cgroup" / fields[1]);
    for (const fs::path& step : fs::path(fields[2]).relative_path()) folders.push_back(folders.back() / step);
  }
  return folders;
}

}  // namespace

std::optional<std::string> environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets variables once threads run.
  return value == nullptr ? std::nullopt : std::optional<std::string>(value);
}

std::optional<std::int64_t> environment_number(const char* name) {
  return parse_integer(environment(name).value_or(""));
}

std::string host_name() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

int default_thread_count(const Communicator& comm) {
  const auto ranks = static_cast<double>(comm.total_on_node(1));
  if (const auto threads = environment_number("OMP_NUM_THREADS"); threads && *threads > 0) {
    return static_cast<int>(*threads);
  }
  double cores = std::min<double>(omp_get_num_procs(), std::thread::hardware_concurrency() / ranks);
  for (const fs::path& group : control_groups("/", "cpu")) {
    auto quota = number_in(group / "cpu.max");
    auto period = number_in(group / "cpu.max", 1);
    if (!quota) {
      quota = number_in(group / "cpu.cfs_quota_us");
      period = number_in(group / "cpu.cfs_period_us");
    }
    if (quota && period && *quota > 0) cores = std::min(cores, std::ceil(*quota / *period) / ranks);
  }
  if (const auto granted = environment_number("SLURM_CPUS_ON_NODE"))
    cores = std::min(cores, ratio(*granted, ranks));
  return std::max(1, static_cast<int>(cores));
}

int cores_of_launcher() {
  cpu_set_t cores;
  return sched_getaffinity(getppid(), sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 0;
}

int own_cores() { return omp_get_num_procs(); }

MemoryLimit node_memory_limit(const fs::path& root, std::int64_t held) {
  MemoryLimit limit{std::numeric_limits<std::int64_t>::max() / 2, "no limit"};
  const auto lower_to = [&](std::optional<double> bytes, const char* origin) {
    if (bytes && *bytes > 0 && *bytes < static_cast<double>(limit.bytes)) {
      limit = {static_cast<std::int64_t>(*bytes), origin};
    }
  };
  if (const auto available = listed_bytes(root / "proc/meminfo", "MemAvailable:")) {
    lower_to(*available + held, "the machine's available memory");
  }
  for (const fs::path& group : control_groups(root, "memory")) {
    lower_to(number_in(group / "memory.max"), "the cgroup's limit");
    lower_to(number_in(group / "memory.high"), "the cgroup's memory.high");
    lower_to(number_in(group / "memory.limit_in_bytes"), "the cgroup's limit");
  }
  constexpr std::int64_t kMebibyte = 1 << 20;
  lower_to(environment_number("SLURM_MEM_PER_NODE").value_or(0) * kMebibyte, "SLURM's --mem");
  lower_to(environment_number("SLURM_MEM_PER_CPU").value_or(0) *
               environment_number("SLURM_CPUS_ON_NODE").value_or(1) * kMebibyte,
           "SLURM's --mem-per-cpu");
  return limit;
}

MemoryLimit rank_memory_limit(const Communicator& comm, std::int64_t asked) {
  const std::int64_t ranks = comm.total_on_node(1);
  MemoryLimit limit = node_memory_limit("/", comm.total_on_node(resident_bytes()));
  limit.bytes /= ranks;
  if (ranks > 1) limit.origin = "a rank's share of " + limit.origin;
  for (const auto& [resource, mapped, origin] : {std::tuple(RLIMIT_AS, "VmSize:", "what ulimit -v leaves"),
                                                 {RLIMIT_DATA, "VmData:", "what ulimit -d leaves"}}) {
    rlimit own{};
    if (getrlimit(resource, &own) != 0 ||
        own.rlim_cur > static_cast<rlim_t>(std::numeric_limits<std::int64_t>::max()))
      continue;
    // These count what is mapped and never touched too: libraries, and each thread's stack and arena.
    constexpr std::int64_t kThreadBytes = 72 << 20;
    const std::int64_t untouched = listed_bytes("/proc/self/status", mapped).value_or(0) - resident_bytes();
    const std::int64_t left = static_cast<std::int64_t>(own.rlim_cur) - std::max<std::int64_t>(untouched, 0) -
                              omp_get_max_threads() * kThreadBytes;
    if (left < limit.bytes) limit = {std::max<std::int64_t>(left, 0), origin};
  }
  return asked > 0 && asked <= limit.bytes ? MemoryLimit{asked, "--memory"} : limit;
}

std::int64_t open_file_limit() { return sysconf(_SC_OPEN_MAX); }

void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
  mallopt(M_TRIM_THRESHOLD, 64 << 20);  // NOLINT(concurrency-mt-unsafe)
}

void release_free_memory() {
#if __GLIBC_PREREQ(2, 33)  // Many clusters have an older one, which cannot tell.
  constexpr std::size_t kWorthItsFaults = 16 << 20;
  if (mallinfo2().fordblks <= kWorthItsFaults) return;
#endif
  malloc_trim(0);
}

FileTraffic file_traffic() {
  return {listed_bytes("/proc/self/io", "rchar:", 1).value_or(0),
          listed_bytes("/proc/self/io", "wchar:", 1).value_or(0)};
}

std::int64_t resident_bytes() { return listed_bytes("/proc/self/status", "VmRSS:").value_or(0); }

std::int64_t peak_resident_bytes() { return listed_bytes("/proc/self/status", "VmHWM:").value_or(0); }

}  // namespace potters
