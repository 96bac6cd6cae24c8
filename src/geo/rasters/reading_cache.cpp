#include "geo/rasters/reading_cache.hpp"

#include <cpl_conv.h>
#include <gdal.h>

#include <atomic>

#include "base/parallel/threads.hpp"

namespace potters {

std::int64_t size_reading_cache(bool hidden_blocks) {
  static std::atomic<bool> any_hidden = false;
  if (hidden_blocks) any_hidden = true;
  if (CPLGetConfigOption("GDAL_CACHEMAX", nullptr) == nullptr)
    GDALSetCacheMax64(GIntBig{any_hidden ? 32 : 12} * thread_count() << 20);
  return GDALGetCacheMax64() / thread_count();
}

}  // namespace potters
