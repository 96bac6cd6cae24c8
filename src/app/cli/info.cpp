#include "app/jobs/info.hpp"

#include <memory>

#include "app/cli/commands.hpp"

namespace potters::cli {

Command info_command() {
  const auto path = std::make_shared<std::string>();
  const auto json = std::make_shared<bool>();
  Options options;
  options.add("file", "FILE.h5", *path, "A model, a posterior or a checkpoint.").required().is_positional = true;
  options.flag("json", *json, "Print JSON.");
  return {"info", "Describe a stored model, posterior or checkpoint.", "potters info map/model.h5", options,
          [path, json] { return describe_file(*path, *json); }};
}

}  // namespace potters::cli
