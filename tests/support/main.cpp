#include <gtest/gtest.h>

#include "base/parallel/communicator.hpp"
#include "potters/runtime.hpp"

namespace {

/// Only the root prints, so it is told of the other ranks' failures.
class GatherFailures : public testing::EmptyTestEventListener {
  void OnTestEnd(const testing::TestInfo& test) override {
    const auto comm = potters::Communicator::world();
    std::string mine;
    for (int i = 0; i < test.result()->total_part_count() && !comm.is_root(); ++i) {
      const testing::TestPartResult& part = test.result()->GetTestPartResult(i);
      if (part.failed())
        mine += "rank " + std::to_string(comm.rank()) + ", line " + std::to_string(part.line_number()) + ": " +
                part.message();
    }
    const std::vector<char> all = comm.gather_on(0, std::vector(mine.begin(), mine.end()));
    if (!all.empty()) ADD_FAILURE() << std::string(all.begin(), all.end());
  }
};

}  // namespace

int main(int argc, char** argv) {
  const potters::Runtime runtime;
  testing::InitGoogleTest(&argc, argv);
  testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
  if (!runtime.is_root()) delete listeners.Release(listeners.default_result_printer());
  listeners.Append(new GatherFailures);
  return RUN_ALL_TESTS();
}
