#include "geo/vectors/feature_list.hpp"

#include <fmt/ranges.h>

#include <span>
#include <utility>

namespace potters {

void FeatureList::add(std::int64_t id) {
  int place = listed();
  for (ids_[place] = id; place > 0 && ids_[place - 1] > id; --place) std::swap(ids_[place - 1], ids_[place]);
  ++size_;
}

void FeatureList::add(const FeatureList& others) {
  for (int i = 0; i < others.listed(); ++i) add(others.ids_[i]);
  size_ += others.size_ - others.listed();
}

FeatureList FeatureList::over_ranks(const Communicator& comm) const {
  const auto join = [](const std::vector<FeatureList>& lists) {
    FeatureList all;
    for (const FeatureList& list : lists) all.add(list);
    return std::vector{all};
  };
  return comm.merge_all(std::vector{*this}, join).front();
}

std::string FeatureList::describe() const {
  return fmt::format("{0} feature{1} (id{1} {2}{3})", size_, size_ == 1 ? "" : "s",
                     fmt::join(std::span(ids_).first(listed()), ", "), size_ > kMostListed ? ", ..." : "");
}

}  // namespace potters
