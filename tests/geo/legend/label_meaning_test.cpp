#include "geo/legend/label_meaning.hpp"

#include <gtest/gtest.h>

namespace potters {
namespace {

Legend three_classes() { return {{4, "Built-up"}, {-1, "+50% crops"}, {14, "Crop 1"}}; }

}  // namespace

TEST(LabelMeaning, SpellingsOfANameAreOneClass) {
  for (const char* text :
       {"built up", "BUILT_UP", "Built-up.", " \"Built\u2010up\" ", "4 - Built-up", "Built-up (4)"})
    EXPECT_EQ(index_of_label(three_classes(), text), 0) << text;
  EXPECT_EQ(index_of_label(three_classes(), "'+50% crops"), 1);
}

TEST(LabelMeaning, SpellingsOfACodeAreOneClass) {
  for (const char* text : {"4", "04", "4.", "4.0", "4,0", "'4"})
    EXPECT_EQ(index_of_label(three_classes(), text), 0) << text;
  EXPECT_EQ(index_of_label(three_classes(), "\u22121"), 1);
}

TEST(LabelMeaning, WhatDiffersInSenseIsNoClass) {
  for (const char* text : {"-50% crops", "14 - Built-up", "4,5", "Built", ""})
    EXPECT_EQ(index_of_label(three_classes(), text), -1) << text;
}

TEST(LabelMeaning, ASlipIsAskedAboutButAnotherNumberIsNot) {
  EXPECT_EQ(ask_of_near_miss(three_classes(), "Biult up"), "; did you mean \"Built-up\"?");
  EXPECT_EQ(ask_of_near_miss(three_classes(), "Crop 2"), "");
  EXPECT_EQ(ask_of_near_miss(three_classes(), "Water"), "");
}

}  // namespace potters
