#include "method/lattice/checkpoints.hpp"

#include <cstring>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"

namespace potters {
namespace {

constexpr const char* kRemedy = "run as before, or delete it to start afresh";

/// A tile's record is its planes of shares, then its cells' flags.
RecordLayout tile_records(const Lattice& lattice, int classes) {
  const Partition& partition = lattice.partition();
  RecordLayout layout;
  for (const WeightedTile& tile : partition.tiles()) {
    if (partition.owner(tile.id) == lattice.comm().rank()) layout.mine.push_back(count(layout.sizes));
    const Window window = partition.grid().window(tile.id);
    layout.sizes.push_back(window.area() * classes * std::int64_t{sizeof(Share)} + Tile::awake_flag_count(window));
  }
  return layout;
}

}  // namespace

void Checkpoints::check_identity(const Archive& header) const {
  const std::string path = candidates_.back().string();
  const bool retrained = identity_.trained_anew && header.scalar<std::int64_t>("format_version") == 1;
  const auto& options = header.get<std::string>("setting_names", {Archive::kAnySize});
  const auto& values = header.get<std::string>("setting_values", {count(options)});
  for (int i = 0; i < count(options); ++i) {
    const auto now = identity_.settings.find(options[i]);
    if (now != identity_.settings.end() &&
        !(retrained && (options[i] == "--trust" || options[i] == "--tolerance")) && now->second != values[i]) {
      throw bad_input("{}: was written with other settings: {} was {} and is now {}; {}", path, options[i],
                      values[i], now->second, kRemedy);
    }
  }
  if (retrained) {
    context_.log.warn(
        fmt::format("{}: is from a release that trained otherwise, so the run goes on with the classes and the "
                    "trust in it, and cannot check that the labels are the same",
                    path));
  } else if (static_cast<std::uint64_t>(header.scalar<std::int64_t>("model_checksum")) != identity_.model) {
    throw bad_input("{}: was written with another model than {}; {}", path, identity_.model_name, kRemedy);
  }
  if (static_cast<std::uint64_t>(header.scalar<std::int64_t>("image_checksum")) != identity_.image) {
    throw bad_input("{}: was written for another image: the pixels of {} are not the same; {}", path,
                    identity_.image_name, kRemedy);
  }
}

bool Checkpoints::finds_version_1(const Communicator& comm, const fs::path& folder) {
  std::int64_t version = 0;
  for (const char* name : {kPrevious, kLatest}) {
    try {
      if (comm.is_root() && fs::exists(folder / name))
        version = load_archive(folder / name).scalar<std::int64_t>("format_version");
    } catch (const std::exception&) {
      continue;  // `open` reports damage.
    }
  }
  return comm.total(version) == 1;
}

void Checkpoints::fall_back(const Error& damage) {
  if (damage.status() != Status::bad_input) throw Error(damage);
  candidates_.pop_back();
  if (candidates_.empty())
    throw bad_input("{}; there is no earlier checkpoint, so delete it to start afresh", damage.what());
  context_.log.warn(fmt::format("{}; falling back to {}", damage.what(), candidates_.back().string()));
}

std::optional<Fit> Checkpoints::open() {
  const Communicator& comm = context_.comm;
  if (candidates_.empty()) {
    for (const fs::path& path : {previous(), latest()}) {
      if (comm.total(comm.is_root() && fs::exists(path) ? 1 : 0) > 0) candidates_.push_back(path);
    }
  }
  while (!candidates_.empty()) {
    std::optional<Archive> header;
    std::optional<Fit> fit;
    try {
      comm.agree([&] {
        header = load_archive(candidates_.back());
        fit = fit_from(*header, kCheckpointFormat);
      });
    } catch (const Error& damage) {
      fall_back(damage);
      continue;
    }
    check_identity(*header);
    return fit;
  }
  return std::nullopt;
}

void Checkpoints::restore(Lattice& lattice, Fit& fit) {
  std::vector<std::vector<std::uint8_t>> flags(lattice.tile_count());
  const auto take_record = [&](int t, std::span<const std::byte> record) {
    const auto held = lattice.change(t);
    Tile& tile = *held;
    std::vector<Share> planes(tile.window().area() * tile.classes());
    flags[t].resize(Tile::awake_flag_count(tile.window()));
    std::memcpy(planes.data(), record.data(), record.size() - flags[t].size());
    std::memcpy(flags[t].data(), record.last(flags[t].size()).data(), flags[t].size());
    tile.set_share_planes(planes);
  };

  for (const int classes = count(fit.legend);;) {
    if (count(fit.legend) != classes)
      throw bad_input("{}: was written with other classes; {}", candidates_.back().string(), kRemedy);
    try {
      context_.comm.agree([&] { read_records(candidates_.back(), tile_records(lattice, classes), take_record); });
      break;
    } catch (const Error& damage) {
      fall_back(damage);
    }
    fit = open().value();
  }
  lattice.refresh_ghosts();
  for (int t = 0; t < count(flags); ++t) lattice.set_awake_flags(t, flags[t]);

  // A damaged latest checkpoint must not push the sound one out at the next save. It is set aside and not deleted,
  // since the fault may have been the file system's.
  context_.comm.on_root([&] {
    if (candidates_.back() == latest()) return;
    if (fs::exists(latest())) move_into_place(latest(), folder_ / "checkpoint.damaged.h5");
    move_into_place(previous(), latest());
  });
  latest_is_own_ = true;
  context_.log.note(
      fmt::format("resumed from {} after sweep {}", candidates_.back().string(), fit.ascent.elbo.size()));
}

void Checkpoints::save(Lattice& lattice, const Fit& fit) {
  const auto scope = context_.timings.measure(Phase::checkpoint);
  Archive header = to_archive(fit, kCheckpointFormat);
  header.put_scalar("model_checksum", static_cast<std::int64_t>(identity_.model));
  header.put_scalar("image_checksum", static_cast<std::int64_t>(identity_.image));
  std::vector<std::string> options;
  std::vector<std::string> values;
  for (const auto& [option, value] : identity_.settings) {
    options.push_back(option);
    values.push_back(value);
  }
  header.put("setting_names", options);
  header.put("setting_values", values);

  lattice.deliver_halos();
  const auto make_record = [&](int t) {
    const auto tile = lattice.read(t);
    const std::vector<Share> planes = tile->share_planes();
    const auto shares = std::as_bytes(std::span(planes));
    std::vector<std::byte> record(shares.begin(), shares.end());
    for (const std::uint8_t flag : tile->awake_flags()) record.push_back(std::byte{flag});
    return record;
  };
  const fs::path partial = folder_ / ".checkpoint.partial";
  try {
    write_records(context_.comm, partial, header, tile_records(lattice, count(fit.legend)), single_writer_,
                  make_record);
  } catch (const Error& error) {
    std::error_code ignored;
    if (context_.comm.is_root()) fs::remove(partial, ignored);
    throw failure("no checkpoint could be written, and any earlier one is intact: {}", error.what());
  }
  context_.comm.on_root([&] {
    fs::remove(previous());
    if (latest_is_own_) move_into_place(latest(), previous());
    move_into_place(partial, latest());
    flush_to_disk(folder_);
  });
  latest_is_own_ = true;
}

void Checkpoints::save_and_stop(Lattice& lattice, const Fit& fit) {
  if (folder_.empty()) {
    set_stop_request(false);
    throw Error(Status::interrupted, "stopped, with no folder for a checkpoint");
  }
  save(lattice, fit);
  set_stop_request(false);
  context_.log.note("stopping on a signal");
  throw Error(Status::interrupted, fmt::format("stopped after sweep {}; --resume carries on from {}",
                                               fit.ascent.elbo.size(), latest().string()));
}

void Checkpoints::tidy() {
  if (!context_.comm.is_root()) return;
  discard(previous());
  discard(folder_ / ".checkpoint.partial");
  if (!latest_is_own_) discard(latest());
}

}  // namespace potters
