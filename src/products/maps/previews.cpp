#include "products/maps/previews.hpp"

#include <fmt/format.h>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/kernel/probabilities.hpp"
#include "products/maps/pictures.hpp"

namespace potters {

Previews::Previews(const MapSource& source)
    : source_(source),
      colours_(source.grid.extent(), kMapPixels),
      ranks_(source.grid.extent(), kMapPixels),
      further_(source.grid.extent(), kPreviewPixels),
      probabilities_(source.grid.extent(), std::min(70'000, 2'000'000 / count(source.legend))) {}

Previews::Picked Previews::pick(const TileMaps& maps) const {
  Picked picked{maps.colours, ranks_.pick(maps.ranks, kEntropy)};
  if (!source_.is_ranked) picked.probabilities = probabilities_.pick(maps.probabilities, count(source_.legend));
  if (!source_.further_pictures.empty()) picked.further = further_.pick(maps.further, maps.further.bands);
  return picked;
}

void Previews::add(const Window& window, const Picked& picked) {
  for (const auto& [thumbnail, row] : {std::pair(&colours_, &picked.colours),
                                       {&ranks_, &picked.ranks},
                                       {&further_, &picked.further},
                                       {&probabilities_, &picked.probabilities}}) {
    if (row->pixels() > 0) thumbnail->add(window, *row);
  }
}

std::map<std::string, std::string> Previews::draw(const Communicator& comm) const {
  const Legend& legend = source_.legend;
  const std::array gathered{colours_.gather(comm, 0), ranks_.gather(comm, 1 % comm.size()),
                            probabilities_.gather(comm, 2 % comm.size()), further_.gather(comm, 3 % comm.size())};
  const auto is_mine = [&](int thumbnail) { return thumbnail % comm.size() == comm.rank(); };
  Patch image;
  Patch ranked;
  Patch by_class;
  Patch others;
  std::vector<std::pair<std::string, std::function<Picture()>>> pictures;
  if (is_mine(0) && source_.has_colours) {
    image = colours_.image_of(gathered[0], 3);
    pictures.emplace_back("image", [&] { return colour_picture(image); });
  }
  if (is_mine(1)) {
    ranked = ranks_.image_of(gathered[1], kEntropy);
    pictures.emplace_back("classes", [&] { return class_picture(ranked, kBestClass, legend); });
    pictures.emplace_back("second", [&] { return class_picture(ranked, kSecondClass, legend); });
    pictures.emplace_back("confidence", [&] { return fraction_picture(ranked, kBestProbability); });
  }
  if (is_mine(2) && !source_.is_ranked) {
    by_class = probabilities_.image_of(gathered[2], count(legend));
    for (int k = 0; k < count(legend); ++k)
      pictures.emplace_back(fmt::format("class_{}", legend[k].code),
                            [&, k] { return fraction_picture(by_class, k); });
  }
  if (is_mine(3)) {
    others = further_.image_of(gathered[3], count(source_.further_layers));
    for (const auto& entry : source_.further_pictures)
      pictures.emplace_back(entry.first, [&] { return entry.second(others); });
  }
  std::vector<std::string> encoded(pictures.size());
  comm.agree([&] { parallel_for(count(pictures), [&](int i) { encoded[i] = png_of(pictures[i].second()); }); });
  std::map<std::string, std::string> files;
  for (int i = 0; i < count(pictures); ++i) files[pictures[i].first + ".png"] = std::move(encoded[i]);
  return files;
}

}  // namespace potters
