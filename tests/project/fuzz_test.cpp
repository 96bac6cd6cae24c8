// Mutates a sample of each format whose parser is the project's own. Each must give a result or an Error; under the
// sanitizers nothing else goes unseen. POTTERS_FUZZ_ROUNDS makes it longer, and POTTERS_FUZZ_SEED different.

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <random>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/parallel/machine.hpp"
#include "geo/bands/band_matching.hpp"
#include "geo/gdal/legend_sources.hpp"
#include "geo/imagery/dates.hpp"
#include "geo/imagery/products.hpp"
#include "geo/imagery/stac_item.hpp"
#include "geo/labels/class_field.hpp"
#include "geo/labels/legend_file.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/legend/class_table.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/vectors/place_columns.hpp"
#include "geo/vectors/point_table.hpp"

namespace potters {
namespace {

std::string mutated(std::string text, std::mt19937& random) {
  constexpr std::array kPieces{"\"",   ",",   ";",     "\n",          "\r",       " ",    "#",  "-",  ".",  "=",
                               "_",    "0",   "1e999", "99999999999", "\xff\xfe", "\xc3", "NA", "[]", "{}", "null",
                               "true", "B8A", "T",     "2147483647",  "<",        "/>",   "\t", "'",  "\\", "nm"};
  for (auto edits = 1 + random() % 4; edits > 0; --edits) {
    const std::size_t at = random() % (text.size() + 1);
    const std::size_t length = random() % 12;
    const auto kind = random() % 4;
    if (kind == 0) text.erase(at, length);
    if (kind == 1) text.replace(at, length % 4, kPieces[random() % kPieces.size()]);
    if (kind == 2) text.insert(random() % (text.size() + 1), text.substr(at, 3 * length));
    if (kind == 3) text.replace(at, 1, 1, static_cast<char>(random()));
  }
  return text;
}

void fuzz(const std::string& sample, const std::function<void(const std::string&)>& parse) {
  parse(sample);
  std::mt19937 random(environment_number("POTTERS_FUZZ_SEED").value_or(1));
  for (auto round = environment_number("POTTERS_FUZZ_ROUNDS").value_or(300); round > 0; --round) {
    const std::string text = mutated(sample, random);
    try {
      parse(text);
    } catch (const Error& error) {
      ASSERT_EQ(error.status(), Status::bad_input) << text;
    } catch (const std::exception& error) {
      FAIL() << error.what() << " from " << text;
    }
  }
}

/// For the parsers that take a path.
void fuzz_file(const std::string& sample, const std::function<void(const std::string&)>& parse) {
  const std::string path = fmt::format("{}potters-fuzz-{}.csv", testing::TempDir(), getpid());
  fuzz(sample, [&](const std::string& text) {
    std::ofstream(path, std::ios::binary) << text;
    parse(path);
  });
  fs::remove(path);
}

}  // namespace

TEST(Fuzz, Legends) {
  std::vector<std::string> warnings;
  for (const char* sample : {"Title\ncode;name;colour;group\n1;\"a;b\";#123456;x\n2,0;é;1 2 3\n",
                             "# QGIS\nINTERPOLATION:EXACT\n1,0,100,0,255,Forest\n2 1 2 3\n"})
    fuzz_file(sample, [&](const std::string& path) { EXPECT_FALSE(read_legend_file(path, "", warnings).empty()); });
}

TEST(Fuzz, TablesOfClasses) {
  const char* sample =
      "GRID_CODE,Value,CLC_CODE,LABEL1,LABEL3,RGB,Red,Green,Blue\n1,4,111,a,1 - "
      "b,230-000-077,1,0.5,0\n2,5,112,a,c,,0,0,1\n";
  fuzz(sample, [](const std::string& text) {
    EXPECT_FALSE(best_fitting(read_class_table(text, "t"), {111}).empty());
    const std::vector<TableRow> rows = parse_table(text, ',', "t");
    EXPECT_LE(read_attribute_table(rows).size(), rows.size());
  });
}

TEST(Fuzz, Styles) {
  fuzz(
      R"(<q><colorrampshader colorRampType="EXACT"><item value="1" label="1 - a" color="#123456"/></colorrampshader>)"
      R"(<paletteEntry value="2" label="b" color="1,2,3"/><Rule><Title>c</Title><o:Literal>3</o:Literal></Rule>)"
      R"(<ColorMap type="values"><ColorMapEntry quantity="4" label="d" color="#fff"/></ColorMap></q>)",
      [](const std::string& text) {
        for (const LandClass& entry : read_style(text, "s"))
          EXPECT_LE(std::abs(entry.code), LandClass::kLargestCode);
      });
}

TEST(Fuzz, Degrees) {
  for (const char* sample : {"51°30'15,5\"N", "S 0 30.25", "-1:02:03"})
    fuzz(sample,
         [](const std::string& text) { EXPECT_TRUE(std::isfinite(parse_degrees(text, "NS").value_or(0))); });
}

TEST(Fuzz, RecordsOfSamples) {
  fuzz_file(
      "_gps_longitude,_gps_latitude,class,weight,stratum,plot,guess,reason\n1,2,a,3.5,s,p,a,drawn at random\n1 30 "
      "E,2,b,4,s,q,a,x\n",
      [](const std::string& path) {
        const VectorLayer layer = read_point_table(path, "");
        if (layer.fields.empty()) return;
        for (const auto& [id, draw] :
             SampleRecord(layer, {}, 0, [](const std::string& /*value*/) { return true; }).draws)
          EXPECT_TRUE(draw.weight >= 0 && std::isfinite(draw.weight));
      });
}

TEST(Fuzz, TablesOfPoints) {
  for (const char* sample :
       {"x,y,class,name\n1,2,3,a\n4,5,NA,b\nNA,1,2,c\n2,2,wet,c\n", "WKT;class\nPOINT(1 2);a\n",
        "class,.geo\n1,\"{\"\"type\"\":\"\"Point\"\",\"\"coordinates\"\":[1,2]}\"\n"}) {
    fuzz_file(sample, [](const std::string& path) {
      const VectorLayer layer = read_point_table(path, "");
      EXPECT_LE(std::ssize(ClassField(layer, {.field = "class"}, {}).codes), layer.size);
    });
  }
}

TEST(Fuzz, Labels) {
  const Legend legend{{4, "Built-up land"}, {-1, "+50% crops"}, {40, ""}};
  for (const char* sample : {"'4 \u2013 \u201cBuilt_up land\u201d.", "\u22121,00", "+50% crops (-1)"}) {
    fuzz(sample, [&](const std::string& text) {
      EXPECT_LT(index_of_label(legend, text), 3);
      EXPECT_LT(ask_of_near_miss(legend, text).size(), 40U);
      EXPECT_TRUE(std::isfinite(parse_number(text).value_or(0)));
    });
  }
}

TEST(Fuzz, Items) {
  fuzz(
      R"({"id":"S2A_N0400_","properties":{"datetime":"2024-06-01T00:00:00Z","eo:cloud_cover":"3"},"assets":{)"
      R"("B04_10m":{"href":"a","raster:scale":1,"bands":[{"nodata":0}]},"x":{"href":"b","eo:bands":[{"common_name":"nir"}]}}})",
      [](const std::string& text) {
        EXPECT_FALSE(scene_from_item(parse_json(text, "it"), "", "it").name.empty());
      });
}

TEST(Fuzz, ProductMetadata) {
  const auto parser = [](const char* name) {
    return [name](const std::string& text) {
      Scene scene{.sensor = Sensor::landsat_oli, .assets = {{"red", {}}}};
      apply_metadata(scene, name, text);
      EXPECT_TRUE(std::isfinite(scene.assets["red"].declared.scale.value_or(1))) << text;
    };
  };
  fuzz(
      R"(<n:a><BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE><BOA_ADD_OFFSET band_id="3">-1</BOA_ADD_OFFSET></n:a>)",
      parser("MTD_MSIL2A.xml"));
  fuzz("GROUP = LEVEL2_SURFACE_REFLECTANCE_PARAMETERS\n REFLECTANCE_MULT_BAND_4 = 2e-5\n", parser("a_MTL.txt"));
}

TEST(Fuzz, NamesAndDates) {
  fuzz("HLS.L30.2021153T18_doy2023010_MOD.A2020001.h1_2024-06-01_SR_B4|B8A_20m|665.0 nm",
       [](const std::string& text) {
         std::vector<std::string> warnings;
         EXPECT_EQ(find_date(text).value_or("2000-01-01").size(), 10U);
         EXPECT_LE(band_in_file_name(text, {"VV"}).value_or(BandInFileName()).name.size(), text.size());
         match_bands(split(text, '|'), "it", {{"red", "B08", ""}, "the model"}, warnings);
       });
}

}  // namespace potters
