#include <memory>

#include "app/cli/commands.hpp"
#include "app/options/job_options.hpp"
#include "base/core/error.hpp"
#include "base/core/text.hpp"

namespace potters::cli {
namespace {

void add_size_option(Options& options, const std::string& name, int& width, int& height, const std::string& help) {
  const auto take = [name, &width, &height](const std::string& text) {
    const std::vector<std::string> sides = split(text, 'x');
    if (sides.size() != 2) throw bad_input("--{}: \"{}\" is not a size such as 200x100", name, text);
    width = to_integer(name, sides[0]);
    height = to_integer(name, sides[1]);
  };
  options.custom(name, "WxH", Option::Arity::one, take, help).default_text =
      width > 0 ? fmt::format("{}x{}", width, height) : "";
}

}  // namespace

Command simulate_command() {
  const auto job = std::make_shared<SimulateJob>();
  SimulateOptions& scene = job->options;
  Options options;
  options.add("out", "DIR", job->out, "The folder for external.tif, target.tif and their labels.").required();
  add_size_option(options, "size", scene.width, scene.height, "The target's size.");
  add_size_option(options, "external-size", scene.external_width, scene.external_height,
                  "The external image's size, if it differs.");
  options.add("bands", "D", scene.bands, "The number of bands.");
  options.add("classes", "K", scene.classes, "The classes of both images.");
  options.add("new-classes", "N", scene.new_classes, "Further classes of the target alone.");
  options.add("separation", "SIGMAS", scene.separation,
              "The distance from each class's mean to its nearest neighbour's.");
  options.add("shift", "SIGMAS", scene.shift, "How far the known classes' means move in the target.");
  options.flag("irregular", scene.irregular,
               "Make the classes skewed, textured and of two modes, as no Gaussian is.");
  options.add("seed", "S", scene.seed, "The seed of every random choice. Default: 0.");
  add_thread_options(options, job->execution);

  return {"simulate", "Make a labelled external image and a target with known truth.",
          "potters simulate --out scene --size 512x512 --classes 7 --new-classes 2", options, [job] {
            simulate(*job);
            return "";
          }};
}

}  // namespace potters::cli
