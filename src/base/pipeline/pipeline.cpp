#include "base/pipeline/pipeline.hpp"

#include "base/core/numbers.hpp"

namespace potters {

Step& Pipeline::add(std::string name) {
  assert(wanted_.empty());
  return *steps_.emplace_back(std::make_unique<Step>(std::move(name)));
}

void Pipeline::settle() {
  if (!wanted_.empty()) return;
  for (std::size_t later = steps_.size(); later > 0; --later) {
    Step& own = *steps_[later - 1];
    own.is_wanted_ = own.outputs_.empty();
    for (const auto& plane : own.outputs_) {
      own.is_wanted_ |= plane->is_wanted;
      own.margin_ = std::max(own.margin_, plane->margin);
    }
    if (!own.is_wanted_) continue;
    // All of a step's planes cover its region, even those that are needed on less of it.
    for (const auto& plane : own.outputs_) plane->margin = own.margin_;
    for (const auto& [plane, border] : own.inputs_) {
      plane->is_wanted = true;
      plane->margin = std::max(plane->margin, own.margin_ + border);
    }
    margin_ = std::max(margin_, own.margin_);
  }
  for (const auto& step : steps_) {
    if (!step->is_wanted_) continue;
    wanted_.push_back(step.get());
    for (const auto& [plane, border] : step->inputs_)
      plane->history = std::max(plane->history, plane->margin - step->margin_ + border);
  }
}

int Pipeline::rows_of_strip(const Window& window) const {
  const int usual = std::max(1, strip_pixels_ / window.width);
  const auto batched = std::ranges::find_if(wanted_, [](const Step* step) { return step->batch > 0; });
  if (batched == wanted_.end()) return usual;
  const int width = window.grown((*batched)->margin_).width;
  const auto fullness = [&](int rows) { return ratio(rows * width, divide_up(rows * width, (*batched)->batch)); };
  int best = usual;
  for (int rows = usual + 1; rows <= 2 * usual; ++rows) best = fullness(rows) > fullness(best) ? rows : best;
  return best;
}

void Pipeline::run(const Window& window, int key) {
  assert(!window.empty());
  settle();
  const int rows = std::min(rows_of_strip(window), window.height + 2 * margin_);
  for (Step* step : wanted_) {
    const Window region = window.grown(step->margin_);
    step->key_ = key;
    if (step->on_window) step->on_window(region);
    for (const auto& plane : step->outputs_) plane->lay_out(region, rows, window.y + step->margin_);
  }
  // Each step runs ahead of the window's rows by its margin, so the rows that its readers need are always there.
  for (int y = window.y - divide_up(2 * margin_, rows) * rows; y < window.bottom(); y += rows) {
    for (Step* step : wanted_) {
      const Window region = window.grown(step->margin_);
      const Window strip = region.intersection({region.x, y + step->margin_, region.width, rows});
      if (!strip.empty()) step->on_strip(strip);
    }
  }
  for (Step* step : wanted_) {
    if (step->on_done) step->on_done();
  }
}

std::vector<std::pair<std::string, int>> Pipeline::plan() {
  settle();
  std::vector<std::pair<std::string, int>> steps;
  for (const Step* step : wanted_) steps.emplace_back(step->name_, step->margin_);
  return steps;
}

}  // namespace potters
