#pragma once

#include "method/records/robust_model.hpp"
#include "method/records/zoning.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The nats a pixel that an alignment must gain to be believed: more, the more the labelled land varies by itself.
double alignment_margin(const RobustModel& robust);

/// One alignment for a whole image, from a sample of its blocks. It is that of the likeliest labelled scene, unless
/// a fitted one gains the margin in three places in four, or `always`. A shift in radiometry helps everywhere,
/// while another mix of land helps in some places and harms in others.
Alignment align_whole(const RobustModel& robust, const Patch& sample, bool always);

/// Finds where an image departs from the alignment `whole`, and aligns each such zone. Every rank searches the
/// districts that it holds, and a few allreduces join what they find. Collective.
Zoning find_zones(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& whole,
                  bool always);

}  // namespace potters
