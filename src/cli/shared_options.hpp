#pragma once

#include "cli/command.hpp"
#include "potters/potters.hpp"

// The groups of options that several commands take.

namespace potters::cli {

/// How to read the rasters. `also`, if given, takes the same --nodata and --alpha.
void add_image_options(Options& options, ImageInput& image, ImageInput* also = nullptr);
Option& add_area_option(Options& options, const std::string& name, std::string& area, const std::string& help);
void add_scene_option(Options& options, std::vector<LabelledScene>& scenes);
/// Gives each scene the options, all but the paths, that were set for one image and its labels.
void share_with_scenes(const ImageInput& image, const LabelInput& labels, std::vector<LabelledScene>& scenes);
void add_label_options(Options& options, LabelInput& labels);
/// All but --preset and --seed, which `run` shares with the next.
void add_training_options(Options& options, TrainOptions& training);
/// What shapes the model of a target, but for the trust.
void add_model_options(Options& options, SegmentOptions& segment);
/// The trust, the checkpoints and the assessment.
void add_segment_options(Options& options, SegmentJob& job);
/// Gives the target's labels the legend, encoding and unlabelled code of other labels.
void share_with_target_labels(const LabelInput& labels, SegmentJob& job);
void add_recode_option(Options& options, AssessOptions& assessment);
void add_preset_option(Options& options, const std::function<void(Preset)>& take);
void add_thread_options(Options& options, Execution& execution);
/// Also the tile size and the layout.
void add_execution_options(Options& options, Execution& execution);

/// Turns SIGUSR1 and SIGTERM into a request for a checkpoint.
void stop_on_signals();

/// A map's classes, and its accuracy if it was assessed.
std::string map_text(const Map& map);

}  // namespace potters::cli
