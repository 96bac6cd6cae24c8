#include "method/storage/model_parts.hpp"

#include <algorithm>

#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"

namespace potters {
namespace {

/// One member of each item, as an array whose first dimension runs over the items.
template <typename Item, typename Member>
void put_members(Archive& archive, const std::string& name, const std::vector<Item>& items, Member Item::*member) {
  using Stored = std::conditional_t<std::is_integral_v<Member>, std::int64_t,
                                    std::conditional_t<std::is_same_v<Member, std::string>, std::string, double>>;
  std::vector<Stored> values;
  Archive::Shape shape{std::ssize(items)};
  for (const Item& item : items) {
    const Member& value = item.*member;
    if constexpr (std::is_same_v<Member, Vector> || std::is_same_v<Member, Matrix>) {
      values.insert(values.end(), value.data(), value.data() + value.size());  // The matrices are symmetric.
      shape.resize(std::is_same_v<Member, Vector> ? 2 : 3, value.rows());
    } else {
      values.push_back(value);
    }
  }
  archive.put(name, values, shape);
}

std::vector<Matrix> get_covariances(const Archive& archive, const std::string& name, std::int64_t size, int d) {
  const std::vector<double>& values = archive.get<double>(name, {size, d, d});
  std::vector<Matrix> matrices;
  for (std::int64_t i = 0; i < size; ++i) {
    matrices.emplace_back(Eigen::Map<const Matrix>(&values[i * d * d], d, d));
    archive.require(matrices.back().diagonal().minCoeff() > 0, name);
  }
  return matrices;
}

}  // namespace

void put_legend(Archive& archive, const Legend& legend) {
  put_members(archive, "codes", legend, &LandClass::code);
  put_members(archive, "names", legend, &LandClass::name);
  put_members(archive, "colours", legend, &LandClass::colour);
  put_members(archive, "superclasses", legend, &LandClass::superclass);
  put_members(archive, "new", legend, &LandClass::is_new);
  if (std::ranges::any_of(legend, &LandClass::made_up))
    put_members(archive, "made_up", legend, &LandClass::made_up);
}

Legend get_legend(const Archive& archive) {
  const auto& codes = archive.get<std::int64_t>("codes", {kAny});
  const Archive::Shape shape{std::ssize(codes)};
  archive.require(!codes.empty() && count(codes) <= kMaxClasses &&
                      std::ranges::is_sorted(codes, std::less_equal{}) &&
                      std::max(-codes.front(), codes.back()) <= LandClass::kLargestCode + kMaxClasses,
                  "codes");
  Legend legend;
  for (int k = 0; k < count(codes); ++k) {
    legend.push_back({static_cast<int>(codes[k]), archive.get<std::string>("names", shape)[k],
                      static_cast<int>(archive.get<std::int64_t>("colours", shape)[k] & 0xffffff),
                      archive.get<std::string>("superclasses", shape)[k],
                      archive.get<std::int64_t>("new", shape)[k] != 0,
                      archive.has("made_up") && archive.get<std::int64_t>("made_up", shape)[k] != 0});
  }
  return legend;
}

void put_projection(Archive& archive, const Projection& projection) {
  archive.put("pca_centre", projection.centre);
  archive.put("pca_weights", projection.weights);
  archive.put("pca_loadings", projection.loadings);
  archive.put("pca_variances", projection.variances);
}

Projection get_projection(const Archive& archive) {
  const Matrix weights = archive.matrix("pca_weights", kAny, kAny);
  archive.require(weights.size() > 0 && weights.rows() <= kMaxDimensions && weights.cols() <= kMaxBands,
                  "pca_weights");
  return {archive.vector("pca_centre", weights.cols()), weights,
          archive.matrix("pca_loadings", weights.cols(), weights.rows()),
          get_positive(archive, "pca_variances", weights.rows())};
}

void put_niws(Archive& archive, const std::string& prefix, const std::vector<Niw>& niws) {
  put_members(archive, prefix + "m", niws, &Niw::mean);
  put_members(archive, prefix + "b", niws, &Niw::mean_weight);
  put_members(archive, prefix + "v", niws, &Niw::degrees);
  put_members(archive, prefix + "C", niws, &Niw::scale);
}

std::vector<Niw> get_niws(const Archive& archive, const std::string& prefix, std::int64_t size, int dimensions) {
  const Matrix means = archive.matrix(prefix + "m", size, dimensions);
  const Vector weights = get_positive(archive, prefix + "b", size);
  const Vector degrees = archive.vector(prefix + "v", size);
  archive.require(degrees.minCoeff() > dimensions - 1, prefix + "v");
  const std::vector<Matrix> scales = get_covariances(archive, prefix + "C", size, dimensions);
  std::vector<Niw> niws;
  for (int i = 0; i < size; ++i) niws.push_back({means.row(i), weights[i], degrees[i], scales[i]});
  return niws;
}

void put_gaussians(Archive& archive, const std::string& prefix, const std::vector<Gaussian>& gaussians) {
  put_members(archive, prefix + "class", gaussians, &Gaussian::owner);
  put_members(archive, prefix + "weight", gaussians, &Gaussian::weight);
  put_members(archive, prefix + "mean", gaussians, &Gaussian::mean);
  put_members(archive, prefix + "covariance", gaussians, &Gaussian::covariance);
}

std::vector<Gaussian> get_gaussians(const Archive& archive, const std::string& prefix, int classes,
                                    int dimensions) {
  const std::vector<int> owners = get_owners(archive, prefix + "class", classes);
  const Vector weights = get_positive(archive, prefix + "weight", count(owners));
  const Matrix means = archive.matrix(prefix + "mean", count(owners), dimensions);
  const std::vector<Matrix> covariances =
      get_covariances(archive, prefix + "covariance", count(owners), dimensions);
  std::vector<Gaussian> gaussians;
  for (int g = 0; g < count(owners); ++g)
    gaussians.push_back({owners[g], weights[g], means.row(g), covariances[g]});
  return gaussians;
}

std::vector<int> get_owners(const Archive& archive, const std::string& name, int classes) {
  const auto& owners = archive.get<std::int64_t>(name, {kAny});
  const auto skips = [](std::int64_t a, std::int64_t b) { return b != a && b != a + 1; };
  archive.require(!owners.empty() && count(owners) <= kMaxGaussians && owners.front() == 0 &&
                      owners.back() == classes - 1 && std::ranges::adjacent_find(owners, skips) == owners.end(),
                  name);
  return {owners.begin(), owners.end()};
}

Matrix get_interactions(const Archive& archive, int classes) {
  Matrix interactions = archive.matrix("Lambda", classes, classes);
  archive.require(interactions == interactions.transpose() && interactions.maxCoeff() <= 0, "Lambda");
  return interactions;
}

Vector get_positive(const Archive& archive, const std::string& name, std::int64_t size) {
  Vector values = archive.vector(name, size);
  archive.require(values.size() > 0 && values.minCoeff() > 0, name);
  return values;
}

}  // namespace potters
