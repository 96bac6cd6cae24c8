#include "base/core/deflate.hpp"

#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <algorithm>

#include "base/core/error.hpp"

namespace potters {
namespace {

/// ISA-L takes its input without const, and does not write to it.
std::uint8_t* octets(const std::byte* bytes) {
  return reinterpret_cast<std::uint8_t*>(const_cast<std::byte*>(bytes));
}

}  // namespace

Buffer<std::byte> deflated(std::span<const std::byte> bytes) {
  Buffer<std::byte> room(bytes.size() + bytes.size() / 4 + 1024);  // Ample for bytes that do not compress.
  std::vector<std::uint8_t> tables(ISAL_DEF_LVL1_DEFAULT);
  const auto stream = std::make_unique<isal_zstream>();
  isal_deflate_init(stream.get());
  stream->level = 1;
  stream->level_buf = tables.data();
  stream->level_buf_size = tables.size();
  stream->gzip_flag = IGZIP_ZLIB;
  stream->next_in = octets(bytes.data());
  stream->next_out = octets(room.data());
  stream->avail_out = room.size();
  // When ISA-L 2.30's fast loop begins a stream, the output depends now and then on the stream's address. A few
  // bytes by themselves take another way, so equal blocks give equal files.
  const std::size_t first = std::min<std::size_t>(bytes.size(), 8);
  for (const bool is_last : {false, true}) {
    stream->avail_in = is_last ? bytes.size() - first : first;
    stream->flush = is_last ? NO_FLUSH : SYNC_FLUSH;
    stream->end_of_stream = is_last ? 1 : 0;
    if (isal_deflate(stream.get()) != COMP_OK || stream->avail_in != 0 || stream->avail_out == 0)
      throw failure("a block of a raster cannot be compressed");
  }
  Buffer<std::byte> result(stream->total_out);
  std::copy_n(room.data(), result.size(), result.data());
  return result;
}

void inflate_into(std::span<const std::byte> stream, std::span<std::byte> bytes) {
  const auto state = std::make_unique_for_overwrite<inflate_state>();
  isal_inflate_init(state.get());
  state->crc_flag = ISAL_ZLIB;
  state->next_in = octets(stream.data());
  state->avail_in = stream.size();
  state->next_out = octets(bytes.data());
  state->avail_out = bytes.size();
  if (isal_inflate(state.get()) != ISAL_DECOMP_OK || state->block_state != ISAL_BLOCK_FINISH ||
      state->avail_out != 0)
    throw failure("a block of a raster was damaged on the disk after it was written");
}

std::uint32_t zlib_crc(std::span<const std::byte> bytes) {
  return crc32_gzip_refl(0, octets(bytes.data()), bytes.size());
}

}  // namespace potters
