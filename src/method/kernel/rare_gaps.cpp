#include "method/kernel/rare_gaps.hpp"

#include <numeric>

#include "base/core/numbers.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/rare_gaps.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

// With Q the pattern's basis, T what it retains and N its noise, and A a Gaussian's whitener:
//
//   A Q = U R, by Gram-Schmidt.   F = T R⁻¹.   L Lᵀ = F Fᵀ + N.
//
// For a pixel with e = A (x - μ) and c = Uᵀ e, the directions that are seen whole give |e - U c|², and those along
// Q give |L⁻¹ ((I - T) Qᵀ x + F c)|². The determinant grows by |R|² |L|².

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// A matrix in each lane of a vector.
struct LaneMatrix {
  [[nodiscard]] HWY_INLINE Floats operator()(int row, int column) const { return load(at(row, column)); }
  HWY_INLINE void set(int row, int column, Floats value) const { store(value, at(row, column)); }
  [[nodiscard]] float* at(int row, int column) const { return values + (row * columns + column) * kLanes; }

  float* values;
  int columns;
};

/// The factors of one vector of Gaussians. The diagonals of R and L hold their reciprocals.
struct LaneFactors {
  static int size(int dimensions, int rank) { return kLanes * ((rank + 1) * dimensions + (3 * rank + 2) * rank); }

  LaneFactors(float* memory, int dimensions, int rank)
      : u{memory, dimensions},
        r{u.at(rank + 1, 0), rank},
        f{r.at(rank, 0), rank},
        l{f.at(rank, 0), rank},
        scratch{l.at(rank, 0), rank} {}

  LaneMatrix u;  ///< A direction a row, and one more row for a pixel.
  LaneMatrix r;
  LaneMatrix f;
  LaneMatrix l;
  LaneMatrix scratch;  ///< Two rows.
};

/// Sets a row of `u` to A x, less A μ if x is a `pixel`.
HWY_INLINE void whiten(const WhitenerTable& table, std::ptrdiff_t lane, const float* x, bool pixel, LaneMatrix u,
                       int row) {
  const float* entry = &table.values[lane];
  for (int i = 0; i < table.dimensions; ++i) {
    Floats sum = pixel ? read(entry) : zero();
    entry += table.lanes;
    for (int j = 0; j <= i; ++j, entry += table.lanes) sum = hn::MulAdd(read(entry), broadcast(x[j]), sum);
    u.set(row, i, sum);
  }
}

HWY_INLINE Floats dot(LaneMatrix a, int row, LaneMatrix b, int other, int size) {
  Floats sum = zero();
  for (int i = 0; i < size; ++i) sum = hn::MulAdd(a(row, i), b(other, i), sum);
  return sum;
}

/// Takes the earlier rows of `u` out of one, and leaves their coefficients in a row of `taken`. Returns the squared
/// length of what is left.
HWY_INLINE Floats orthogonalise(LaneMatrix u, int row, LaneMatrix taken, int taken_row) {
  for (int j = 0; j < row; ++j) {
    const Floats along = dot(u, j, u, row, u.columns);
    for (int i = 0; i < u.columns; ++i) u.set(row, i, hn::NegMulAdd(along, u(j, i), u(row, i)));
    taken.set(taken_row, j, along);
  }
  return dot(u, row, u, row, u.columns);
}

}  // namespace

void factorise_in_lanes(const WhitenerTable& table, GapFactors& gaps) {
  const int d = table.dimensions;
  const int rank = gaps.rank;
  const FloatRun memory = gaps.factors.reshape(table.lanes / kLanes, LaneFactors::size(d, rank));
  for (std::ptrdiff_t lane = 0; lane < table.lanes; lane += kLanes) {
    const auto [u, r, f, l, scratch] = LaneFactors(memory.band(lane / kLanes), d, rank);
    Floats log_determinant = zero();
    const auto reciprocal_root = [&](Floats pivot) HWY_ATTR {
      pivot = hn::Max(pivot, broadcast(1e-12F));
      log_determinant = log_determinant + quick_log(pivot);
      return broadcast(1) / hn::Sqrt(pivot);
    };
    for (int j = 0; j < rank; ++j) {  // Row j of `r` is column j of R.
      whiten(table, lane, &gaps.basis[j * d], false, u, j);
      r.set(j, j, reciprocal_root(orthogonalise(u, j, r, j)));
      for (int i = 0; i < d; ++i) u.set(j, i, u(j, i) * r(j, j));
      for (int i = 0; i < rank; ++i)
        f.set(i, j, (broadcast(gaps.retained[i * rank + j]) - dot(f, i, r, j, j)) * r(j, j));
    }
    for (int i = 0; i < rank; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Floats rest = dot(f, i, f, j, rank) + broadcast(gaps.noise[i * rank + j]) - dot(l, i, l, j, j);
        l.set(i, j, j < i ? rest * l(j, j) : reciprocal_root(rest));
      }
    }
    write(log_determinant, &gaps.log_determinants[lane]);
  }
}

void measure_in_lanes(const WhitenerTable& table, GapFactors& gaps) {
  const int d = table.dimensions;
  const int rank = gaps.rank;
  const float* lost = gaps.pixel.data() + d + rank;
  for (std::ptrdiff_t lane = 0; lane < table.lanes; lane += kLanes) {
    const auto [u, r, f, l, scratch] = LaneFactors(gaps.factors.run().band(lane / kLanes), d, rank);
    whiten(table, lane, gaps.pixel.data(), true, u, rank);
    Floats distance = orthogonalise(u, rank, scratch, 0);
    for (int i = 0; i < rank; ++i) {
      const Floats residual =
          (broadcast(lost[i]) + dot(f, i, scratch, 0, rank) - dot(l, i, scratch, 1, i)) * l(i, i);
      scratch.set(1, i, residual);
      distance = hn::MulAdd(residual, residual, distance);
    }
    write(distance, &gaps.distances[lane]);
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(factorise_in_lanes);
HWY_EXPORT(measure_in_lanes);

WhitenerTable::WhitenerTable(const std::vector<ExpectedDensity>& gaussians)
    : dimensions(static_cast<int>(gaussians.front().mean.size())),
      lanes(divide_up(count(gaussians), kCellPixels) * kCellPixels),
      values(std::size_t{1} * lanes * (packed_size(dimensions) - 1)) {
  for (int lane = 0; lane < lanes; ++lane) {
    const ExpectedDensity& own = gaussians[std::min(lane, count(gaussians) - 1)];
    std::size_t next = lane;
    for (int i = 0; i < dimensions; ++i) {
      for (int j = -1; j <= i; ++j, next += lanes)
        values[next] = static_cast<float>(j < 0 ? -own.whitener.row(i).dot(own.mean) : own.whitener(i, j));
    }
  }
}

void factorise_gaps(const WhitenerTable& table, const GapPattern& pattern, GapFactors& factors) {
  const auto assign = [](std::vector<float>& to, const Matrix& from) {
    to.assign(from.data(), from.data() + from.size());
  };
  factors.rank = static_cast<int>(pattern.basis.cols());
  assign(factors.basis, pattern.basis);
  assign(factors.retained, pattern.retained);
  assign(factors.noise, pattern.noise);
  factors.pixel.resize(table.dimensions + 2 * factors.rank);
  factors.log_determinants.resize(table.lanes);
  factors.distances.resize(table.lanes);
  HWY_DYNAMIC_DISPATCH(factorise_in_lanes)(table, factors);
}

void measure_with_gaps(const WhitenerTable& table, ConstFloatRun features, int pixel, GapFactors& factors) {
  // x, then Qᵀ x, then (I - T) Qᵀ x.
  const int d = table.dimensions;
  const int rank = factors.rank;
  float* const x = factors.pixel.data();
  float* const along = x + d;
  for (int i = 0; i < d; ++i) x[i] = features.band(i)[pixel];
  for (int j = 0; j < rank; ++j) along[j] = std::inner_product(x, x + d, &factors.basis[j * d], 0.0F);
  for (int j = 0; j < rank; ++j)
    along[rank + j] = along[j] - std::inner_product(along, along + rank, &factors.retained[j * rank], 0.0F);
  HWY_DYNAMIC_DISPATCH(measure_in_lanes)(table, factors);
}

}  // namespace potters
#endif
