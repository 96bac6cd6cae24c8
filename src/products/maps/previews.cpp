#include "products/maps/previews.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

constexpr int kPrimaries = 3;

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
  for (int i = 0; i < count(thumbnails_); ++i) thumbnails_[i].add(window, picked.at(i));
}

std::map<std::string, std::string> Previews::draw(const Communicator& comm) {
  std::vector<Patch> small;
  std::vector<std::pair<int, int>> pictures;  // A thumbnail and a band; the image's, which takes longest, first.
  for (int i = 0; i < count(thumbnails_); ++i) {
    const int bands = small.emplace_back(thumbnails_[i].gather(comm, i % comm.size())).bands;
    for (int b = 0; b < (i < count(outputs_) ? bands : std::min(bands, 1)); ++b)
      pictures.emplace(pictures.begin(), i, b);
  }
  std::vector<std::pair<std::string, std::string>> files(pictures.size());
  comm.agree([&] {
    parallel_for(count(pictures), [&](int n) {
      const auto [i, band] = pictures[n];
      if (i == count(outputs_)) {
        files[n] = {"image.png", png_of(colour_picture(small[i]))};
        return;
      }
      const auto [pixels, name, draw_band] = outputs_[i]->preview;
      files[n] = {(name != nullptr ? name(facts_, band) : outputs_[i]->name) + ".png",
                  png_of(draw_band(facts_, small[i], band))};
    });
  });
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
