#include "geo/labels/rule_land.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"

namespace potters {

RuleLand::RuleLand(RuleInput rule, GeoGrid grid, const ScratchSpace& scratch, std::vector<std::string>& warnings)
    : rule_(std::move(rule)), grid_(std::move(grid)) {
  const std::string& path = rule_.path;
  if (rule_.low && rule_.high && *rule_.low > *rule_.high)
    throw bad_input("{}: the range {}..{} is empty; the lower end comes first", path, *rule_.low, *rule_.high);
  if (VectorLayer::is_table(path) || !Raster::can_open(path)) layer_ = VectorLayer::read(path, {}, {}, {});
  if (layer_) {
    if (rule_.low || rule_.high) throw bad_input("{}: has shapes, and a range is for a raster's values", path);
    if (const auto warning = Rasteriser::settle_crs(*layer_, grid_, "image")) warnings.push_back(*warning);
    return;
  }
  const Raster raster(path, {.scratch = scratch});
  if (raster.bands().size() > 1)
    throw bad_input("{}: has {} bands, and a rule takes one", path, raster.bands().size());
  if (raster.grid().crs.empty() && !grid_.crs.empty())
    warnings.push_back(fmt::format("{}: has no CRS, and is taken to be in the image's", path));
  raster_.emplace(raster, grid_);
}

std::unique_ptr<LaidImage> RuleLand::lay(const Land& land) {
  // Tiles are laid whole, so they reach further than the margin.
  if (layer_)
    shapes_.emplace(*layer_, Rasteriser::Choice(), grid_,
                    Demand{land.context.comm, &land.tiles, land.margin + block().width},
                    land.context.scratch.folder);
  return LaidImage::on(land, *this);
}

Patch RuleLand::read(const Window& window) const {
  Patch land(window, 1);
  if (!raster_) {
    std::ranges::transform(Brush(shapes_->pieces().in(window)).burn(window, Brush::Winner::last),
                           land.valid.begin(), [](int piece) { return piece != Brush::kNoPiece; });
    return land;
  }
  const Patch own = raster_->read(window);
  const auto low = static_cast<float>(rule_.low.value_or(-HUGE_VAL));
  const auto high = static_cast<float>(rule_.high.value_or(HUGE_VAL));
  const bool has_range = rule_.low || rule_.high;
  std::ranges::transform(own.values, own.valid, land.valid.begin(), [=](float value, int valid) {
    return valid != 0 && (has_range ? value >= low && value <= high : value != 0);
  });
  return land;
}

RuleInput parse_rule(const std::string& option, const std::string& text) {
  const std::size_t sign = text.find('=');
  if (sign == std::string::npos || sign == 0 || sign + 1 == text.size())
    throw bad_input("--{}: \"{}\" is neither CLASS=FILE nor CLASS=FILE:LOW..HIGH", option, text);
  RuleInput rule{text.substr(0, sign), text.substr(sign + 1)};
  const std::size_t colon = rule.path.rfind(':');
  const std::string range = colon == std::string::npos ? "" : rule.path.substr(colon + 1);
  const std::size_t dots = range.find("..");
  if (std::error_code absent;
      dots == std::string::npos || range.find('/') != std::string::npos || fs::exists(rule.path, absent))
    return rule;
  rule.low = parse_number(range.substr(0, dots));
  rule.high = parse_number(range.substr(dots + 2));
  if (range == ".." || rule.low.has_value() != (dots > 0) || rule.high.has_value() != (dots + 2 < range.size()) ||
      range.find("...") != std::string::npos)
    throw bad_input("--{} {}: \"{}\" is not a range such as 0..300, 2500.. or ..0", option, text, range);
  rule.path.erase(colon);
  return rule;
}

std::string rule_text(const RuleInput& rule) {
  const auto end = [](const std::optional<double>& value) { return value ? fmt::to_string(*value) : ""; };
  return rule.name + '=' + rule.path + (rule.low || rule.high ? ':' + end(rule.low) + ".." + end(rule.high) : "");
}

}  // namespace potters
