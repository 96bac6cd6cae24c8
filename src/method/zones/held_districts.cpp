#include "method/zones/held_districts.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

constexpr std::size_t kKeptBytes = 32 << 20;

/// One pixel a stride, with each row out of step with the last, and so with any columns of the land.
DistrictSampling::Places thinned_places(const Window& district, const Window& part, int stride) {
  DistrictSampling::Places places;
  const auto next = [&](int from, int phase) { return from + ((phase - from) % stride + stride) % stride; };
  for (int y = next(part.y, stride / 2); y < part.bottom(); y += stride) {
    for (int x = next(part.x, 3 * (y / stride)); x < part.right(); x += stride) {
      places.from.push_back(static_cast<int>(part.index(x, y)));
      places.to.push_back((y - district.y) / stride * District::kEdge + (x - district.x) / stride);
    }
  }
  return places;
}

}  // namespace

HeldDistricts::HeldDistricts(const Communicator& communicator, const Survey& image, const Radiometry& radiometry)
    : comm(communicator),
      grid(image.extent()),
      places(grid.held(comm, image.partition())),
      fitter(radiometry, image.bands()),
      bands_(image.bands()),
      kept_(places.size()) {
  const auto few = static_cast<int>(kKeptBytes / (sizeof(float) * bands_ * District::kEdge * District::kEdge));
  const ScratchSpace& scratch = image.scratch();
  if (size() > few && scratch.disk_bytes() > 0)
    others_ = std::make_unique<Spool>(scratch.folder, scratch.disk_bytes() / 4);
  const DistrictSampling thinning{
      bands_,
      [](const Window& /*district*/) {
        return Window{0, 0, District::kEdge, District::kEdge};
      },
      [&](const Window& district, const Window& part) { return thinned_places(district, part, grid.stride()); },
      [&](const Window& part, std::span<const int> from) { return image.gather(part, from); }};
  sample_districts(comm, image.partition(), places, thinning, [&](int d, Patch pixels) {
    if (others_ && d >= few) others_->put(places[d], pixels, image.units());
    if (!others_ || !others_->has(places[d]))
      kept_[d] = std::make_shared<const District>(fitter, std::move(pixels));
  });
}

std::shared_ptr<const District> HeldDistricts::sample(int d) const {
  if (kept_[d]) return kept_[d];
  Patch pixels({0, 0, District::kEdge, District::kEdge}, bands_);
  others_->paste_into(pixels, std::span(&places[d], 1));
  return std::make_shared<const District>(fitter, std::move(pixels));
}

void HeldDistricts::for_each(const std::function<void(int)>& visit) const {
  comm.agree([&] { parallel_for(size(), visit); });
}

}  // namespace potters
