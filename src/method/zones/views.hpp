#pragma once

#include "method/records/robust_model.hpp"
#include "method/records/zoning.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The nats a pixel that count as a clear gain: more, the more the labelled land varies by itself.
double alignment_margin(const RobustModel& robust);

/// The alignments of the labelled scenes, of which the first changes nothing.
std::vector<Alignment> scene_alignments(const RobustModel& robust, int bands);

/// The one alignment under which a sample of an image is likeliest. Collective.
Alignment fit_whole_alignment(const Communicator& comm, const RobustModel& robust, const Patch& sample);

/// Takes zones with their fitted alignments, and gives each its two views: that alignment, and the likeliest
/// scene's.
///
/// A shift in radiometry helps everywhere, while another mix of land helps in some places and harms in others. So
/// the fitted alignment's odds follow what it gains in the worst quarter of the zone. It takes the root's
/// zoning, and deals it. Collective.
Zoning with_both_views(const Communicator& comm, Zoning fitted, const RobustModel& robust, const Survey& image);

}  // namespace potters
