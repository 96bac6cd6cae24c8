#include "method/zones/held_districts.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

constexpr std::size_t kKeptBytes = 32 << 20;

}  // namespace

HeldDistricts::HeldDistricts(const Communicator& communicator, const Survey& image, const Radiometry& radiometry)
    : comm(communicator),
      grid(image.extent()),
      places(grid.held(image.partition())),
      fitter(radiometry, image.bands()),
      image_(image),
      kept_(std::min(places.size(),
                     kKeptBytes / (sizeof(float) * image.bands() * District::kEdge * District::kEdge))) {
  const ScratchSpace& scratch = image.scratch();
  if (kept_.size() < places.size() && scratch.disk_bytes() > 0)
    others_ = std::make_unique<Spool>(scratch.folder, scratch.disk_bytes() / 4);
}

std::shared_ptr<const District> HeldDistricts::sample(int d) const {
  if (d < count(kept_) && kept_[d]) return kept_[d];
  if (others_ && others_->has(places[d])) {
    Patch pixels({0, 0, District::kEdge, District::kEdge}, image_.bands());
    others_->paste_into(pixels, std::span(&places[d], 1));
    return std::make_shared<const District>(fitter, std::move(pixels));
  }
  Patch pixels = grid.thinned(image_, places[d]);
  if (others_ && d >= count(kept_)) others_->put(places[d], pixels, image_.units());
  auto made = std::make_shared<const District>(fitter, std::move(pixels));
  if (d < count(kept_)) kept_[d] = made;
  return made;
}

void HeldDistricts::for_each(const std::function<void(int)>& visit) const {
  comm.agree([&] { parallel_for(size(), visit); });
}

}  // namespace potters
