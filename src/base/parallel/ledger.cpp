#include "base/parallel/ledger.hpp"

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
  present().seconds = in_stage_.seconds();
  stages_.push_back({stage});
  in_stage_ = {};
}

std::vector<StageCost> Ledger::so_far() const {
  std::vector<StageCost> stages = stages_;
  stages.back().seconds = in_stage_.seconds();
  return stages;
}

}  // namespace potters
