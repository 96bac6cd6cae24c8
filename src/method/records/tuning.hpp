#pragma once

// Every constant that shapes a map of the default preset. docs/model.md says what each part does, and
// docs/accuracy.md on what imagery they were chosen. Guards against rounding and sizes of buffers stay with their
// code.

#include <cstdlib>
namespace potters::tuning {
inline double knob(const char* n, double v) {
  const char* e = std::getenv(n);
  return e ? std::atof(e) : v;
}
inline const double kSharePower = knob("kSharePower", 1), kX = knob("kX", 1), kY = knob("kY", 0);

// Samples of the external image.
inline constexpr int kClassSamples = 4000;
inline constexpr int kImageSamples = 8000;
inline constexpr int kSampledBlocks = 512;

// Features.
inline constexpr int kMostPlainBands = 16;     ///< Up to here, every principal component is kept.
inline constexpr int kLeadingComponents = 10;  ///< Of more bands, these,
inline constexpr int kMostDiscriminants = 14;  ///< and directions that part the classes,
inline constexpr double kNoiseVariance =
    0.3;  ///< in which a component of less variance than this counts for little.
inline constexpr double kWholeEnough = 0.95;  ///< The information from which a pixel trains as if it had no gap.

// The classes' mixtures.
inline constexpr double kTails = 5;  ///< Degrees of freedom.
inline constexpr int kGaussians = 4;
inline constexpr double kPooledPixels = 2;  ///< For each dimension: the weight of the pooled covariance in a scale.
inline constexpr double kLeastPriorPixels = 5;  ///< For each parameter; less would cost a class its pixels.
inline constexpr double kTrust = 5;
inline constexpr double kUsualInteraction = -1;  ///< λ where no labels show it.
inline const double kSpatialWeight =
    (double)knob("kSpatialWeight", 0.5);  ///< More would erase rare classes, since the forest has smoothed already.
inline constexpr int kPoolRadius = 2;  ///< Of the evidence that gives a pixel its class in the posterior's update.
inline constexpr double kSettledStep =
    0.25;  ///< Standard deviations; a larger move of the means takes another pass.
inline constexpr int kPosteriorPixels = 1 << 20;  ///< The least that a pass sees of a larger image,
inline constexpr int kStripeRows = 16;            ///< in stripes of this height,
inline constexpr int kLongestStride = 16;         ///< of which it takes at least one in so many.
inline constexpr double kTolerance = 0.003;       ///< Nats a pixel, in a sweep.

// The forest.
inline constexpr int kTrees = 24;
inline const int kTreeRows = (int)knob("kTreeRows", 6000), kEpochs = (int)knob("kEpochs", 7);
inline constexpr int kLeastLeaf = 2;
inline constexpr double kTriedInputs = 0.3;  ///< Their share, at each split.
inline constexpr int kTextured = 6;          ///< Features.
inline constexpr int kShownBands = 16;
inline const double kForestSharePower =
    (double)knob("kForestSharePower", 0.65);  ///< A class weighs its share to this power.
inline const double kForestWeight =
    (double)knob("kForestWeight", 0.5);  ///< Against the mixtures, before cross-validation,
inline const double kValidationPull =
    (double)knob("kValidationPull", 0.5);  ///< which moves it at most this part of the way to its own choice.

// Alignment and zones.
inline constexpr int kKeyBands = 12;
inline constexpr int kRadiometryComponents = 12;
inline const double kMarginOfSpread =
    (double)knob("kMarginOfSpread", 0.25);                               ///< The margin: of Typicality::spread,
inline const double kLargestMargin = (double)knob("kLargestMargin", 2);  ///< but at most so many nats a pixel.
inline const double kClearShare =
    (double)knob("kClearShare", 0.75);  ///< and the share of its land on which any line must gain its due.
inline const double kDriftGain =
    (double)knob("kDriftGain", 0.08);  ///< The margins that a varying strength must gain on average.
inline const double kCellSay =
    (double)knob("kCellSay", 2);               ///< The most margins by which one cell sways its neighbours.
inline constexpr int kLeastZoneSamples = 512;  ///< In one district; a zone needs twice as many in all.
inline const double kLeastVariety = (double)knob("kLeastVariety", 0.58);
inline const double kVarietyStep =
    (double)knob("kVarietyStep", 0.12);  ///< More is asked of a weak line, and of one that stretches.
inline const double kLeastRoughness = (double)knob("kLeastRoughness", 0.6);  ///< Of the first zone's.
inline constexpr int kZoneRounds = 3;

// New classes.
inline constexpr double kDenseCoverage = 0.15;  ///< Labels that cover less of the land around them are sparse.
inline constexpr double kDenseRate =
    0.5;  ///< An unlabelled kind is labelled at most this often, against other land;
inline constexpr double kSparseRate = 0.03;  ///< or among sparse labels this often,
inline const double kSparseLoss =
    (double)knob("kSparseLoss", 1);  ///< and lies this merge_loss from every known class.
inline const double kKindLoss =
    (double)knob("kKindLoss", 0.45);  ///< Gaussians with a smaller merge_loss are one kind.
inline const double kLeastKindShare =
    (double)knob("kLeastKindShare", 0.001);  ///< Of a district, for a kind to enter the map.
inline const double kLeastNewShare =
    (double)knob("kLeastNewShare", 0.005);  ///< Likewise for a class that is born in the target,
inline const double kLeastNewDistance =
    (double)knob("kLeastNewDistance", 1.5);  ///< which lies so many standard deviations,
inline const double kLeastMergeLoss =
    (double)knob("kLeastMergeLoss", 0.25);  ///< and this merge_loss, from every Gaussian
inline const double kMinorGaussian =
    (double)knob("kMinorGaussian", 0.05);                          ///< that has at least this weight in its class.
inline const double kLeastGain = (double)knob("kLeastGain", 1.5);  ///< Nats a pixel by which it must win a square.
inline const double kLeastSurprise =
    (double)knob("kLeastSurprise", 0.05);  ///< Its share times its squares' depth below the usual, in spreads.
inline const double kShiftPrice =
    (double)knob("kShiftPrice", 3);  ///< What a kind pays for each nat by which a district is shifted,
inline const double kShiftDepth =
    (double)knob("kShiftDepth", 1.5);  ///< and how much deeper an aligned square must lie for a birth.

// Confidence.
inline constexpr int kSupportRadius = 1;
inline const double kSupportSlope =
    (double)knob("kSupportSlope", 0.72);  ///< The log odds of being right: this times the support's,
inline const double kHeldOutSlope =
    (double)knob("kHeldOutSlope", 0.2);                            ///< plus this times the held-out accuracy's,
inline const double kIntercept = (double)knob("kIntercept", 0.3);  ///< plus this.
inline constexpr double kLeastExpected = 0.6;                      ///< as does an expected accuracy below this.

// Labels of the target.
inline const double kWrongLabels = (double)knob("kWrongLabels", 0.1);
inline const double kExternalPoints =
    (double)knob("kExternalPoints", 5);  ///< where together they weigh as much as this many points.
inline const double kExternalTrust =
    (double)knob("kExternalTrust", 0.6);  ///< The prior mean of the power on the transferred probabilities,
inline const float kRareShare = (float)knob("kRareShare", 0.02F);  ///< A class's odds rise by its share plus this,
inline const float kRarePower = (float)knob("kRarePower", 0.2F);   ///< to minus this power.
inline const double kPointSlope = (double)knob("kPointSlope", 1.2);
inline const double kPointCalibration = (double)knob("kPointCalibration", 25);  ///< and its precision.
inline const double kLatticeGain =
    (double)knob("kLatticeGain", 0.15);  ///< The log odds that the sweeps add to a held-out point's.

// Smoothing other programs' probabilities.
inline constexpr float kLeastGivenProbability = 0.05F;  ///< Added to them, shared among the classes.

inline constexpr int kIterations = 7;
inline constexpr int kLeastPixels = 30;
inline const double kViewSharpness = (double)knob("kViewSharpness", 1);
inline const double kViewBias = (double)knob("kViewBias", 0);
inline const double kLeastViewEffect = (double)knob("kLeastViewEffect", 0.03);
inline const double kViewByPoints = (double)knob("kViewByPoints", 0.5);
inline const double kViewDoubt = (double)knob("kViewDoubt", 0);
inline const double kUnlikenessDoubt = (double)knob("kUnlikenessDoubt", 0);
inline const float kPixelDoubt = (float)knob("kPixelDoubt", 0.2);
inline const int kRegions = (int)knob("kRegions", 32);
inline const int kPointsOfUnit = (int)knob("kPointsOfUnit", 100);
inline const int kMostUnits = (int)knob("kMostUnits", 64);
inline const double kWeightPrecision = (double)knob("kWeightPrecision", 5);
inline const double kPointForest = (double)knob("kPointForest", 0.5);
inline const int kMostPoints = (int)knob("kMostPoints", 100000);
inline const float kLeastLogProbability = (float)knob("kLeastLogProbability", -7);
inline const double kSurestShare = (double)knob("kSurestShare", 0.25);
inline const int kFlagRadius = (int)knob("kFlagRadius", 3);
inline const float kPriorFloor = (float)knob("kPriorFloor", 0.05);
inline const float kFlagWeight = (float)knob("kFlagWeight", 3);
inline const float kChangeWeight = (float)knob("kChangeWeight", 10);
inline const double kPriorIntercept = (double)knob("kPriorIntercept", 0);
inline const double kPriorSlope = (double)knob("kPriorSlope", 1);
inline const int kPriorRadius = (int)knob("kPriorRadius", 1);
// Suggested points.
inline constexpr double kCertainNeed = 0.1;  ///< What a sure pixel needs a label, against 1 more for a blind guess.
inline constexpr int kDrawnPlaces = 30;      ///< Each point is the best of so many,
inline constexpr double kPurityPower = 4;    ///< by its doubt, its purity to this power
inline constexpr double kClearancePower = 0.25;  ///< and its clearance from the others to this.

}  // namespace potters::tuning
