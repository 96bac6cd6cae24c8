#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/grid/patch.hpp"

// Arithmetic on whole planes of pixels. A pixel's result never depends on its place in a patch.

namespace potters {

/// Turns the bands' logits, times `weight`, into probabilities, which are 0 where a pixel is not valid. Returns the
/// logarithms of the normalisers.
std::vector<float> softmax(Patch& logits, float weight = 1);

/// Replaces the logits by `weight` times their excess over each pixel's largest. Returns the sum of what that took
/// from the valid pixels.
double temper(Patch& logits, float weight);

/// Each band's sum over the square of that radius. The result lacks that margin.
Patch pool(const Patch& patch, int radius);

/// Multiplies two sets of probabilities, and scales the products to sum to 1.
void sharpen(Patch& probabilities, const Patch& others);

/// Each pixel's largest value in the first `bands`, each with its entry of `offsets` added if there are any.
std::vector<float> largest_of(const Patch& patch, int bands, std::span<const float> offsets = {});

/// Takes a weighted mean of two opinions. The first is the softmax of the logits of `classes`. The second is
/// `votes`, whose bands are those classes in turn; one that is -1 is left out. The classes keep their total, so
/// they stand against the other classes as before. The votes have one weight, or one a pixel. Returns the total
/// variation distance between the two opinions.
std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes,
                         std::span<const float> weights);
inline std::vector<float> blend(Patch& logits, const Patch& votes, std::span<const int> classes, float weight) {
  return blend(logits, votes, classes, std::span(&weight, 1));
}

/// For as many classes as `additions` has bands: raises their probabilities, floored at exp(`floor`), to `power`,
/// and adds to the logarithms. They too keep their total.
void revise(Patch& logits, const Patch& additions, float power, float floor);

/// The margin that `describe_texture` needs, and the bands that it makes of each.
inline constexpr int kTextureMargin = 7;
inline constexpr int kTextureBands = 4;

/// Takes a run of one band of a result: the band, the place of the run's first pixel, and its values. The runs of a
/// band come in order.
using RowSink = std::function<void(int, std::ptrdiff_t, std::span<const float>)>;

/// For each of the first `bands`: the mean and the logarithm of the variance over the valid pixels of the 5 × 5
/// square, then of the 15 × 15 one. The result lacks the margin.
void describe_texture(const Patch& features, int bands, const RowSink& take);

}  // namespace potters
