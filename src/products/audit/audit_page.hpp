#pragma once

#include <string>
#include <vector>

#include "base/files/json_file.hpp"
#include "method/guidance/label_audit.hpp"
#include "potters/results.hpp"

namespace potters {

/// The labels that an audit's page shows, the most suspect first, and its pictures as the bytes of PNG files.
struct AuditPictures {
  /// Reads the image once more. Collective, but only the root gets the pictures.
  AuditPictures(const Communicator& comm, const Image& image, const TrainedModel& model, const LabelAudit& audit);

  std::vector<LabelAudit::Finding> shown;
  std::vector<std::string> cuts;  ///< Around each of those.
  std::string whole;
};

AuditResult audit_result(const LabelAudit& audit, const Legend& legend, std::int64_t labels);

/// As in audit.json.
Json audit_json(const AuditResult& result);

std::string audit_page(const std::string& labels, const GeoGrid& grid, const Legend& legend,
                       const LabelAudit& audit, const AuditResult& result, const AuditPictures& pictures,
                       const std::vector<std::string>& warnings);

}  // namespace potters
