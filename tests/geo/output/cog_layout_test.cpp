#include "geo/output/cog_layout.hpp"

#include <gtest/gtest.h>

#include "geo/output/canvas.hpp"

namespace potters {
namespace {

/// Three by two blocks, two by one, and one, each of that size.
CogLayout layout_of(std::int64_t bytes) {
  constexpr std::array<std::uint8_t, 14> kNoTags{'I', 'I', 42, 0, 8};
  const Window extent{0, 0, 2 * kBlockEdge + 1, kBlockEdge + 1};
  std::vector<std::vector<std::int64_t>> sizes;
  for (const Window& blocks : CogLayout::levels(extent)) sizes.emplace_back(blocks.area(), bytes);
  return {std::as_bytes(std::span(kNoTags)), extent, sizes};
}

}  // namespace

TEST(CogLayout, FramedBlocksFollowTheHeaderFromTheCoarsestOn) {
  const CogLayout layout = layout_of(100);
  const std::int64_t first = std::ssize(layout.header) + CogLayout::kFrameBytes;
  const auto place = [=](int block) { return first + block * (100 + 2 * CogLayout::kFrameBytes); };
  const std::vector<std::vector<std::int64_t>> expected{
      {place(3), place(4), place(5), place(6), place(7), place(8)}, {place(1), place(2)}, {place(0)}};
  EXPECT_EQ(layout.places, expected);
}

TEST(CogLayout, OnlyAFileOfOverFourGigabytesIsABigTiff) {
  EXPECT_EQ(layout_of(477'000'000).header[2], std::byte{42});
  EXPECT_EQ(layout_of(478'000'000).header[2], std::byte{43});
}

}  // namespace potters
