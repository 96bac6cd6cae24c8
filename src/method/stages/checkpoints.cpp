#include "method/stages/checkpoints.hpp"

#include <random>

#include "base/core/error.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/interruption.hpp"
#include "method/lattice/lattice_file.hpp"
#include "method/storage/archive_file.hpp"
#include "potters/version.hpp"

namespace potters {
namespace {

constexpr const char* kRemedy = "run as before, or delete it to start afresh";

/// Tiles lie as this release holds them in memory. Raise the number when that, or what makes them, changes.
std::string tile_layout() { return fmt::format("{}-4", kVersion); }

constexpr const char* kPartial = ".checkpoint.partial";

/// The same on all ranks. Collective.
std::string random_name(const Communicator& comm) {
  std::random_device device;
  std::string name = fmt::format("{:08x}{:08x}", device(), device());
  comm.broadcast(name, 0);
  return name;
}

std::string stage_of(const CheckpointHeader& header) {
  if (header.has_responsibilities) return fmt::format("after sweep {}", header.fit->ascent.elbo.size());
  if (header.identity.pixels == 0) return "in the survey";
  return header.fit && header.fit->step == Fit::Step::posterior ? "in the evidence" : "in the fit";
}

}  // namespace

Checkpoints::Checkpoints(Context& context, fs::path folder, const SegmentOptions& options)
    : context_(context),
      folder_(std::move(folder)),
      eager_(options.checkpoint_every.has_value()),
      single_writer_(options.single_writer) {
  if (folder_.empty()) return;
  const Communicator& comm = context.comm;
  for (const fs::path& path : {previous(), latest()}) {
    if (options.resume && comm.ask_root([&] { return fs::exists(path); })) candidates_.push_back(path);
  }
  if (!candidates_.empty()) read_header();

  // A name of its own keeps a run from taking up the tiles of another.
  header_.tile_folder = earlier_ ? earlier_->tile_folder : "";
  if (header_.tile_folder.empty()) header_.tile_folder = random_name(comm);
  tile_folder_ = all_tiles() / fmt::format("{}-{}", header_.tile_folder, tile_layout());
}

Checkpoints::~Checkpoints() {
  logs_.clear();
  if (folder_.empty() || !context_.comm.is_root() || latest_is_own_) return;
  if (!earlier_ || earlier_->tile_folder.empty()) discard(tile_folder_);
  std::error_code not_empty;
  fs::remove(all_tiles(), not_empty);
}

fs::path Checkpoints::kept_earlier(const std::string& name) const {
  if (!earlier_) return {};
  std::string found;
  context_.comm.on_root([&] {
    std::error_code absent;
    for (const fs::path& folder : fs::directory_iterator(all_tiles(), absent)) {
      if (folder.filename().string().starts_with(header_.tile_folder + "-") && fs::exists(folder / name))
        found = folder / name;
    }
  });
  context_.comm.broadcast(found, 0);
  return found;
}

void Checkpoints::read_header() {
  while (true) {
    try {
      earlier_ = load_checkpoint(context_.comm, candidates_.back());
      return;
    } catch (const Error& damage) {
      fall_back(damage);
    }
  }
}

void Checkpoints::fall_back(const Error& damage) {
  if (damage.status() != Status::bad_input) throw Error(damage);
  candidates_.pop_back();
  if (candidates_.empty())
    throw bad_input("{}; there is no earlier checkpoint, so delete it to start afresh", damage.what());
  context_.log.warn(fmt::format("{}; falling back to {}", damage.what(), candidates_.back().string()));
  latest_is_own_ = false;
}

void Checkpoints::compare_setting(const std::string& option, const std::string& value) const {
  if (!earlier_) return;
  const auto before = earlier_->identity.settings.find(option);
  if (before == earlier_->identity.settings.end() || before->second == value) return;
  throw bad_input("{}: was written with other settings: {} was {} and is now {}; {}", candidates_.back().string(),
                  option, before->second, value, kRemedy);
}

void Checkpoints::identify(RunIdentity identity, const std::string& model_name, const std::string& image_name,
                           bool trained_anew) {
  image_name_ = image_name;
  header_.identity = std::move(identity);
  inputs_.declare(Stage::fit, "the model", fmt::to_string(header_.identity.model));
  inputs_.declare(Stage::fit, "the layout of tiles", tile_layout());
  for (const auto& [option, value] : header_.identity.settings) inputs_.declare(Stage::fit, option, value);
  if (!earlier_) {
    unsaved_ = true;
    if (eager_) save();
    return;
  }

  const std::string path = candidates_.back().string();
  earlier_->identity.settings.merge(header_.identity.defaults);
  const bool other_model = earlier_->identity.model != header_.identity.model;
  const bool retrained = other_model && trained_anew && earlier_->predates_training;
  for (const auto& [option, value] : header_.identity.settings) {
    if (!retrained || (option != "--trust" && option != "--tolerance")) compare_setting(option, value);
  }
  for (const auto& [option, value] : header_.identity.defaults) {
    if (!header_.identity.settings.contains(option)) compare_setting(option, value);
  }
  if (other_model && !retrained)
    throw bad_input("{}: was written with another model than {}; {}", path, model_name, kRemedy);
  if (retrained) {
    context_.log.warn(
        fmt::format("{}: is from a release that trained otherwise, so the run goes on with the classes and the "
                    "trust in it, and cannot check that the labels are the same",
                    path));
  }
  for (const std::string& warning : earlier_->warnings) context_.log.warn(warning);
  header_.fit = earlier_->fit;
  header_.has_responsibilities = earlier_->has_responsibilities;
  header_.identity.settings.insert(earlier_->identity.settings.begin(), earlier_->identity.settings.end());
  header_.identity.pixels = earlier_->identity.pixels;
  latest_is_own_ = candidates_.back() == latest();
  if (!header_.has_responsibilities) context_.log.note(fmt::format("resumed from {} {}", path, stage_of(header_)));
}

bool Checkpoints::has_same_files() const {
  return earlier_ && header_.identity.image_files != 0 &&
         header_.identity.image_files == earlier_->identity.image_files;
}

std::string Checkpoints::other_image_message() const {
  return fmt::format("{}: was written for another image: the pixels of {} are not the same; {}",
                     (candidates_.empty() ? latest() : candidates_.back()).string(), image_name_, kRemedy);
}

void Checkpoints::identify_pixels(std::uint64_t checksum) {
  if (header_.identity.pixels != 0 && header_.identity.pixels != checksum)
    throw Error(Status::bad_input, other_image_message());
  header_.identity.pixels = checksum;
  inputs_.declare(Stage::fit, "the pixels", fmt::to_string(checksum));
  if (!header_.has_responsibilities) unsaved_ = true;
}

void Checkpoints::identify_input(Stage stage, const std::string& name, const std::string& value) {
  compare_setting(name, value);
  header_.identity.settings[name] = value;
  inputs_.declare(stage, name, value);
}

TileLog& Checkpoints::tiles(const std::string& stage, const Partition& partition, std::uint64_t key) {
  if (folder_.empty()) return logs_[stage];
  const TileLog::Writes writes = eager_ ? TileLog::Writes::at_once : TileLog::Writes::on_flush;
  return logs_.try_emplace(stage, context_.comm, tile_folder_ / stage, partition.own(), writes, key).first->second;
}

void Checkpoints::drop_tiles(const std::string& stage) {
  logs_.erase(stage);
  if (!folder_.empty()) discard_together(context_.comm, tile_folder_ / stage);
}

void Checkpoints::reach(const Fit& fit, std::shared_ptr<Lattice> lattice, bool periodic) {
  if (folder_.empty()) return;
  POTTERS_CHECK(lattice != nullptr || !header_.has_responsibilities);
  header_.fit = fit;
  header_.has_responsibilities = lattice != nullptr;
  lattice_ = std::move(lattice);
  keeps_latest_ |= periodic;
  unsaved_ = true;
  if (eager_) save();
}

std::optional<Ascent> Checkpoints::restore(Lattice& lattice) {
  if (!header_.has_responsibilities) return std::nullopt;
  while (earlier_->has_responsibilities) {
    try {
      read_responsibilities(lattice, candidates_.back());
      keeps_latest_ = true;
      context_.log.note(fmt::format("resumed from {} {}", candidates_.back().string(), stage_of(*earlier_)));
      break;
    } catch (const Error& damage) {
      fall_back(damage);
    }
    const RunIdentity of_latest = earlier_->identity;
    read_header();
    if (earlier_->identity.model != of_latest.model ||
        (earlier_->has_responsibilities && earlier_->identity.pixels != of_latest.pixels))
      throw bad_input("{}: is of another run; delete both checkpoints to start afresh",
                      candidates_.back().string());
  }
  // A damaged latest checkpoint must not push the sound one out at the next save. It is set aside and not deleted,
  // since the fault may have been the file system's.
  context_.comm.on_root([&] {
    if (latest_is_own_) return;
    if (fs::exists(latest())) move_into_place(latest(), folder_ / "checkpoint.damaged.h5");
    move_into_place(previous(), latest());
  });
  latest_is_own_ = true;
  header_.has_responsibilities = earlier_->has_responsibilities;
  return header_.has_responsibilities ? std::optional(earlier_->fit->ascent) : std::nullopt;
}

void Checkpoints::save() {
  if (folder_.empty()) return;
  const auto scope = context_.timings.measure(Phase::checkpoint);
  const Communicator& comm = context_.comm;
  header_.warnings = context_.log.warnings();
  std::erase_if(header_.warnings, [&](const std::string& text) { return text.starts_with(latest().string()); });
  // A name is never used twice: a client of NFS may remember it, and write into the checkpoint that had it before.
  const fs::path partial = folder_ / fmt::format("{}-{}", kPartial, random_name(comm));
  if (comm.is_root()) discard_partial_files();
  try {
    const Archive archive = to_archive(header_);
    if (lattice_) {
      write_responsibilities(*lattice_, archive, partial, single_writer_);
    } else {
      comm.on_root([&] { save_archive(archive, partial); });
    }
  } catch (const Error& error) {
    if (comm.is_root()) discard(partial);
    if (error.status() == Status::interrupted) throw;
    throw failure("no checkpoint could be written, and any earlier one is intact: {}", error.what());
  }
  comm.on_root([&] {
    if (latest_is_own_) {
      move_into_place(latest(), previous());
    } else if (!earlier_) {
      fs::remove(previous());
    }
    move_into_place(partial, latest());
    flush_to_disk(folder_);
    std::error_code absent;
    for (const fs::path& folder : fs::directory_iterator(all_tiles(), absent)) {
      if (folder != tile_folder_) discard(folder);
    }
  });
  latest_is_own_ = true;
  unsaved_ = false;
}

Error Checkpoints::stop() {
  set_stop_request(false);
  if (folder_.empty()) return {Status::interrupted, "stopped, with no folder for a checkpoint"};
  context_.log.note("stopping on a signal");
  if (unsaved_) save();
  context_.comm.agree([&] {
    for (auto& [stage, log] : logs_) {
      if (stage != kPixels) log.flush();
    }
  });
  try {
    context_.comm.agree([&] { logs_[kPixels].flush(); });
  } catch (const Error&) {
    drop_tiles(kPixels);
  }
  if (!latest_is_own_ && !earlier_) return {Status::interrupted, "stopped before there was anything to keep"};
  return {Status::interrupted,
          fmt::format("stopped {}; --resume carries on from {}", stage_of(header_), latest().string())};
}

void Checkpoints::let_go() {
  logs_.clear();
  lattice_.reset();
}

void Checkpoints::tidy() {
  let_go();
  if (folder_.empty()) return;
  if (context_.comm.is_root()) {
    if (!keeps_latest_) discard(latest());
    discard(previous());
    discard_partial_files();
  }
  discard_together(context_.comm, all_tiles());
}

void Checkpoints::tidy_unused() {
  keeps_latest_ = header_.has_responsibilities;
  tidy();
}

void Checkpoints::discard_partial_files() const {
  std::error_code absent;
  for (fs::directory_iterator entry(folder_, absent); !absent && entry != end(entry); entry.increment(absent)) {
    if (entry->path().filename().string().starts_with(kPartial)) discard(entry->path());
  }
}

}  // namespace potters
