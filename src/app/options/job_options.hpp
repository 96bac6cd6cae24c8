#pragma once

#include "app/options/option.hpp"
#include "potters/jobs.hpp"

namespace potters {

// The options of each job's command, bound to the job, which must outlive them.

Options options_of(RunJob& job);
Options options_of(TrainJob& job);
Options options_of(SegmentJob& job);
Options options_of(SmoothJob& job);
Options options_of(SeriesJob& job);
Options options_of(TrustJob& job);
Options options_of(PlanJob& job);
Options options_of(AssessJob& job);
Options options_of(SuggestJob& job);
Options options_of(CalibrateJob& job);
Options options_of(RelabelJob& job);
Options options_of(AreasJob& job);
Options options_of(SieveJob& job);
Options options_of(PolygonsJob& job);
Options options_of(ParcelsJob& job);
Options options_of(AuditJob& job);
Options options_of(PublishJob& job);
Options options_of(ReportJob& job);
Options options_of(InfoJob& job);
Options options_of(SimulateJob& job);
Options options_of(SearchJob& job);
Options options_of(CompositeJob& job);

}  // namespace potters
