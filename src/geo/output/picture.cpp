#include "geo/output/picture.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/format.h>

#include "base/core/deflate.hpp"
#include "base/core/numbers.hpp"

namespace potters {
namespace {

std::string big_endian(std::uint32_t number) {
  std::string bytes;
  for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(number >> shift);
  return bytes;
}

std::string png_chunk(const std::string& type, std::string_view data) {
  std::string chunk = big_endian(data.size()) + type;
  chunk.reserve(chunk.size() + data.size() + 4);
  chunk += data;
  chunk += big_endian(zlib_crc(std::as_bytes(std::span(chunk)).subspan(4)));
  return chunk;
}

/// Each row is its filter's number and its pixels. Colours are stored as differences from the pixel on the left.
std::vector<std::uint8_t> png_rows(const Picture& picture) {
  const std::ptrdiff_t width = picture.width;
  const std::ptrdiff_t bands = picture.palette.empty() ? 4 : 1;
  std::vector<std::uint8_t> rows(picture.height * (1 + bands * width));
  for (std::ptrdiff_t y = 0; y < picture.height; ++y) {
    std::uint8_t* row = &rows[y * (1 + bands * width)];
    const int subtracts = *row++ = bands > 1 ? 1 : 0;
    for (std::ptrdiff_t b = 0; b < bands; ++b) {
      const std::uint8_t* values = &picture.planes[(b * picture.height + y) * width];
      for (std::ptrdiff_t x = 0; x < width; ++x)
        row[x * bands + b] = values[x] - (x > 0 ? subtracts * values[x - 1] : 0);
    }
  }
  return rows;
}

/// GDAL's takes several times as long, on the one rank that the others wait for.
std::string base64_of(std::string bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t padding = (3 - bytes.size() % 3) % 3;
  bytes.append(padding, '\0');
  std::string text(bytes.size() / 3 * 4, '=');
  const auto* from = reinterpret_cast<const std::uint8_t*>(bytes.data());
  for (char *to = text.data(), *end = to + text.size(); to != end; from += 3) {
    const unsigned bits = from[0] << 16 | from[1] << 8 | from[2];
    for (const int shift : {18, 12, 6, 0}) *to++ = kDigits[bits >> shift & 63];
  }
  return text.replace(text.size() - padding, padding, padding, '=');
}

}  // namespace

int ramp_colour(double value) {
  constexpr std::array kStops{0xfbf6d9, 0xb5dcb0, 0x4fb0bd, 0x2568a8, 0x14214f};
  const double place = std::clamp(value, 0.0, 1.0) * (kStops.size() - 1);
  const int stop = std::min(static_cast<int>(place), count(kStops) - 2);
  int colour = 0;
  for (const int shift : {16, 8, 0}) {
    colour |= static_cast<int>(std::lround(
                  std::lerp((kStops[stop] >> shift) & 0xff, (kStops[stop + 1] >> shift) & 0xff, place - stop)))
              << shift;
  }
  return colour;
}

// GDAL's driver compresses far more slowly than ISA-L, on the one rank that the others wait for.
std::string png_of(const Picture& picture) {
  const auto& [width, height, palette, planes] = picture;
  constexpr char kIndexed = 3;
  constexpr char kColourAndOpacity = 6;
  std::string file = "\x89PNG\r\n\x1a\n";
  file += png_chunk("IHDR", big_endian(width) + big_endian(height) +
                                std::string{8, palette.empty() ? kColourAndOpacity : kIndexed, 0, 0, 0});
  if (!palette.empty()) {
    std::string colours;
    for (int i = 0; i <= Picture::kTransparent; ++i)
      colours += big_endian(i < count(palette) ? palette[i] : 0).substr(1);
    std::string opacities(Picture::kTransparent + 1, 0);
    std::fill_n(opacities.begin(), std::min<int>(count(palette), Picture::kTransparent), '\xff');
    file += png_chunk("PLTE", colours) + png_chunk("tRNS", opacities);
  }
  const std::vector<std::uint8_t> rows = png_rows(picture);
  const Buffer<std::byte> stream = deflated(std::as_bytes(std::span(rows)));
  return file +
         (png_chunk("IDAT", {reinterpret_cast<const char*>(stream.data()), stream.size()}) + png_chunk("IEND", ""));
}

std::string png_url(std::string bytes) { return "data:image/png;base64," + base64_of(std::move(bytes)); }

}  // namespace potters
