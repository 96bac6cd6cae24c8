#pragma once

#include "app/options/option.hpp"
#include "potters/jobs.hpp"

// The groups of options that several commands take.

namespace potters {

/// How to read the rasters. `also`, if given, takes the same --nodata and --alpha.
void add_image_options(Options& options, ImageInput& image, ImageInput* also = nullptr);
Option& add_area_option(Options& options, const std::string& name, std::string& area, const std::string& help);
Option& add_labels_option(Options& options, const std::string& name, LabelInput& labels, const std::string& help);
void add_scene_option(Options& options, std::vector<LabelledScene>& scenes);
void add_label_options(Options& options, LabelInput& labels);
/// How a sample of truth was drawn.
void add_design_options(Options& options, LabelInput& truth);
/// All but --preset and --seed, which `run` shares with the next.
void add_training_options(Options& options, TrainOptions& training);
/// What shapes the model of a target, but for the trust.
void add_model_options(Options& options, SegmentOptions& segment);
void add_layer_options(Options& options, LayerInput& layers);
void add_rule_options(Options& options, MapRules& rules);
void add_checkpoint_options(Options& options, SegmentOptions& segment);
/// The trust, the checkpoints and the assessment.
void add_segment_options(Options& options, SegmentJob& job);
void add_recode_option(Options& options, Pairs& recode);
/// How to read truth, how it was drawn, and the recoding.
void add_truth_options(Options& options, LabelInput& truth, Pairs& recode);
void add_run_option(Options& options, std::string& run, const std::string& help = "The folder of a run.");
void add_region_options(Options& options, RegionInput& regions);
/// For a job that trains.
void add_preset_option(Options& options, Preset& preset);
void add_thread_options(Options& options, Execution& execution);
void add_scratch_option(Options& options, Execution& execution);
/// Also the tile size and the layout.
void add_execution_options(Options& options, Execution& execution);

/// The image, the folder for the results, and the preset.
void add_target_options(Options& options, SegmentJob& job);
/// What `run` has beyond `segment`'s: the labelled images, and how to train on them.
void add_external_options(Options& options, RunJob& job);

}  // namespace potters
