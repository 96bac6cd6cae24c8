#pragma once

#include <cstdint>
#include <string>

namespace potters::gdal {

/// Puts GDAL's cache, options and error handlers back as it found them. A program that uses GDAL itself, such as
/// Python, holds one around each job.
class HostSettings {
 public:
  HostSettings();
  ~HostSettings();
  HostSettings(const HostSettings&) = delete;
  HostSettings& operator=(const HostSettings&) = delete;

 private:
  char** options_;
  char** thread_options_;
  std::int64_t cache_bytes_;
  void* handler_ = nullptr;
  void* handler_data_ = nullptr;
};

/// Of the libraries that are in use.
std::string version();
std::string proj_version();

}  // namespace potters::gdal
