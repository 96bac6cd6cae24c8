#include "base/parallel/forecast.hpp"

#include <algorithm>
#include <span>
#include <utility>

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
  // A moment's work says little, so the guesses count as having held for a small share of the job.
  double all_guesses = 0;
  for (const Stage& own : stages_) all_guesses += own.guess;
  const double held = kTellingShare * all_guesses;
  const double guessed = held + guessed_seconds_ + weight * guess;
  const double pace = guessed > 0 ? (held + real_seconds_ + weight * (spent + left)) / guessed : 1;
  // Work that has outrun its guess is not about to end either.
  if (!is_counted) left = std::max(pace * guess - spent, spent / 4);
  for (std::size_t s = current_ + 1; s < stages_.size(); ++s) left += pace * stages_[s].guess;
  // Until there is a guess or a count, the share done is not known. Then the rest goes by at the rate foretold.
  if (is_counted || all_guesses > 0) {
    const double passed = earlier_seconds_ + now - std::exchange(looked_, earlier_seconds_ + now);
    done_ = std::min(done_ + (1 - done_) * ratio(passed, passed + left), 0.999);
  }
  return {stage.name, done_, left};
}

}  // namespace potters
