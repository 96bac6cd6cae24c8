#include "geo/bands/band_table.hpp"

#include <gtest/gtest.h>

#include "base/core/text.hpp"
#include "geo/bands/band_matching.hpp"

namespace potters {
namespace {

std::string meanings(const std::string& names, Sensor sensor = Sensor::unknown) {
  std::string bands;
  for (const BandName& name : read_band_names(split(names, '|'), sensor))
    bands += (bands.empty() ? "" : " ") + (name.band.empty() ? "?" : name.band);
  return bands;
}

std::vector<int> matched(const std::string& own, const std::string& wanted, const std::string& warning = "") {
  std::vector<std::string> warnings;
  std::vector<int> places = match_bands(split(own, '|'), "it", {split(wanted, '|'), "the model"}, warnings);
  EXPECT_EQ(warnings.empty(), warning.empty()) << own;
  EXPECT_NE((warnings.empty() ? "" : warnings.back()).find(warning), std::string::npos) << own;
  return places;
}

}  // namespace

TEST(BandTable, KnowsNamesNumbersAndWavelengths) {
  EXPECT_EQ(meanings("Red|G|Near-Infrared|SWIR 1|swir_2|Red Edge 2|Band 1 (490.0 Nanometers)|0.865 um"),
            "red green nir swir16 swir22 rededge2 blue nir08");
  EXPECT_EQ(meanings("B04_10m|summer_B8A|B11|B2, central wavelength 490 nm"), "red nir08 swir16 blue");
  EXPECT_EQ(meanings("NDVI|red/green|VV|SR_QA_AEROSOL|QA_PIXEL"), "? ? vv quality qa_pixel");
}

TEST(BandTable, NumbersAreThoseOfTheSensorThatFits) {
  const std::string usual = "blue green red nir swir16 swir22";
  for (const char* names : {"B2|B3|B4|B8|B11|B12", "SR_B1|SR_B2|SR_B3|SR_B4|SR_B5|SR_B7", "B1|B2|B3|B4|B5|B7",
                            "SR_B2|SR_B3|SR_B4|SR_B5|SR_B6|SR_B7", "B02|B03|B04|B05|B06|B07"})
    EXPECT_EQ(meanings(names), usual) << names;
  EXPECT_EQ(meanings("B05|B06|B07"), "rededge1 rededge2 rededge3");
  EXPECT_EQ(meanings("b1|b2|b3|b4"), "? ? ? ?");
  EXPECT_EQ(meanings("Band 1|Band 2|Band 3", Sensor::landsat_oli), "? ? ?");
  EXPECT_EQ(meanings("B3", sensor_in("LE07_L2SP_233085_20010601")), "red");
  EXPECT_EQ(meanings("B05", sensor_in("HLS.L30.T10TEK.2021001T184500.v2.0")), "nir");
}

TEST(BandTable, MatchesImagesByMeaning) {
  using Places = std::vector<int>;
  EXPECT_EQ(matched("blue|green|red|nir08", "B02|B03|B04|B08"), (Places{0, 1, 2, 3}));
  EXPECT_EQ(matched("B02|B03|B04|B05|B08|B8A|B11", "SR_B2|SR_B3|SR_B4|SR_B5|SR_B6|SR_B7", "lacks band 6"),
            (Places{0, 1, 2, -1, 3, -1, 4}));
  EXPECT_EQ(matched("b_red|b_nir|a_red|a_nir", "a_B04|a_B08|b_B04|b_B08", "by name"), (Places{2, 3, 0, 1}));
  EXPECT_EQ(matched("2024_nir|2024_red", "2020_red|2020_nir", "by name"), (Places{1, 0}));
  EXPECT_EQ(matched("red|swir1", "red|nir", "cannot be used"), (Places{0, -1}));
  EXPECT_EQ(matched("VV|VH", "height|slope", "taken in order"), (Places{0, 1}));
  EXPECT_EQ(matched("Band 1|Band 2", "red|nir"), (Places{0, 1}));
}

}  // namespace potters
