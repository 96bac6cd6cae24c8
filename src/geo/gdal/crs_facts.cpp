#include "geo/gdal/crs_facts.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "base/core/text.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {

CrsFacts::CrsFacts(const std::string& crs) {
  const gdal::Crs system = gdal::parse_crs(crs);
  if (!system) return;
  name = gdal::text_or_empty(OSRGetName(system.get()));
  if (const char* method = OSRGetAttrValue(system.get(), "PROJECTION", 0);
      method != nullptr && (name == "unknown" || name == "unnamed")) {
    name = method;
    name += " on " + gdal::text_or_empty(OSRGetAttrValue(system.get(), "DATUM", 0));
    std::ranges::replace(name, '_', ' ');
  }
  if (gdal::text_or_empty(OSRGetAuthorityName(system.get(), nullptr)) == "EPSG")
    epsg = parse_integer(gdal::text_or_empty(OSRGetAuthorityCode(system.get(), nullptr)));
  char* text = nullptr;
  OSRExportToWktEx(system.get(), &text, std::array<const char*, 3>{"FORMAT=WKT2_2019", "MULTILINE=NO"}.data());
  wkt2 = gdal::text_or_empty(std::unique_ptr<char, gdal::Releaser<VSIFree>>(text).get());
  is_geographic = OSRIsGeographic(system.get()) != 0;
  char* own_unit = nullptr;
  is_geographic ? OSRGetAngularUnits(system.get(), &own_unit) : OSRGetLinearUnits(system.get(), &own_unit);
  unit = gdal::text_or_empty(own_unit);
  gdal::take_failure();
}

}  // namespace potters
