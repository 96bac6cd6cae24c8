#include "products/maps/previews.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/threads.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/run_record.hpp"

namespace potters {
namespace {

constexpr int kPrimaries = 3;

/// The 2nd and 98th percentiles of a regular sample of the thumbnail, of which `row` is this rank's. Collective.
Stretch find_stretch(const Communicator& comm, const Thumbnail& thumbnail, const Patch& row) {
  constexpr int kSampledPixels = 40'000;
  const std::int64_t step = 1 + thumbnail.extent().area() / kSampledPixels * 2;
  std::vector<std::array<float, kPrimaries>> sample;
  for (int first = 0; const Window& part : thumbnail.parts()) {
    for (int y = part.y; y < part.bottom(); ++y, first += part.width) {
      const std::int64_t start = thumbnail.extent().index(part.x, y);
      for (std::int64_t p = first + (step - start % step) % step; p < first + part.width; p += step) {
        if (row.valid[p] != 0) row.get(p, sample.emplace_back());
      }
    }
  }
  sample = comm.gather_on(0, sample);
  Stretch stretch;
  for (int b = 0; b < kPrimaries && !sample.empty(); ++b) {
    std::vector<double> values;
    for (const auto& colour : sample) values.push_back(colour[b]);
    stretch.low[b] = quantile(values, 0.02);
    stretch.high[b] = quantile(values, 0.98);
  }
  return broadcast_record(comm, stretch);
}

}  // namespace

Previews::Previews(const Window& extent, const MapFacts& facts, const MapPlanes& planes, bool with_image)
    : facts_(facts) {
  for (const MapOutput& output : map_outputs()) {
    const Plane<float> plane = planes.*output.plane;
    if (!plane || output.preview.draw == nullptr) continue;
    outputs_.push_back(&output);
    thumbnails_.emplace_back(extent, output.preview.pixels(facts), plane.bands());
  }
  if (with_image) thumbnails_.emplace_back(extent, kMapPixels, kPrimaries);
}

void Previews::add_sinks(Pipeline& pipeline, const MapPlanes& planes, Picked& picked) const {
  picked.resize(thumbnails_.size());
  for (int i = 0; i < count(outputs_); ++i)
    thumbnails_[i].add_sink(pipeline, {planes.*outputs_[i]->plane, planes.valid}, picked[i]);
}

void Previews::add(const Window& window, const Picked& picked) {
  for (int i = 0; i < count(outputs_); ++i) thumbnails_[i].add(window, picked.at(i));
  if (thumbnails_.size() == outputs_.size()) return;
  Thumbnail::Picked of_image = picked.at(outputs_.size());
  std::vector<ImageCut> cuts = take_cuts(window, of_image);
  thumbnails_.back().add(window, of_image);
  const std::lock_guard lock(mutex_);
  std::ranges::move(cuts, std::back_inserter(cuts_));
}

std::vector<ImageCut> Previews::take_cuts(const Window& window, Thumbnail::Picked& of_image) const {
  const std::int64_t pixels = thumbnails_.back().size_of(window);
  std::vector<ImageCut> cuts = ImageCut::unpack(std::span(of_image).subspan(pixels));
  of_image.resize(pixels);
  return cuts;
}

std::map<std::string, std::string> Previews::draw(const Communicator& comm) {
  std::vector<Patch> rows(thumbnails_.size());
  std::vector<std::pair<int, int>> pictures;  // A thumbnail and a band; the image's, which takes longest, first.
  comm.agree([&] { parallel_for(count(rows), [&](int i) { rows[i] = thumbnails_[i].row(); }); });
  for (int i = 0; i < count(rows); ++i) {
    for (int b = 0; b < (i < count(outputs_) ? rows[i].bands : 1); ++b) pictures.emplace(pictures.begin(), i, b);
  }
  const bool has_image = rows.size() > outputs_.size();
  if (has_image && std::ranges::any_of(facts_.legend, &LandClass::is_new))
    examples_ = choose_cuts(comm, cuts_, facts_.legend);
  std::vector<int> uncut;
  for (int k = 0; k < count(facts_.legend) && has_image; ++k) {
    if (facts_.legend[k].is_new && std::ranges::count(examples_, k, &ClassExample::mapped) == 0) uncut.push_back(k);
  }
  std::vector<ClassExample> further;
  if (has_image) stretch_ = find_stretch(comm, thumbnails_.back(), rows.back());

  // Each rank colours its own pixels, and one joins and compresses each picture.
  std::vector<DrawnParts> drawn(pictures.size());
  comm.agree([&] {
    parallel_for(count(pictures), [&](int n) {
      const auto [i, band] = pictures[n];
      drawn[n] = {n, thumbnails_[i].parts(),
                  i == count(outputs_) ? colour_picture(rows[i], stretch_)
                                       : outputs_[i]->preview.draw(facts_, rows[i], band)};
    });
  });
  Post<DrawnParts> post;
  for (DrawnParts& own : drawn) {
    const int joiner = own.picture % comm.size();
    if (!own.parts.empty() || joiner == comm.rank()) post[joiner].push_back(std::move(own));
  }
  std::vector<std::vector<DrawnParts>> of_pictures(pictures.size());
  for (DrawnParts& own : deliver(comm, std::move(post))) of_pictures[own.picture].push_back(std::move(own));
  std::erase_if(of_pictures, [](const auto& parts) { return parts.empty(); });

  std::vector<std::pair<std::string, std::string>> files(of_pictures.size());
  comm.agree([&] {
    parallel_for(count(files), [&](int n) {
      const auto [i, band] = pictures[of_pictures[n].front().picture];
      const MapOutput* output = i < count(outputs_) ? outputs_[i] : nullptr;
      const std::string name = output == nullptr                 ? "image"
                               : output->preview.name != nullptr ? output->preview.name(facts_, band)
                                                                 : output->name;
      const Picture whole = thumbnails_[i].join(of_pictures[n]);
      files[n] = {name + ".png", png_of(whole)};
      if (name == "classes") further = choose_examples(whole, thumbnails_[i].stride(), uncut);
    });
  });
  for (const ImageCut& cut : cuts_) {
    const auto is_own = [&](const ClassExample& own) {
      return own.mapped == cut.example.mapped && own.x == cut.example.x && own.y == cut.example.y;
    };
    if (std::ranges::any_of(examples_, is_own))
      files.emplace_back(ExamplePlace{cut.example.x, cut.example.y}.picture(),
                         png_of(ImageCut::picture(cut.colours, stretch_)));
  }
  if (!uncut.empty()) std::ranges::copy(comm.gather_all(further), std::back_inserter(examples_));
  return {std::make_move_iterator(files.begin()), std::make_move_iterator(files.end())};
}

void add_image_preview(Pipeline& pipeline, const ImagePlanes& image, const Window& extent,
                       const std::array<int, 3>& shown, const std::array<float, 3>& usual,
                       Thumbnail::Picked& picked) {
  Step& sink = pipeline.add("image preview");
  const auto bands = sink.reads(image.bands);
  const auto valid = sink.reads(image.valid);
  const auto& thumbnail = sink.keeps<Thumbnail>(extent, kMapPixels, kPrimaries);
  auto& buffer = sink.keeps<RunBuffer<float>>();
  sink.on_window = [&picked](const Window& /*window*/) { picked.clear(); };
  sink.on_strip = [=, &thumbnail, &buffer, &picked](const Window& strip) {
    const FloatRun colours = buffer.reshape(kPrimaries, strip.width);
    for (int y = strip.y; y < strip.bottom(); ++y) {
      if (!thumbnail.keeps_row(y)) continue;
      for (int i = 0; i < kPrimaries; ++i) {
        const float* values = bands.row(strip, y).band(shown[i]);
        std::replace_copy_if(
            values, values + strip.width, colours.band(i), [](float value) { return std::isnan(value); }, usual[i]);
      }
      thumbnail.pick({{strip.x, y, strip.width, 1}, colours, valid.row(strip, y).values}, picked);
    }
  };
}

}  // namespace potters
