#include "base/files/tile_log.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

namespace potters {

class TileLogs : public testing::Test {
 protected:
  void TearDown() override { fs::remove_all(folder); }

  [[nodiscard]] TileLog open(TileLog::Writes writes = TileLog::Writes::at_once, std::uint64_t key = 1) const {
    return {Communicator(), folder, {3, 4}, writes, key};
  }
  static TileLog::Record record(int byte) {
    TileLog::Record bytes(100);
    std::ranges::fill(bytes, static_cast<std::byte>(byte));
    return bytes;
  }
  void put(TileId tile, int byte) const {
    TileLog log = open();
    log.put(tile, record(byte));
    log.flush();
  }

  fs::path folder = testing::TempDir() + "potters-log-" + std::to_string(getpid());
};

TEST_F(TileLogs, ALaterJobFindsTheLatestRecordOfItsKey) {
  put(3, 1);
  put(3, 2);
  EXPECT_EQ(open().find(3), record(2));
  EXPECT_FALSE(open().lists(4));
  EXPECT_FALSE(open(TileLog::Writes::never, 2).find(3).has_value());
}

TEST_F(TileLogs, WhatWaitsIsWrittenOnlyByAFlush) {
  TileLog log = open(TileLog::Writes::on_flush);
  log.keep(4, [] { return record(7); });
  EXPECT_FALSE(open(TileLog::Writes::never).lists(4));
  log.flush();
  EXPECT_EQ(open().find(4), record(7));
}

TEST_F(TileLogs, ASpoiltRecordIsNotFound) {
  put(3, 1);
  for (const fs::path& file : fs::directory_iterator(folder)) std::fstream(file).seekp(-50, std::ios::end).put('x');
  EXPECT_TRUE(open().lists(3));
  EXPECT_FALSE(open().find(3).has_value());
}

}  // namespace potters
