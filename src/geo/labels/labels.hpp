#pragma once

#include <map>
#include <memory>

#include "geo/labels/label_file.hpp"

namespace potters {

/// The user's labels, from one file or several, on an image's grid. Any threads may read them at once.
class Labels {
 public:
  /// `reference` has the classes of the map or the model that the labels are for, if there is one. A name that the
  /// labels give no code takes its code from there, so that names and codes may be mixed.
  Labels(const LabelInput& input, const GeoGrid& grid, const ScratchSpace& scratch, const Legend& reference = {});

  /// See LabelFile::lay. Collective.
  void lay(const Land& land);
  [[nodiscard]] std::int64_t held_bytes() const;

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Classes that the file is known to hold, whether or not they touch the image.
  [[nodiscard]] const std::vector<int>& declared_codes() const { return declared_codes_; }
  /// What the legend and the labels' own file say of a code.
  [[nodiscard]] LandClass describe(int code) const;
  /// The place in another legend of the class that a code here stands for, or -1: by name, by a name that is a
  /// code, or else by the code itself, unless that was made up or belongs to a new class.
  [[nodiscard]] int find_in(const Legend& other, int code) const;
  /// Warns of classes that `find_in` pairs by their codes, though both have names.
  void warn_of_pairs(const Legend& other, const std::vector<int>& codes, Log& log) const;
  /// The legend file's classes, and those that the labels' own file describes.
  [[nodiscard]] const Legend& legend() const { return legend_; }

  [[nodiscard]] bool is_raster() const { return files_.front()->is_raster(); }
  /// Those of the first file, unless it is a raster; and the code of one of them, or kUnlabelled.
  [[nodiscard]] const BurntLabels& features() const { return files_.front()->features(); }
  [[nodiscard]] int code_of(const Feature& feature) const;
  /// That of the first file, if it is a raster.
  [[nodiscard]] const GeoGrid& own_grid() const { return files_.front()->own_grid(); }
  /// Whether the classes are text alone, so that their codes mean nothing outside these files.
  [[nodiscard]] bool invented_codes() const;

  /// See LabelFile::read.
  [[nodiscard]] std::vector<int> read(const Window& window, std::span<const std::uint8_t> valid = {}) const;
  [[nodiscard]] bool may_cover(const Window& window) const;

  /// Reads how they were drawn, if they are a sample; `read_draws` then gives that for each pixel.
  SampleKind read_record(const LabelInput& input);
  [[nodiscard]] std::vector<Draw> read_draws(const Window& window) const;

  /// The error for labels that turn out to cover no valid pixel.
  [[nodiscard]] std::string explain_absence(const std::string& image_name) const;
  /// Collective. Logs what opening the file, and every read so far, had to assume, repair or skip.
  void report(const Communicator& comm, Log& log) const;

 private:
  /// Gives each class whose code was made up one code for all the files.
  void number_words(const Legend& reference);
  /// Makes one class of the codes that have one name, and none of those whose name says so, unless `keeps_all`.
  void join_codes(bool keeps_all);
  /// The place in the legend of the class that a word means, which it gains if only the reference has it; or -1.
  int resolve(const std::string& word, const Legend& reference);
  void warn_of_words(bool has_legend, const Legend& reference);

  std::string path_;
  std::vector<std::unique_ptr<LabelFile>> files_;
  std::vector<std::map<int, int>> renumbered_;  ///< For each file.
  Legend legend_;
  std::vector<int> declared_codes_;
  std::vector<std::string> warnings_;
  std::vector<std::string> notes_;
};

}  // namespace potters
