#include "method/guidance/target_labels.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <set>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/reservoir.hpp"
#include "base/parallel/threads.hpp"
#include "geo/legend/superclasses.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// Calls `visit(tile, window)` for each of this rank's tiles, on its threads. Collective.
void for_each_window(const Communicator& comm, const Survey& survey,
                     const std::function<void(TileId, const Window&)>& visit) {
  const std::vector<TileId>& mine = survey.partition().own();
  comm.agree([&] {
    parallel_for(count(mine), [&](int t) { visit(mine[t], survey.partition().grid().window(mine[t])); });
  });
}

}  // namespace

TargetLabels::TargetLabels(Context& context, const std::vector<LabelInput>& inputs, const Image& image,
                           Legend model_legend, bool have_taught)
    : have_taught_(have_taught), legend_(std::move(model_legend)), extent_(image.extent()) {
  context.comm.agree([&] {
    for (const LabelInput& input : inputs) {
      const Labels& file =
          *files_.emplace_back(std::make_unique<Labels>(input, image.grid(), context.scratch, legend_));
      if (!file.may_cover(image.extent())) throw Error(Status::bad_input, file.explain_absence(image.name()));
    }
  });
}

void TargetLabels::match_classes(Context& context, const Survey& survey) {
  const Legend known = legend_;
  grid_ = survey.partition().grid();
  for (const auto& file : files_) {
    std::set<int> own;
    std::mutex mutex;
    for_each_window(context.comm, survey, [&](TileId tile, const Window& window) {
      std::set<int> found;
      Window hull;
      const std::vector<std::uint8_t> valid =
          file->may_cover(window) ? survey.validity(tile) : std::vector<std::uint8_t>();
      const std::vector<int> codes = valid.empty() ? std::vector<int>() : file->read(window, valid);
      for (int p = 0, last = kUnlabelled; p < count(codes); ++p) {
        if (codes[p] == kUnlabelled) continue;
        hull = hull.hull({window.x + p % window.width, window.y + p / window.width, 1, 1});
        if (valid[p] != 0 && codes[p] != last && count(found) <= kMaxClasses) found.insert(last = codes[p]);
      }
      const std::lock_guard lock(mutex);
      hulls_[tile] = hulls_[tile].hull(hull);
      if (count(own) <= kMaxClasses) own.merge(found);
    });
    const std::vector<int> all = context.comm.distinct(std::vector(own.begin(), own.end()));
    if (all.empty()) throw Error(Status::bad_input, file->explain_absence(survey.name()));
    if (!have_taught_) file->report(context.comm, context.log);
    file->warn_of_pairs(known, all, context.log);

    std::map<int, int>& codes = codes_.emplace_back();
    for (const int code : all) {
      LandClass entry = file->describe(code);
      int k = file->find_in(legend_, code);
      if (k < 0) {
        if (!entry.made_up && entry.name.empty() && std::ranges::all_of(known, &LandClass::made_up)) {
          throw bad_input(
              "{}: has codes, and the model's classes have only names ({}); name the codes in a --legend",
              file->path(), fmt::join(class_labels(known), ", "));
        }
        if (entry.made_up || index_of_code(legend_, code) >= 0) {
          entry.name = entry.label();
          entry.code = std::ranges::max(legend_, {}, &LandClass::code).code + 1;
          entry.made_up = true;
        }
        k = count(legend_);
        legend_.push_back(entry);
        context.log.warn(
            fmt::format("{}: {} is none of the model's classes ({}), and is learned from these labels alone{}",
                        file->path(), entry.describe(), fmt::join(class_labels(known), ", "),
                        members_of(known, entry.name).empty()
                            ? ""
                            : "; only truth may name a superclass, so name one of its classes"));
      }
      codes[code] = legend_[k].code;
    }
    if (count(legend_) > kMaxClasses)
      throw bad_input("{}: brings the classes to more than the limit of {}; is it a map of class codes?",
                      file->path(), kMaxClasses);
  }
}

Window TargetLabels::labelled_part(const Window& window) const {
  Window part;
  for (const TileId tile : grid_->tiles_in(window)) {
    const auto found = hulls_.find(tile);
    part = part.hull(window.intersection(found != hulls_.end() ? found->second : grid_->window(tile)));
  }
  return part;
}

std::vector<int> TargetLabels::read(const Window& window) const {
  const Window part = labelled_part(window);
  std::vector<int> codes;
  for (std::size_t f = 0; f < files_.size() && !part.empty(); ++f) {
    if (!files_[f]->may_cover(part)) continue;
    codes.resize(window.area(), kUnlabelled);
    const std::vector<int> own = files_[f]->read(part);
    for_each_pixel(part, [&](int x, int y) {
      const int code = own[part.index(x, y)];
      const auto found = code == kUnlabelled ? codes_[f].end() : codes_[f].find(code);
      if (found != codes_[f].end()) codes[window.index(x, y)] = found->second;
    });
  }
  return codes;
}

void TargetLabels::for_each_tile(const Communicator& comm, const Survey& survey,
                                 const std::function<void(const std::vector<Point>&)>& visit) const {
  std::mutex mutex;
  for_each_window(comm, survey, [&](TileId tile, const Window& window) {
    const std::vector<int> codes = read(window);
    if (codes.empty()) return;
    const std::vector<std::uint8_t> valid = survey.validity(tile);
    std::vector<Point> labelled;
    for_each_pixel(labelled_part(window), [&](int x, int y) {
      const std::int64_t p = window.index(x, y);
      if (codes[p] != kUnlabelled && valid[p] != 0)
        labelled.push_back({x, y, codes[p], 1, Reservoir::priority(0, x, y)});
    });
    const std::lock_guard lock(mutex);
    visit(labelled);
  });
}

void TargetLabels::draw_points(const Communicator& comm, const Survey& survey) {
  std::vector<std::int64_t> sizes(legend_.size());
  for_each_tile(comm, survey, [&](const std::vector<Point>& labelled) {
    for (const Point& point : labelled) {
      ++sizes[index_of_code(legend_, point.code)];
      const std::array words{point.x, point.y, point.code};
      checksum_ ^= Checksum().add(std::as_bytes(std::span(words))).value();
    }
  });
  comm.sum(sizes);
  checksum_ = comm.parity(checksum_);
  pixels_ = std::reduce(sizes.begin(), sizes.end());

  const double usual_rate = std::min(1.0, ratio(tuning::kMostPoints, pixels_));
  std::vector<Point> mine;
  for_each_tile(comm, survey, [&](const std::vector<Point>& labelled) {
    for (Point point : labelled) {
      const double least_rate = ratio(tuning::kLeastPixels, sizes[index_of_code(legend_, point.code)]);
      const double rate = std::min(1.0, std::max(usual_rate, least_rate));
      if (point.priority > rate) continue;
      point.weight = usual_rate / rate;
      if (point.priority < least_rate) point.priority = 0;
      mine.push_back(point);
    }
  });
  points_ = comm.gather_all(mine);
  std::ranges::sort(points_, {}, [](const Point& point) { return std::tuple(point.priority, point.y, point.x); });
}

std::span<const TargetLabels::Point> TargetLabels::few_points() const {
  const std::size_t first_of_classes = std::ranges::count(points_, 0.0F, &Point::priority);
  return std::span(points_).first(std::min(points_.size(), first_of_classes + tuning::kImageSamples / 4));
}

void TargetLabels::scan(Context& context, const Survey& survey) {
  for (const auto& file : files_) file->lay({context, survey.partition()});
  match_classes(context, survey);
  draw_points(context.comm, survey);
}

std::int64_t TargetLabels::held_bytes() const {
  std::int64_t bytes = 0;
  for (const auto& file : files_) bytes += file->held_bytes();
  return bytes;
}

}  // namespace potters
