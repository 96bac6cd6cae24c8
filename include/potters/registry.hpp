#pragma once

#include <functional>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "potters/export.hpp"
#include "potters/jobs.hpp"

// Every job by its command's name, for a program that offers them all: a shell, another language or a form.

namespace potters {

struct OptionInfo {
  enum class Kind {
    text,
    flag,
    integer,
    number,
    choice,
    field,   ///< An attribute of the files that `parent` names,
    layer,   ///< or one of their layers.
    image,   ///< A raster. This and all that follow are paths.
    labels,  ///< A raster or a vector file.
    area,    ///< A file of polygons, or a box in degrees.
    run,     ///< The folder of a finished map.
    file,
    folder
  };

  std::string name;         ///< Without dashes in front.
  std::string placeholder;  ///< Such as "FILE.h5".
  std::string help;
  std::string default_text;
  Kind kind = Kind::text;
  std::vector<std::string> choices;
  std::string parent;
  bool is_list = false;
  bool is_required = false;
  bool is_output = false;
  bool is_usual = false;  ///< Whether a form should show it at once.
};

struct CommandInfo {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<OptionInfo> options;
};

POTTERS_API std::vector<CommandInfo> commands();

/// Values as they would be typed, under the options' names without the dashes in front; "true" sets a flag.
using OptionTexts = std::map<std::string, std::vector<std::string>>;

template <typename... Jobs>
using OneOf = std::variant<std::reference_wrapper<Jobs>...>;
using AnyJob = OneOf<RunJob, TrainJob, SegmentJob, SmoothJob, SuggestJob, RelabelJob, AssessJob, SimulateJob,
                     InfoJob, TrustJob, CalibrateJob, AreasJob, SieveJob, PolygonsJob, PublishJob, SearchJob,
                     CompositeJob, PlanJob, ReportJob, SeriesJob, ParcelsJob, AuditJob>;

/// Sets a job's members as its command's options do. Throws std::invalid_argument, with the name, for an option
/// that the command lacks.
POTTERS_API void set_options(AnyJob job, const OptionTexts& texts);

struct CommandResult {
  std::string text;  ///< What the command prints.
  std::string json;  ///< The job's result.
};

/// Runs a command with those options, which throws likewise. Only the two functions of `listeners` count.
POTTERS_API CommandResult execute(const std::string& command, const OptionTexts& texts,
                                  const Execution& listeners = {});

}  // namespace potters
