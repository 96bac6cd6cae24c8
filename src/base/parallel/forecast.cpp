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
  if (units_ > 0 && stages_[current_].guess > 0) {
    real_seconds_ += now - entered_;
    guessed_seconds_ += stages_[current_].guess * share_;
  }
  current_ += 1 + (found - later.begin());
  entered_ = now;
  begin_count(stage, now, 0, 0);
}

bool JobForecast::begin_count(const std::string& stage, double now, std::int64_t units, std::int64_t spared) {
  if (stages_[current_].name != stage) return false;
  counting_since_ = now;
  units_ = units;
  share_ = spared > 0 ? ratio(units, units + spared) : 1;
  return true;
}

JobForecast::Outlook JobForecast::look(double now, std::int64_t counted) {
  constexpr double kTellingShare = 0.02;
  const Stage& stage = stages_[current_];
  const double spent = now - entered_;
  const double guess = stage.guess * share_;
  const double share = std::min(ratio(counted, units_), 1.0);
  const bool is_counted = share >= kTellingShare;
  double left = is_counted ? (now - counting_since_) * (1 - share) / share : 0;
  const double weight = is_counted && guess > 0 ? share : 0;
  const double guessed = guessed_seconds_ + weight * guess;
  const double pace = guessed > 0 ? (real_seconds_ + weight * (spent + left)) / guessed : 1;
  // Work that has outrun its guess is not about to end either.
  if (!is_counted) left = std::max(pace * guess - spent, spent / 4);
  for (std::size_t s = current_ + 1; s < stages_.size(); ++s) left += pace * stages_[s].guess;
  // Until there is a guess or a count, the share done is not known.
  if (is_counted || std::ranges::max(stages_, {}, &Stage::guess).guess > 0)
    done_ = std::clamp(ratio(earlier_seconds_ + now, earlier_seconds_ + now + left), done_, 0.999);
  return {stage.name, done_, left};
}

}  // namespace potters
