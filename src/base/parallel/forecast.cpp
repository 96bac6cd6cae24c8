#include "base/parallel/forecast.hpp"

#include <algorithm>
#include <span>

#include "base/core/numbers.hpp"

namespace potters {

JobForecast::JobForecast(const std::vector<std::string>& stages) {
  for (const std::string& name : stages) stages_.push_back({name});
}

void JobForecast::expect(const std::string& stage, double seconds) {
  for (Stage& own : stages_) own.guess = own.name == stage ? seconds : own.guess;
}

void JobForecast::enter(const std::string& stage, double now) {
  const auto later = std::span(stages_).subspan(current_ + 1);
  const auto found = std::ranges::find(later, stage, &Stage::name);
  if (found == later.end()) return;
  current_ += 1 + (found - later.begin());
  begin_count(stage, now, 0, 0);
}

bool JobForecast::begin_count(const std::string& stage, double now, std::int64_t units, std::int64_t spared) {
  if (stages_[current_].name != stage) return false;
  entered_ = now;
  units_ = units;
  share_ = spared > 0 ? ratio(units, units + spared) : 1;
  return true;
}

JobForecast::Outlook JobForecast::look(double now, std::int64_t counted) {
  constexpr double kTellingShare = 0.02;
  const Stage& stage = stages_[current_];
  const double spent = now - entered_;
  const double share = std::min(ratio(counted, units_), 1.0);
  const bool is_counted = share >= kTellingShare;
  if (const double basis = stage.guess * share_ * share; is_counted && share < 1 && basis > pace_basis_) {
    pace_ = spent / basis;
    pace_basis_ = basis;
  }
  // Work that has outrun its guess is not about to end either.
  double left = is_counted ? spent * (1 - share) / share : std::max(pace_ * stage.guess * share_ - spent, spent / 4);
  for (std::size_t s = current_ + 1; s < stages_.size(); ++s) left += pace_ * stages_[s].guess;
  // Until there is a guess or a count, the share done is not known.
  if (is_counted || std::ranges::max(stages_, {}, &Stage::guess).guess > 0)
    done_ = std::clamp(ratio(earlier_seconds_ + now, earlier_seconds_ + now + left), done_, 0.999);
  return {stage.name, done_, left};
}

}  // namespace potters
