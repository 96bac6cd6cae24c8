#pragma once

// The constants by which the default preset was tuned. docs/model.md says what each part does, and docs/accuracy.md
// on what imagery they were chosen. Guards against rounding, sizes of buffers and of sampled blocks, and the limits
// of stored formats stay with their code.

namespace potters::tuning {

// Samples and fits.
inline constexpr int kClassSamples = 4000;  ///< Pixels of each class of the external image.
inline constexpr int kImageSamples = 8000;  ///< Pixels of a whole image, or for one tree.
inline constexpr int kSampledBlocks = 512;  ///< Blocks of pixels, for what needs their neighbours.
inline constexpr int kLeastPixels = 30;     ///< Nothing is estimated from fewer.
inline constexpr int kIterations = 7;       ///< Of a fit that alternates between two steps.

// Features.
inline constexpr int kMostPlainBands = 16;     ///< Up to here, every principal component is kept.
inline constexpr int kLeadingComponents = 10;  ///< Of more bands, these, and directions that part the classes.

// The classes' mixtures.
inline constexpr double kTails = 5;             ///< Degrees of freedom.
inline constexpr int kGaussians = 4;            ///< The most in one class.
inline constexpr double kPooledPixels = 2;      ///< For each dimension: the weight of the pooled covariance.
inline constexpr double kLeastPriorPixels = 5;  ///< For each parameter; less would cost a class its pixels.
inline constexpr double kTrust = 5;             ///< The weight of the external image against the target.
inline constexpr double kSharePower = 0.27;     ///< On the classes' shares, which differ from place to place.
inline constexpr double kSpatialWeight = 0.5;   ///< More would erase rare classes: the forest has smoothed already.
inline constexpr int kPoolRadius = 2;           ///< Of evidence that is pooled before a pixel or a patch is judged.
inline constexpr double kSettledStep = 0.25;    ///< Standard deviations; a larger move takes another pass.
inline constexpr double kTolerance = 0.003;     ///< Nats a pixel, in a sweep.

// The forest.
inline constexpr int kTrees = 24;
inline constexpr double kTriedInputs = 0.3;        ///< Their share, at each split.
inline constexpr int kTextured = 6;                ///< Features whose texture it sees.
inline constexpr double kForestSharePower = 0.65;  ///< A class weighs its share to this power.
inline constexpr double kForestWeight = 0.5;       ///< Against the learner that it is averaged with.
inline constexpr double kValidationPull = 0.5;     ///< Cross-validation moves that at most this part of its way.

// Alignment and zones. The margin is the gain in log density, for each pixel, that counts as clear.
inline constexpr int kRadiometryComponents = 12;  ///< Gaussians in the density of the external image's pixels,
inline constexpr int kKeyBands = 12;              ///< which covers so many bands.
inline constexpr double kMarginOfSpread = 0.25;   ///< The margin, as a share of Typicality::spread.
inline constexpr double kClearShare = 0.75;       ///< Of its land, on which a correction must gain.
inline constexpr double kViewSharpness = 0.33;    ///< The log odds of the corrected view, for each margin gained,
inline constexpr double kViewByPoints = 0.5;      ///< and for each nat that the target's labels gain.
inline constexpr double kLeastViewEffect = 0.1;   ///< A view that weighs or changes less is not computed.
inline constexpr double kDriftGain = 0.03;        ///< The margins that a varying strength must gain on average.
inline constexpr int kLeastZoneSamples = 512;     ///< In one district; a zone needs twice as many in all.
inline constexpr double kLeastVariety = 0.64;     ///< Of the external image's kinds of land, in a zone.
inline constexpr double kLeastRoughness = 0.6;    ///< Of the first zone's.
inline constexpr int kZoneRounds = 3;

// New classes.
inline constexpr int kUnlabelledGaussians = 8;  ///< Fitted to the land that the external labels leave out,
inline constexpr int kMostKinds = 4;            ///< and grouped into at most so many kinds.
inline constexpr int kOtherSamples = 4;         ///< Bootstrap samples, in which each kind is sought again.
inline constexpr double kDenseCoverage = 0.15;  ///< Labels that cover less of the land around them are sparse.
inline constexpr double kDenseRate = 0.5;    ///< An unlabelled kind is labelled at most this often, against others;
inline constexpr double kSparseRate = 0.03;  ///< or among sparse labels this often,
inline constexpr double kSparseLoss = 1;     ///< and lies this merge_loss from every known class.
inline constexpr double kLeastKindShare = 0.001;  ///< Of a district, for a kind to enter the map.
inline constexpr double kLeastNewShare = 0.005;   ///< Likewise for a class that is born in the target,
inline constexpr double kLeastNewDistance = 1.5;  ///< which lies so many standard deviations,
inline constexpr double kLeastMergeLoss = 0.25;  ///< and this merge_loss, from every Gaussian. Nearer ones are one.
inline constexpr double kLeastGain = 1.5;        ///< Nats a pixel by which it must win a square.
inline constexpr double kLeastSurprise = 0.05;  ///< Its share times its squares' depth below the usual, in spreads.
inline constexpr double kShiftPrice = 3;        ///< What a kind pays for each nat by which a district is shifted,
inline constexpr double kShiftDepth = 1.5;      ///< and how much deeper a square must lie there for a birth.

// Confidence. The log odds of being right are the intercept plus the slopes' terms, less the doubts.
inline constexpr double kIntercept = 0.8;
inline constexpr double kSupportSlope = 1.27;    ///< On the log odds of a class around a pixel.
inline constexpr double kHeldOutSlope = 0.35;    ///< On those of the held-out accuracy.
inline constexpr double kViewDoubt = 0.7;        ///< For the land on which the views disagree,
inline constexpr double kUnlikenessDoubt = 0.5;  ///< for classes unlike the external image's,
inline constexpr double kShiftDoubt = 0.07;      ///< and for the logarithm of a correction's gain.
inline constexpr double kLeastExpected = 0.63;   ///< A map that is expected to be less right needs labels.

// Labels of the target.
inline constexpr int kMostPoints = 100'000;
inline constexpr int kRegions = 32;              ///< That are held out in turn.
inline constexpr double kWrongLabels = 0.1;      ///< Their share, before any is seen.
inline constexpr double kExternalPoints = 5;     ///< The external labels together weigh as much as so many points.
inline constexpr double kExternalTrust = 0.6;    ///< The prior mean of the power on the transferred probabilities.
inline constexpr int kPointsOfUnit = 100;        ///< The network gets a hidden unit for so many points,
inline constexpr int kMostUnits = 64;            ///< up to here,
inline constexpr double kWeightPrecision = 5;    ///< and its weights have this prior precision.
inline constexpr double kPointIntercept = 0.5;   ///< The prior mean of the confidence's intercept,
inline constexpr double kPointCalibration = 25;  ///< and the precision of that and of its slope.
inline constexpr double kLatticeGain = 0.15;     ///< The log odds that the sweeps add to a held-out point's.

// Other layers.
inline constexpr double kLayerPrecision = 2;  ///< Of the prior on a layer's weight, whose mean is 0.
inline constexpr float kLayerFloor = 0.005F;  ///< Added to every share, so that no layer rules a class out.
inline constexpr double kCodePixels = 20;     ///< The weight of the overall shares in those of a code.

// The audit of labels.
inline constexpr int kPlotPixels = 16;  ///< The most that stand for one label.
inline constexpr int kAuditFolds = 10;
inline constexpr int kLeastPlots = 5;            ///< Of a class that is compared with others.
inline constexpr double kLeastConfusion = 0.25;  ///< Of two classes that cannot be told apart: halfway to chance.

// Probabilities and maps that others made.
inline constexpr float kLeastProbability = 0.05F;  ///< Added where none may be zero.
inline constexpr float kLeastLogProbability = -7;  ///< No class is ruled out further than this before labels speak.
inline constexpr double kSurestShare = 0.25;       ///< Of the pixels, on which an earlier map's errors are counted.
inline constexpr int kFlagRadius = 3;              ///< Of the patch in which that map holds or fails.
inline constexpr float kPatchWeight = 10;  ///< The pixels' worth of evidence in such a patch, or in one of change.
inline constexpr double kFlagPrice = 2.5;  ///< Nats off that evidence, since the classes learned the errors too.
inline constexpr double kLeastHolding = 0.15;   ///< A map that holds on less of its land is dropped.
inline constexpr double kSameScene = 0.25;      ///< Nats a feature that its image must tell of the target,
inline constexpr int kAfar = 16;                ///< or else clearly more than from so many pixels away.
inline constexpr double kPriorIntercept = 0.3;  ///< The confidence where that map holds.
inline constexpr double kPriorSlope = 0.7;

// A series of years.
inline constexpr float kChangeOdds = -1;    ///< The log odds of a fresh class where two images can be compared,
inline constexpr float kChangeSlope = 4;    ///< and what each nat of their score adds.
inline constexpr float kDistanceOdds = -4;  ///< The same by the maps alone,
inline constexpr float kDistanceSlope = 6;  ///< and their total variation distance.
inline constexpr double kChangeInteraction = -0.5;  ///< Between neighbours of which only one has a fresh class.
inline constexpr float kLeastChance = 0.01F;        ///< Of a fresh class in a year.
inline constexpr float kPlainChance = 0.3F;         ///< That chance if the maps are plain classes,
inline constexpr float kPlainAccuracy = 0.8F;       ///< and how often those are taken to be right.

// Suggested points.
inline constexpr int kDrawnPlaces = 30;          ///< Each point is the best of so many,
inline constexpr double kPurityPower = 4;        ///< by its doubt, its purity to this power
inline constexpr double kClearancePower = 0.25;  ///< and its clearance from the others to this.

}  // namespace potters::tuning
