#include "method/zones/zone_merging.hpp"

#include <algorithm>

namespace potters {
namespace {

struct Succession {
  int zone;
  int heir;
};

}  // namespace

std::vector<int> settle_merges(const Communicator& comm, const std::vector<MergeCase>& mine, int zones) {
  constexpr int kUnsettled = -2;
  std::vector<int> heirs(zones, kDropped);
  heirs[0] = 0;
  const auto stays = [&](int zone) { return heirs[zone] == zone; };
  const auto is_unsettled = [&](int zone) { return heirs[zone] == kUnsettled; };
  std::vector<Succession> news;
  const auto announce = [&] {
    const std::vector<Succession> all = comm.gather_all(std::exchange(news, {}));
    for (const auto& [zone, heir] : all) heirs[zone] = heir;
    return !all.empty();
  };

  for (const MergeCase& own : mine) {
    if (own.stands) news.push_back({own.zone, kUnsettled});
  }
  while (announce()) {
    for (const MergeCase& own : mine) {
      if (!is_unsettled(own.zone)) continue;
      if (std::ranges::any_of(own.alike, stays)) {
        news.push_back({own.zone, kDropped});
      } else if (std::ranges::none_of(own.alike, is_unsettled)) {
        news.push_back({own.zone, own.zone});
      }
    }
  }
  for (const MergeCase& own : mine) {
    const auto best = std::ranges::find_if(own.alike, stays);
    if (best != own.alike.end()) news.push_back({own.zone, *best});
  }
  announce();
  return heirs;
}

}  // namespace potters
