#include "base/parallel/forecast.hpp"

#include <gtest/gtest.h>

namespace potters {
namespace {

JobForecast three_stages() {
  JobForecast forecast({"survey", "evidence", "maps"});
  for (const auto& [stage, seconds] : {std::pair("survey", 10), {"evidence", 60}, {"maps", 30}})
    forecast.expect(stage, seconds);
  return forecast;
}

}  // namespace

TEST(JobForecast, ScalesItsGuessesByThePaceOfTheWorkSoFar) {
  JobForecast forecast = three_stages();
  forecast.begin_count("survey", 0, 100, 0);
  EXPECT_NEAR(forecast.look(25, 50).seconds_left, 25 + 27.0 / 7 * 90, 1e-9);  // A slow disk, as it turns out.
  forecast.enter("evidence", 50);
  forecast.begin_count("evidence", 50, 100, 0);
  const JobForecast::Outlook outlook = forecast.look(110, 50);
  EXPECT_EQ(outlook.stage, "evidence");
  EXPECT_NEAR(outlook.seconds_left, 60 + 112.0 / 42 * 30, 1e-9);
  EXPECT_NEAR(outlook.done, 0.42, 0.01);
}

TEST(JobForecast, CountsTheTimeBeforeAStageIsCounted) {
  JobForecast forecast = three_stages();
  forecast.begin_count("survey", 9, 100, 0);  // Opening the files was most of it.
  EXPECT_NEAR(forecast.look(9.5, 50).seconds_left, 0.5 + 90, 1e-9);
}

TEST(JobForecast, CountsEarlierAttemptsAndTheirWorkAsDone) {
  JobForecast forecast = three_stages();
  forecast.follow(55);
  forecast.enter("evidence", 0);
  forecast.begin_count("evidence", 0, 25, 75);
  const JobForecast::Outlook outlook = forecast.look(3, 5);
  EXPECT_NEAR(outlook.seconds_left, 12 + 30, 1e-9);
  EXPECT_NEAR(outlook.done, 0.58, 1e-9);
}

TEST(JobForecast, NeitherGoesBackNorSticksAfterHopingTooMuch) {
  JobForecast forecast = three_stages();
  forecast.enter("maps", 70);
  forecast.enter("survey", 71);
  EXPECT_FALSE(forecast.begin_count("survey", 71, 10, 0));
  forecast.begin_count("maps", 70, 100, 0);
  const double done = forecast.look(80, 50).done;
  EXPECT_GT(forecast.look(500, 51).done, done);  // Though it has all but stalled.
}

}  // namespace potters
