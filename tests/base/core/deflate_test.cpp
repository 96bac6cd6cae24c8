#include "base/core/deflate.hpp"

#include <gtest/gtest.h>

#include "base/core/random.hpp"

namespace potters {

TEST(Deflate, GivesBackNoiseAndRunsOfAnySize) {
  Random random(1, Purpose::sample);
  for (const int size : {1, 8, 9, 65'536, 3'000'001}) {
    for (const int values : {1, 256}) {
      std::vector<std::byte> bytes(size);
      for (std::byte& byte : bytes) byte = static_cast<std::byte>(random.below(values));
      std::vector<std::byte> again(size, std::byte{1});
      inflate_into(deflated(bytes), again);
      EXPECT_TRUE(again == bytes) << size;
    }
  }
}

}  // namespace potters
