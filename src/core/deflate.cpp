#include "core/deflate.hpp"

#include <isa-l/igzip_lib.h>
#include <algorithm>

#include "core/error.hpp"

namespace potters {
namespace {

/// ISA-L takes its input without const, and does not write to it.
std::uint8_t* octets(const std::byte* bytes) {
  return reinterpret_cast<std::uint8_t*>(const_cast<std::byte*>(bytes));
}

}  // namespace

Buffer<std::byte> deflated(std::span<const std::byte> bytes) {
  Buffer<std::byte> room(bytes.size() + bytes.size() / 1000 + 1024);  // Enough to store the bytes as they are.
  // Both zeroed: what they hold at first changes the stream, though not what it decodes to.
  std::vector<std::uint8_t> tables(ISAL_DEF_LVL1_DEFAULT);
  const auto stream = std::make_unique<isal_zstream>();
  isal_deflate_stateless_init(stream.get());
  stream->level = 1;
  stream->level_buf = tables.data();
  stream->level_buf_size = tables.size();
  stream->gzip_flag = IGZIP_ZLIB;
  stream->end_of_stream = 1;
  stream->next_in = octets(bytes.data());
  stream->avail_in = bytes.size();
  stream->next_out = octets(room.data());
  stream->avail_out = room.size();
  if (isal_deflate_stateless(stream.get()) != COMP_OK) throw failure("a block of a raster cannot be compressed");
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

}  // namespace potters
