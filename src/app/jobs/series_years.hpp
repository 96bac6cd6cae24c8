#pragma once

#include "app/jobs/series_inputs.hpp"
#include "base/files/staging.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// The years of a series as the folders of runs. Each is first made in a folder of work, where a later job can find
/// it. All is collective.
class YearFolders {
 public:
  /// Claims each year's folder in the job's `out`. The arguments must outlive it.
  YearFolders(Context& context, const SeriesJob& job, SeriesRecord& record, fs::path work);

  /// Writes a year's rasters, unless they are there. See SeriesStages::go_back.
  void write(int year, const SeriesInputs& inputs, const Legend& legend, const YearFacts& facts,
             const SeriesStages& stages, const BeliefStore& beliefs, const BeliefStore* before);

  /// Stages a year that is written, and counts its hectares for the series' record. Returns its own record.
  RunRecord count_year(int year);
  /// Where it is staged.
  [[nodiscard]] const fs::path& folder(int year) const { return stagings_[year]->folder(); }

  /// Writes their summaries and reports, with the details of the series' record.
  void describe(std::vector<RunRecord> records);
  void commit();

 private:
  [[nodiscard]] fs::path made(int year) const;
  /// Puts the sample's estimates in the place of the map's own figures.
  void estimate(int year, const RunFolder& run);

  Context& context_;
  const SeriesJob& job_;
  SeriesRecord& series_;
  fs::path work_;
  std::vector<std::unique_ptr<Staging>> stagings_;
};

}  // namespace potters
