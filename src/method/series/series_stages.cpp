#include "method/series/series_stages.hpp"

#include <atomic>
#include <numeric>

#include "base/core/bytes.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/stretches.hpp"
#include "geo/output/raster_writer.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/features/class_steps.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/series/change_field.hpp"
#include "method/series/tile_pass.hpp"

namespace potters {

namespace {

/// Blocks in which an image has data. Collective.
std::vector<Window> sample_clear_blocks(const Communicator& comm, const Partition& tiles,
                                        const PixelSource& image) {
  BlockSampler sampler(tuning::kSampledBlocks / 2);
  comm.agree([&] {
    parallel_for(count(tiles.own()),
                 [&](int t) { sampler.offer(tiles.window(t), image.read(tiles.window(t)).valid); });
  });
  return sampler.choose(comm);
}

/// Where the pixel is valid, and in the area.
Plane<std::uint8_t> add_within(Pipeline& pipeline, Plane<std::uint8_t> validity, const Area& area) {
  const ImagePlanes mask = add_patch_source(pipeline, 0, [&area](const Window& region, int /*key*/) {
    Patch inside(region, 0);
    std::ranges::fill(inside.valid, 1);
    area.mask(inside);
    return inside;
  });
  Step& step = pipeline.add("within the area");
  const auto both = step.makes<std::uint8_t>();
  step.on_strip = [=, valid = step.reads(validity), inside = step.reads(mask.valid)](const Window& strip) {
    std::transform(valid(strip).values, valid(strip).values + strip.area(), inside(strip).values,
                   both(strip).values, std::bit_and{});
  };
  return both;
}

struct SeenPixels {
  std::atomic<std::int64_t> seen = 0;
  std::atomic<std::int64_t> shared = 0;
};

void add_seen_count(Pipeline& pipeline, const ChangeSigns& signs, SeenPixels& counts) {
  Step& sink = pipeline.add("seen pixels");
  sink.on_strip = [&counts, validity = sink.reads(signs.evidence.seen),
                   notes = sink.reads(signs.before.notes)](const Window& strip) {
    const std::uint8_t* seen = validity(strip).values;
    counts.seen += std::reduce(seen, seen + strip.area(), 0);
    if (notes)
      counts.shared +=
          std::transform_reduce(seen, seen + strip.area(), notes(strip).band(Belief::kYears), 0, std::plus{},
                                [](int own, float years) { return own & int{years > 0}; });
  };
}

}  // namespace

std::vector<std::string> SeriesStages::stages(int years, const std::vector<std::string>& of_maps) {
  std::vector<std::string> all;
  for (int year = 0; year < years; ++year) {
    all.emplace_back("inputs");
    if (year > 0) all.insert(all.end(), {"evidence", "sweeps"});
    all.emplace_back("filter");
  }
  for (int year = years - 1; year >= 0; --year) {
    if (year > 0) all.emplace_back("hindsight");
    all.insert(all.end(), of_maps.begin(), of_maps.end());
  }
  return all;
}

SeriesStages::SeriesStages(Setting setting) : setting_(std::move(setting)) {
  fit_memory();
  expect();
}

/// The maps on the way back take more than the steps forward do, but for the lattice, which can go to the disk.
void SeriesStages::fit_memory() {
  constexpr std::int64_t kLaidAndPreviews = 40'000'000;
  const int classes = count(setting_.legend.classes);
  std::int64_t reading = 0;
  for (const Year& year : setting_.years)
    reading = std::max({reading, year.map->reader_bytes(), year.image ? reading_bytes(*year.image) : 0});
  const std::int64_t tile_pixels = setting_.tiles.grid().window(0).area();
  const std::int64_t mapping = writer_bytes(12 + 2 * classes) + 6 * tile_pixels * BeliefStore::pixel_bytes(classes);
  const std::int64_t halos =
      Lattice::size(setting_.tiles, TileContents::of_evidence(ChangeField::kFlags)).other_bytes;
  spare_bytes_ =
      setting_.context.fit_threads_to_memory(kLaidAndPreviews + halos, std::max(reading, mapping), "the series") +
      kLaidAndPreviews;
}

// Nanoseconds a pixel on one core.
void SeriesStages::expect() const {
  const int classes = count(setting_.legend.classes);
  const int bands = setting_.years.back().image ? setting_.years.back().image->bands() : 0;
  for (const auto& [stage, nanoseconds] : {std::pair("inputs", 6 * (classes + bands)),
                                           {"evidence", 6 + classes + 4 * bands},
                                           {"sweeps", 6},
                                           {"filter", 8 + 2 * classes},
                                           {"hindsight", 8 + 2 * classes},
                                           {"maps", 40 + 12 * classes},
                                           {"assembly", 5},
                                           {"counting", 15}})
    Progress::expect(stage, setting_.tiles.pixels(), nanoseconds);
}

fs::path SeriesStages::place_of(const char* kind, int year) const {
  return setting_.folder / fmt::format("{}-{}", kind, year);
}

std::unique_ptr<BeliefStore> SeriesStages::open_store(const char* kind, int year) const {
  return std::make_unique<BeliefStore>(setting_.context.comm, place_of(kind, year), setting_.tiles,
                                       count(setting_.legend.classes), setting_.key);
}

std::optional<YearFacts> SeriesStages::recall(int year, const BeliefStore& beliefs) const {
  const Communicator& comm = setting_.context.comm;
  std::string bytes;
  comm.on_root([&] {
    if (fs::exists(place_of("facts", year))) bytes = read_file(place_of("facts", year), sizeof(YearFacts));
  });
  comm.broadcast(bytes, 0);
  if (bytes.size() != sizeof(YearFacts) || !beliefs.is_whole(comm)) return std::nullopt;
  return unpacked_record<YearFacts>(std::as_bytes(std::span(bytes)));
}

std::vector<YearFacts> SeriesStages::go_forward() {
  Context& context = setting_.context;
  std::vector<YearFacts> all;
  std::unique_ptr<BeliefStore> before;
  for (int year = 0; year < count(setting_.years); ++year) {
    enter_stage("inputs");
    std::unique_ptr<BeliefStore> beliefs = open_store("filtered", year);
    const std::optional<YearFacts> kept = recall(year, *beliefs);
    if (kept) context.log.note(fmt::format("resumed after {}", setting_.years[year].name));
    all.push_back(kept ? *kept : filter(year, before.get(), *beliefs));
    if (!kept)
      context.comm.on_root([&] {
        write_file(place_of("facts", year), {reinterpret_cast<const char*>(&all.back()), sizeof(YearFacts)});
      });
    before = std::move(beliefs);
    images_.erase(year - 1);
  }
  images_.clear();
  return all;
}

YearEvidence SeriesStages::add_evidence(Pipeline& pipeline, int year) const {
  ImagePlanes given = setting_.years[year].map->add_probabilities(pipeline);
  if (!setting_.area.is_whole()) given.valid = add_within(pipeline, given.valid, setting_.area);
  YearEvidence evidence =
      add_year_evidence(pipeline, given, setting_.legend.links[year], count(setting_.legend.classes));
  evidence.likelihoods = add_obeying(pipeline, evidence.likelihoods, add_allowed(pipeline, year));
  return evidence;
}

Plane<float> SeriesStages::add_allowed(Pipeline& pipeline, int year) const {
  return add_shared_rules(pipeline, setting_.years[year].map->add_allowed(pipeline), setting_.legend.links[year],
                          count(setting_.legend.classes));
}

std::optional<ChangeDetector> SeriesStages::compare_images(int year, YearFacts& facts) {
  const std::vector<Year>& years = setting_.years;
  if (year == 0 || !years[year].image || !years[year - 1].image) return std::nullopt;
  Context& context = setting_.context;
  for (const int own : {year - 1, year}) {
    const auto scope = context.timings.measure(Phase::read);
    if (!images_.contains(own))
      images_[own] =
          LaidImage::on({context, setting_.tiles, BlockSampler::kEdge + tuning::kAfar}, *years[own].image);
  }
  const std::vector<Window> blocks = sample_clear_blocks(context.comm, setting_.tiles, *images_[year]);
  try {
    ChangeDetector detector(context.comm, {*images_[year], blocks, setting_.tiles}, *images_[year - 1]);
    facts.images = detector.shows_the_place() ? YearFacts::Images::used : YearFacts::Images::elsewhere;
    if (detector.shows_the_place()) return detector;
  } catch (const ChangeDetector::TooFewPixels&) {
    facts.images = YearFacts::Images::unclear;
  }
  return std::nullopt;
}

TileRoom SeriesStages::room_for_flags(int year) const {
  const Context& context = setting_.context;
  std::int64_t spare = spare_bytes_ - setting_.years[year].map->held_bytes();
  for (const auto& [of_year, image] : images_) spare -= image->held_bytes();
  const std::int64_t needed =
      Lattice::size(setting_.tiles, TileContents::of_evidence(ChangeField::kFlags)).tile_bytes;
  context.comm.agree([&] {
    if (needed > spare && context.scratch.in_memory)
      throw failure(
          "{}: lies in memory itself, and the series needs {} more than a rank may hold; give another --scratch, "
          "or more nodes",
          context.scratch.folder.string(), format_bytes(static_cast<double>(needed - spare)));
  });
  return needed <= spare ? TileRoom() : TileRoom{std::max<std::int64_t>(spare, 0), context.scratch.folder};
}

YearFacts SeriesStages::filter(int year, const BeliefStore* before, BeliefStore& beliefs) {
  Context& context = setting_.context;
  YearlyMap& map = *setting_.years[year].map;
  {
    const auto scope = context.timings.measure(Phase::read);
    map.lay({context, setting_.tiles, 0});
  }
  YearFacts facts;
  const std::optional<ChangeDetector> detector = compare_images(year, facts);
  const bool are_plain = year > 0 && (map.is_plain() || setting_.years[year - 1].map->is_plain());
  const auto add_signs = [&](Pipeline& pipeline) {
    return ChangeSigns{
        before != nullptr ? before->add_source(pipeline) : Belief(), add_evidence(pipeline, year),
        detector ? detector->add_scores(pipeline, images_.at(year)->add_source(pipeline)) : Plane<float>(),
        are_plain};
  };
  std::optional<ChangeField> field;
  if (before != nullptr && (detector || !are_plain))
    facts.sweeps = field.emplace(context, setting_.tiles, room_for_flags(year), add_signs).sweeps();

  const auto scope = context.timings.measure(Phase::evidence);
  SeenPixels counts;
  run_on_tiles(context.comm, setting_.tiles, "filter", [&](Pipeline& pipeline) {
    const ChangeSigns signs = add_signs(pipeline);
    const Plane<float> chances =
        before != nullptr ? add_chances(pipeline, field ? field->add_flags(pipeline) : ImagePlanes(), signs)
                          : Plane<float>();
    beliefs.add_sink(pipeline, setting_.chain.add_filter(pipeline, signs.before, signs.evidence, chances));
    add_seen_count(pipeline, signs, counts);
  });
  context.comm.agree([&] {
    beliefs.close();
    map.forget();
  });
  facts.seen = context.comm.total(counts.seen);
  facts.shared = context.comm.total(counts.shared);
  return facts;
}

void SeriesStages::go_back(const std::function<void(int, const BeliefStore&, const BeliefStore*)>& take) {
  Context& context = setting_.context;
  const int last = count(setting_.years) - 1;
  std::unique_ptr<BeliefStore> later = open_store("filtered", last);
  const Land land{context, setting_.tiles, 0};
  setting_.years[last].map->lay_rules(land);
  for (int year = last; year > 0; --year) {
    setting_.years[year - 1].map->lay_rules(land);
    discard_together(context.comm, place_of("smoothed", year - 1));
    const std::unique_ptr<BeliefStore> filtered = open_store("filtered", year - 1);
    std::unique_ptr<BeliefStore> earlier = open_store("smoothed", year - 1);
    {
      const auto scope = context.timings.measure(Phase::evidence);
      run_on_tiles(context.comm, setting_.tiles, "hindsight", [&](Pipeline& pipeline) {
        const Belief own = filtered->add_source(pipeline);
        const Belief next = later->add_source(pipeline);
        earlier->add_sink(pipeline,
                          setting_.chain.add_hindsight(pipeline, own, next, year, add_allowed(pipeline, year - 1)));
      });
      context.comm.agree([&] { earlier->close(); });
    }
    take(year, *later, earlier.get());
    setting_.years[year].map->forget_rules();
    later = std::move(earlier);
    discard_together(context.comm, place_of("smoothed", year));
  }
  take(0, *later, nullptr);
}

}  // namespace potters
