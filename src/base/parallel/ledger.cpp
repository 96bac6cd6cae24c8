#include "base/parallel/ledger.hpp"
#include <algorithm>

namespace potters {
namespace {

Ledger*& ledger_of_thread() {
  thread_local Ledger* ledger = nullptr;
  return ledger;
}

}  // namespace

Ledger::Ledger() {
  if (current() == nullptr) ledger_of_thread() = this;
}

Ledger::~Ledger() {
  if (current() == this) ledger_of_thread() = nullptr;
}

Ledger* Ledger::current() { return ledger_of_thread(); }

void Ledger::enter(const std::string& stage) {
  if (stage == present().stage) return;
  present().seconds += in_stage_.seconds();
  // A stage that comes round again goes on with its account.
  const auto earlier = std::ranges::find(stages_, stage, &StageCost::stage);
  if (earlier == stages_.end()) {
    stages_.push_back({stage});
  } else {
    std::rotate(earlier, earlier + 1, stages_.end());
  }
  in_stage_ = {};
}

std::vector<StageCost> Ledger::so_far() const {
  std::vector<StageCost> stages = stages_;
  stages.back().seconds += in_stage_.seconds();
  return stages;
}

}  // namespace potters
