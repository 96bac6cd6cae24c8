#include "geo/labels/burnt_labels.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/core/numbers.hpp"

namespace potters {
namespace {

constexpr int kMostOverlapping = VectorLayer::kMostInSmall;

/// The first and the last piece over each pixel. They are in the order of their codes, so those two differ in
/// class if any two do.
struct Burnt {
  Burnt(const std::vector<Piece>& pieces, const Window& window) {
    const Brush brush(pieces);
    last = brush.burn(window, Brush::Winner::last);
    first = pieces.size() > 1 ? brush.burn(window, Brush::Winner::first) : last;
  }

  std::vector<int> first;
  std::vector<int> last;
};

}  // namespace

BurntLabels::BurntLabels(VectorLayer layer, const ClassField& field, int unlabelled, GeoGrid grid)
    : layer_(std::move(layer)),
      field_(field.place),
      codes_(field.codes),
      unlabelled_(unlabelled),
      grid_(std::move(grid)),
      reach_(Rasteriser::reach(layer_, grid_)) {
  if (!layer_.is_small()) return;
  layer_.for_each({{field_}, true}, [&](const Feature& feature) {
    if (feature.shape && code_of(feature)) accounts_.push_back({0, feature.serial, feature.id});
  });
  std::ranges::sort(accounts_);
  is_used_.resize(accounts_.size());
}

std::optional<int> BurntLabels::code_of(const Feature& feature) const {
  const auto found = codes_.find(feature.values.front());
  return found == codes_.end() || found->second == unlabelled_ ? std::nullopt : std::optional(found->second);
}

void BurntLabels::stream(const Land& land) {
  skipped_ = {};
  const auto choose = [this](const Feature& feature) {
    if (!feature.shape || !codes_.contains(feature.values.front())) skipped_.add(feature.id);
    return code_of(feature);
  };
  // Tiles are laid whole, so they reach further than the margin.
  const Demand demand{land.context.comm, &land.tiles, land.margin + block().width};
  rasteriser_.emplace(layer_, Rasteriser::Choice{{field_}, choose}, grid_, demand, land.context.scratch.folder);
}

Patch BurntLabels::read(const Window& window) const {
  const std::vector<Piece> pieces = rasteriser_->pieces().in(window);
  Patch patch(window, 1);
  Window part;
  for (const Piece& piece : pieces) part = part.hull(piece.pixels.intersection(window));
  if (part.empty()) return patch;
  const Burnt burnt(pieces, part);
  std::vector<std::uint8_t> overlaps(pieces.size());
  for_each_pixel(part, [&](int x, int y) {
    const int first = burnt.first[part.index(x, y)];
    const int last = burnt.last[part.index(x, y)];
    if (first == Brush::kNoPiece) return;
    if (pieces[first].mark.value != pieces[last].mark.value) {
      overlaps[first] = overlaps[last] = 1;
      return;
    }
    patch.valid[window.index(x, y)] = 1;
    patch.values[window.index(x, y)] = static_cast<float>(pieces[first].mark.value);
  });
  const std::lock_guard lock(mutex_);
  for (int i = 0; i < count(pieces); ++i) {
    if (overlaps[i] != 0) overlapping_.insert(pieces[i].mark.id);
    if (count(overlapping_) > kMostOverlapping) overlapping_.erase(std::prev(overlapping_.end()));
  }
  return patch;
}

const SampleRecord& BurntLabels::read_record(const LabelInput& input) {
  return record_ = SampleRecord(layer_, input, field_,
                                [&](const std::string& value) { return code_of({.values = {value}}).has_value(); });
}

void BurntLabels::read_draws(const Window& window, std::span<Draw> draws) const {
  if (record_.draws.empty()) return;
  const std::vector<Piece> pieces = rasteriser_->pieces().in(window);
  std::vector<Draw> of_pieces;
  for (const Piece& piece : pieces) {
    const auto found = record_.draws.find(piece.mark.id);
    of_pieces.push_back(found == record_.draws.end() ? Draw() : found->second);
  }
  const std::vector<int> burnt = Brush(pieces).burn(window, Brush::Winner::first);
  for (int p = 0; p < count(burnt); ++p) {
    if (burnt[p] != Brush::kNoPiece) draws[p] = of_pieces[burnt[p]];
  }
}

std::size_t BurntLabels::account_of(const Mark& mark) const {
  return std::ranges::lower_bound(accounts_, mark.serial, {}, &Mark::serial) - accounts_.begin();
}

void BurntLabels::account(const Window& window, std::span<const std::uint8_t> valid) const {
  if (!layer_.is_small()) return;
  const std::vector<Piece> pieces = rasteriser_->pieces().in(window);
  std::unique_lock lock(mutex_);
  is_accounted_ = true;
  Window part;
  for (const Piece& piece : pieces) {
    if (is_used_.at(account_of(piece.mark)) == 0) part = part.hull(piece.pixels.intersection(window));
  }
  if (part.empty()) return;
  lock.unlock();
  const Burnt burnt(pieces, part);
  std::vector<std::uint8_t> used(pieces.size());
  for_each_pixel(part, [&](int x, int y) {
    const std::int64_t p = part.index(x, y);
    if (valid[window.index(x, y)] != 0 && burnt.first[p] != Brush::kNoPiece)
      used[burnt.first[p]] = used[burnt.last[p]] = 1;
  });
  lock.lock();
  for (int i = 0; i < count(pieces); ++i) is_used_[account_of(pieces[i].mark)] |= used[i];
}

void BurntLabels::report_unused(const Communicator& comm, Log& log) const {
  if (comm.total(is_accounted_ ? 1 : 0) == 0) return;
  comm.overlay(std::as_writable_bytes(std::span(is_used_)));
  FeatureList unused;
  for (int f = 0; f < count(accounts_); ++f) {
    if (is_used_[f] == 0) unused.add(accounts_[f].id);
  }
  if (unused.empty() || unused.size() == layer_.size) return;
  log.warn(fmt::format(
      "{}: cannot use {} of its {}: they lie off the image or --aoi, or on nodata, or cover no pixel of their own",
      name(), unused.describe(), layer_.size));
}

void BurntLabels::report_overlaps(const Communicator& comm, Log& log) const {
  const auto least = [](const std::vector<std::int64_t>& ids) {
    const std::set distinct(ids.begin(), ids.end());
    return std::vector(distinct.begin(), std::next(distinct.begin(), std::min(count(distinct), kMostOverlapping)));
  };
  FeatureList all;
  for (const std::int64_t id : comm.merge_all(std::vector(overlapping_.begin(), overlapping_.end()), least))
    all.add(id);
  if (all.empty()) return;
  log.warn(fmt::format("{}: {}{} overlap others of another class; the pixels they share are left unlabelled",
                       name(), all.size() == kMostOverlapping ? "at least " : "", all.describe()));
}

void BurntLabels::report(const Communicator& comm, Log& log) const {
  if (const FeatureList skipped = skipped_.over_ranks(comm); !skipped.empty())
    log.warn(fmt::format("{}: skipped {} with no class or no geometry", name(), skipped.describe()));
  report_unused(comm, log);
  if (const FeatureList repaired = rasteriser_->repaired().over_ranks(comm); !repaired.empty())
    log.warn(fmt::format("{}: repaired the invalid polygons of {}", name(), repaired.describe()));
  report_overlaps(comm, log);
}

}  // namespace potters
