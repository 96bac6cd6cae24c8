#include "geo/output/cog_layout.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <cassert>
#include <cstring>
#include <limits>
#include <map>

#include "base/core/numbers.hpp"
#include "geo/output/canvas.hpp"

namespace potters {
namespace {

static_assert(std::endian::native == std::endian::little);

// The numbers of TIFF 6.0 and BigTIFF.
enum TiffTag {
  kSubfileType = 254,
  kImageWidth = 256,
  kImageLength = 257,
  kCompression = 259,
  kStripOffsets = 273,
  kRowsPerStrip = 278,
  kStripByteCounts = 279,
  kTileWidth = 322,
  kTileLength = 323,
  kTileOffsets = 324,
  kTileByteCounts = 325,
  kSampleFormat = 339,
  kGdalNodata = 42113
};
enum TiffType { kShort = 3, kLong = 4, kLong8 = 16 };
constexpr std::array kTypeBytes{0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8};
constexpr int kDeflate = 8;

struct TiffField {
  int type = 0;
  std::vector<std::byte> bytes;
};
using Directory = std::map<int, TiffField>;

void put_number(std::vector<std::byte>& bytes, std::uint64_t number, int size) {
  for (int i = 0; i < size; ++i) bytes.push_back(static_cast<std::byte>(number >> 8 * i));
}

TiffField field_of(TiffType type, const std::vector<std::int64_t>& numbers) {
  TiffField field{type, {}};
  for (const std::int64_t number : numbers) put_number(field.bytes, number, kTypeBytes[type]);
  return field;
}

Directory read_directory(std::span<const std::byte> file) {
  const auto number = [&](std::size_t place, std::size_t size) {
    assert(place + size <= file.size());
    std::size_t value = 0;
    std::memcpy(&value, &file[place], size);
    return value;
  };
  Directory directory;
  const std::size_t first = number(4, 4);
  for (std::size_t entry = first + 2; entry < first + 2 + 12 * number(first, 2); entry += 12) {
    const auto type = static_cast<int>(number(entry + 2, 2));
    const std::size_t size = number(entry + 4, 4) * kTypeBytes.at(type);
    const auto bytes = file.subspan(size <= 4 ? entry + 8 : number(entry + 8, 4), size);
    directory[static_cast<int>(number(entry, 2))] = {type, {bytes.begin(), bytes.end()}};
  }
  return directory;
}

/// The directories, each with its long values, and then the tables of blocks, so that a reader over a network finds
/// the directories in its first request. `word` is the size of an offset: 4, or 8 in a BigTIFF.
std::vector<std::byte> encode_header(const std::vector<Directory>& directories, int word) {
  constexpr std::string_view kPromises =
      "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
      "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";
  std::vector<std::byte> bytes;
  const auto leave_link = [&] {
    put_number(bytes, 0, word);
    return bytes.size() - word;
  };
  const auto arrive = [&](std::size_t link) {
    bytes.resize(bytes.size() + bytes.size() % 2);
    const std::uint64_t here = bytes.size();
    std::memcpy(&bytes[link], &here, word);
  };
  using Pending = std::vector<std::pair<std::size_t, const TiffField*>>;
  const auto put_values = [&](const Pending& pending) {
    for (const auto& [link, field] : pending) {
      arrive(link);
      bytes.insert(bytes.end(), field->bytes.begin(), field->bytes.end());
    }
  };

  put_number(bytes, word == 4 ? 0x002a4949 : 0x8002b4949, word);
  std::size_t next = leave_link();
  for (const char c : fmt::format("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{}", kPromises.size(), kPromises))
    put_number(bytes, c, 1);
  Pending tables;
  for (const Directory& directory : directories) {
    arrive(next);
    put_number(bytes, directory.size(), word == 4 ? 2 : 8);
    Pending values;
    for (const auto& [tag, field] : directory) {
      put_number(bytes, tag, 2);
      put_number(bytes, field.type, 2);
      put_number(bytes, field.bytes.size() / kTypeBytes[field.type], word);
      const std::size_t link = leave_link();
      if (count(field.bytes) <= word) {
        std::ranges::copy(field.bytes, &bytes[link]);
      } else {
        (tag == kTileOffsets || tag == kTileByteCounts ? tables : values).emplace_back(link, &field);
      }
    }
    next = leave_link();
    put_values(values);
  }
  put_values(tables);
  return bytes;
}

}  // namespace

std::vector<Window> CogLayout::levels(const Window& extent) {
  std::vector<Window> blocks;
  while (blocks.empty() || blocks.back().area() > 1) {
    const Window pixels = extent.coarsened(count(blocks));
    blocks.push_back({0, 0, divide_up(pixels.width, kBlockEdge), divide_up(pixels.height, kBlockEdge)});
  }
  return blocks;
}

CogLayout::CogLayout(std::span<const std::byte> model, const Window& extent,
                     const std::vector<std::vector<std::int64_t>>& sizes)
    : places(sizes) {
  std::vector<Directory> directories(sizes.size(), read_directory(model));
  for (int level = 0; level < count(sizes); ++level) {
    Directory& directory = directories[level];
    for (const int tag : {kStripOffsets, kRowsPerStrip, kStripByteCounts}) directory.erase(tag);
    if (level > 0) {
      // An overview has no place or metadata of its own.
      std::erase_if(directory,
                    [](const auto& entry) { return entry.first > kSampleFormat && entry.first != kGdalNodata; });
      directory[kSubfileType] = field_of(kLong, {1});
    }
    directory[kImageWidth] = field_of(kLong, {extent.coarsened(level).width});
    directory[kImageLength] = field_of(kLong, {extent.coarsened(level).height});
    directory[kCompression] = field_of(kShort, {kDeflate});
    directory[kTileWidth] = directory[kTileLength] = field_of(kShort, {kBlockEdge});
    directory[kTileByteCounts] = field_of(kLong, sizes[level]);
  }

  for (const int word : {4, 8}) {
    const auto encode = [&] {
      for (int level = 0; level < count(sizes); ++level)
        directories[level][kTileOffsets] = field_of(word == 4 ? kLong : kLong8, places[level]);
      header = encode_header(directories, word);
    };
    encode();  // For its size, which the places do not change.
    std::int64_t end = std::ssize(header);
    for (int level = count(sizes) - 1; level >= 0; --level) {
      for (int b = 0; b < count(sizes[level]); ++b) {
        places[level][b] = end + kFrameBytes;
        end += sizes[level][b] + kFrameBytes + kFrameBytes;
      }
    }
    encode();
    if (end <= std::numeric_limits<std::uint32_t>::max()) break;
  }
}

}  // namespace potters
