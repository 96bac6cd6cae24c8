#pragma once

// Every constant that shapes a map of the default preset. docs/model.md says what each part does, and
// docs/accuracy.md on what imagery they were chosen. Guards against rounding and sizes of buffers stay with their
// code.

namespace potters::tuning {

// Samples of the external image.
inline constexpr int kClassSamples = 4000;
inline constexpr int kImageSamples = 8000;
inline constexpr int kLabelledBlocks = 512;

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
inline constexpr int kMixtureIterations = 6;
inline constexpr double kPooledPixels = 2;  ///< For each dimension: the weight of the pooled covariance in a scale.
inline constexpr double kLeastPriorPixels = 5;  ///< For each parameter; less would cost a class its pixels.
inline constexpr double kTrust = 5;
inline constexpr double kUsualInteraction = -1;  ///< λ where no labels show it.
inline constexpr double kSpatialWeight =
    0.5;                               ///< More would erase rare classes, since the forest has smoothed already.
inline constexpr int kPoolRadius = 2;  ///< Of the evidence that gives a pixel its class in the posterior's update.
inline constexpr double kSettledStep =
    0.25;  ///< Standard deviations; a larger move of the means takes another pass.
inline constexpr int kMostPasses = 8;
inline constexpr int kPosteriorPixels = 1 << 20;  ///< The least that a pass sees of a larger image,
inline constexpr int kStripeRows = 16;            ///< in stripes of this height,
inline constexpr int kLongestStride = 16;         ///< of which it takes at least one in so many.
inline constexpr double kTolerance = 0.003;       ///< Nats a pixel, in a sweep.

// The forest.
inline constexpr int kTrees = 24;
inline constexpr int kTreeRows = 6000;
inline constexpr int kLeastLeaf = 2;
inline constexpr double kTriedInputs = 0.3;  ///< Their share, at each split.
inline constexpr int kTextured = 6;          ///< Features.
inline constexpr int kShownBands = 16;
inline constexpr double kForestSharePower = 0.65;  ///< A class weighs its share to this power.
inline constexpr double kForestWeight = 0.5;       ///< Against the mixtures, before cross-validation,
inline constexpr double kValidationPull = 0.5;  ///< which moves it at most this part of the way to its own choice.

// Alignment and zones.
inline constexpr int kKeyBands = 12;
inline constexpr int kRadiometryComponents = 12;
inline constexpr int kLineIterations = 7;
inline constexpr double kMarginOfSpread = 0.25;  ///< The margin: of Typicality::spread,
inline constexpr double kLargestMargin = 2;      ///< but at most so many nats a pixel.
inline constexpr double kWholeMargin = 0.5;      ///< The margins that a line for the whole image must gain,
inline constexpr double kClearShare = 0.75;      ///< and the share of its land on which any line must gain its due.
inline constexpr double kDriftGain = 0.08;       ///< The margins that a varying strength must gain on average.
inline constexpr double kCellSay = 2;            ///< The most margins by which one cell sways its neighbours.
inline constexpr int kLeastZoneSamples = 512;    ///< In one district; a zone needs twice as many in all.
inline constexpr int kLeastBandSamples = 16;     ///< To match one band's mean and variance.
inline constexpr double kLeastVariety = 0.58;
inline constexpr double kVarietyStep = 0.12;    ///< More is asked of a weak line, and of one that stretches.
inline constexpr double kLeastRoughness = 0.6;  ///< Of the first zone's.
inline constexpr int kZoneRounds = 3;
inline constexpr int kSeamCells = 1;  ///< How far from its cells a zone may take single pixels.

// New classes.
inline constexpr double kDenseCoverage = 0.15;  ///< Labels that cover less of the land around them are sparse.
inline constexpr double kDenseRate =
    0.5;  ///< An unlabelled kind is labelled at most this often, against other land;
inline constexpr double kSparseRate = 0.03;       ///< or among sparse labels this often,
inline constexpr double kSparseLoss = 1;          ///< and lies this merge_loss from every known class.
inline constexpr double kKindLoss = 0.45;         ///< Gaussians with a smaller merge_loss are one kind.
inline constexpr double kLeastKindShare = 0.001;  ///< Of a district, for a kind to enter the map.
inline constexpr double kLeastNewShare = 0.005;   ///< Likewise for a class that is born in the target,
inline constexpr double kLeastNewDistance = 1.5;  ///< which lies so many standard deviations,
inline constexpr double kLeastMergeLoss = 0.25;   ///< and this merge_loss, from every Gaussian
inline constexpr double kMinorGaussian = 0.05;    ///< that has at least this weight in its class.
inline constexpr double kLeastGain = 1.5;         ///< Nats a pixel by which it must win a square.
inline constexpr double kLeastSurprise = 0.05;  ///< Its share times its squares' depth below the usual, in spreads.
inline constexpr double kShiftPrice = 3;        ///< What a kind pays for each nat by which a district is shifted,
inline constexpr double kShiftDepth = 1.5;      ///< and how much deeper an aligned square must lie for a birth.

// Confidence.
inline constexpr int kSupportRadius = 1;
inline constexpr double kSupportSlope = 0.72;  ///< The log odds of being right: this times the support's,
inline constexpr double kHeldOutSlope = 0.2;   ///< plus this times the held-out accuracy's,
inline constexpr double kIntercept = 0.3;      ///< plus this.
inline constexpr float kNoveltyDoubt = 0.15F;  ///< Each is the doubt for a sign of 1.
inline constexpr float kDisagreementDoubt = 0.1F;
inline constexpr float kGapDoubt = 0.3F;
inline constexpr float kAlignedDoubt = 0.05F;
inline constexpr double kUnlikenessDoubt = 2;   ///< For each unit of Mixture::likeness
inline constexpr double kLeastLikeness = 0.57;  ///< below this, which also asks for labels of the target,
inline constexpr double kLeastExpected = 0.6;   ///< as does an expected accuracy below this.

// Labels of the target.
inline constexpr int kMostPoints = 3000;      ///< More labelled pixels are sampled,
inline constexpr int kLeastClassPoints = 30;  ///< with so many of each class at least.
inline constexpr int kPointGroupEdge = 4;     ///< Points in one such square are held out together.
inline constexpr double kWrongLabels = 0.1;
inline constexpr double kClearScore = 1;  ///< The nats of held-out likelihood that another choice must gain.
inline constexpr double kPointsOfKnot = 10;
inline constexpr int kMostKnots = 10;           ///< A side.
inline constexpr int kExternalExamples = 1500;  ///< In the points' forest,
inline constexpr double kExternalPoints = 5;    ///< where together they weigh as much as this many points.
inline constexpr double kExternalTrust = 0.6;   ///< The prior mean of the power on the transferred probabilities,
inline constexpr double kTrustPrecision = 10;   ///< its precision,
inline constexpr double kBiasPrecision = 1;     ///< and those of the correction's other terms.
inline constexpr double kSlopePrecision = 5;
inline constexpr double kPointForestWeight = 0.5;  ///< Against the correction, before the points speak;
inline constexpr double kForestPoints = 3;         ///< it is worth this many points.
inline constexpr double kRareShare = 0.02;         ///< A class's odds rise by its share plus this,
inline constexpr double kRarePower = 0.2;          ///< to minus this power.
inline constexpr double kPointIntercept = 0.3;     ///< The prior of the calibration by points,
inline constexpr double kPointSlope = 1.2;
inline constexpr double kPointCalibration = 25;  ///< and its precision.
inline constexpr double kLatticeGain = 0.15;     ///< The log odds that the sweeps add to a held-out point's.

// Smoothing other programs' probabilities.
inline constexpr float kLeastGivenProbability = 0.05F;  ///< Added to them, shared among the classes.

// Suggested points.
inline constexpr double kCertainNeed = 0.1;  ///< What a sure pixel needs a label, against 1 more for a blind guess.
inline constexpr int kDrawnPlaces = 30;      ///< Each point is the best of so many,
inline constexpr double kPurityPower = 4;    ///< by its doubt, its purity to this power
inline constexpr double kClearancePower = 0.25;  ///< and its clearance from the others to this.

}  // namespace potters::tuning
