#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/core/error.hpp"
#include "base/files/tile_log.hpp"
#include "base/parallel/context.hpp"
#include "method/lattice/lattice.hpp"
#include "method/stages/run_inputs.hpp"
#include "method/storage/checkpoint_file.hpp"

namespace potters {

/// What a run keeps of its stages, in its output folder, for `--resume` to go on from.
///
/// checkpoint.h5 says whose run it is, and holds the fit and the responsibilities as far as they have come; the one
/// before it stays too. Finished tiles lie in a hidden folder, and can always be made again. With
/// --checkpoint-every, all is written as it is made. Otherwise nothing is, unless the run is stopped.
///
/// Every method is collective, but for the getters.
class Checkpoints {
 public:
  /// The log of the decoded image. It only saves time, so a stop writes it last, and only if there is room.
  static constexpr const char* kPixels = "pixels";

  /// For a run that keeps nothing.
  explicit Checkpoints(Context& context) : context_(context) {}
  /// With `options.resume`, it reads the latest sound header in `folder`. Throws if all are damaged.
  Checkpoints(Context& context, fs::path folder, const SegmentOptions& options);
  ~Checkpoints();
  Checkpoints(const Checkpoints&) = delete;
  Checkpoints& operator=(const Checkpoints&) = delete;

  /// The header that the run goes on from, if there is one.
  [[nodiscard]] const std::optional<CheckpointHeader>& earlier() const { return earlier_; }
  /// Whether it writes as it goes.
  [[nodiscard]] bool is_eager() const { return eager_; }
  /// Of the tiles, and of whatever else is kept beside them; empty if nothing is.
  [[nodiscard]] const fs::path& tile_folder() const { return tile_folder_; }
  /// The file of that name which the earlier run kept beside its tiles, in whatever layout those are; or empty.
  [[nodiscard]] fs::path kept_earlier(const std::string& name) const;

  /// Says what run this is, and throws, naming the difference, if the earlier one was another. A model that was
  /// `trained_anew` need not be the one that an earlier release trained.
  void identify(RunIdentity identity, const std::string& model_name, const std::string& image_name,
                bool trained_anew);
  /// Likewise for what is known only after the survey.
  void identify_pixels(std::uint64_t checksum);
  /// And for an input that a stage reads, by a name and a value that the user would understand.
  void identify_input(Stage stage, const std::string& name, const std::string& value);
  /// All of those are among these. One that is declared here alone may change, since checkpoint.h5 does not depend
  /// on it: its stage is then made again.
  [[nodiscard]] RunInputs& inputs() { return inputs_; }
  [[nodiscard]] bool has_same_files() const;
  [[nodiscard]] std::string other_image_message() const;

  /// The log of one stage's tiles, which lists this rank's own. It lives as long as this does, unless it is
  /// dropped.
  [[nodiscard]] TileLog& tiles(const std::string& stage, const Partition& partition, std::uint64_t key = 0);
  void drop_tiles(const std::string& stage);

  /// Notes how far the run has come, and writes that if it is eager. Once the sweeps have begun, the `lattice` goes
  /// with the fit, and must not change until the next call.
  void reach(const Fit& fit, std::shared_ptr<Lattice> lattice = nullptr, bool periodic = false);
  /// Gives the lattice the earlier responsibilities, from the checkpoint before if the latest's are damaged.
  /// Returns the state of the sweeps that goes with them; nothing if the sweeps had not begun.
  [[nodiscard]] std::optional<Ascent> restore(Lattice& lattice);

  /// Drops what it holds in memory for a stop, once none can come. Not collective.
  void let_go();
  /// Writes all that is not yet written. Returns the error to end with.
  [[nodiscard]] Error stop();
  /// When the run is done, removes all but its own latest checkpoint of the sweeps.
  void tidy();
  /// The same for a run that turns out to have been done before.
  void tidy_unused();

 private:
  [[nodiscard]] fs::path latest() const { return folder_ / "checkpoint.h5"; }
  [[nodiscard]] fs::path previous() const { return folder_ / "checkpoint.previous.h5"; }
  [[nodiscard]] fs::path all_tiles() const { return folder_ / ".checkpoint.tiles"; }

  void read_header();
  /// Gives up the checkpoint being read. Throws if it was the last.
  void fall_back(const Error& damage);
  void compare_setting(const std::string& option, const std::string& value) const;
  void save();
  /// Removes the checkpoints that were never finished. For the root.
  void discard_partial_files() const;

  Context& context_;
  fs::path folder_;
  bool eager_ = false;
  bool single_writer_ = false;
  std::string image_name_;

  std::vector<fs::path> candidates_;  ///< The earlier checkpoints, with the one being read last.
  std::optional<CheckpointHeader> earlier_;

  RunInputs inputs_;
  CheckpointHeader header_;
  std::shared_ptr<Lattice> lattice_;
  bool unsaved_ = false;
  bool latest_is_own_ = false;  ///< Whether checkpoint.h5 is a sound one of this run,
  bool keeps_latest_ = false;   ///< and whether it stays when the run is done.
  fs::path tile_folder_;
  std::map<std::string, TileLog> logs_;
};

}  // namespace potters
