// The compiled half of the Python package: the library's jobs, with arrays, the GIL and Ctrl-C seen
// to. What is convenient is written in Python.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <csignal>
#include <list>
#include <mutex>

#include "potters/potters.hpp"

#include "app/jobs/map_files.hpp"
#include "geo/gdal/host_settings.hpp"
#include "geo/legend/label_meaning.hpp"

namespace py = pybind11;

namespace potters {
namespace {

/// NumPy's names for each ValueType.
constexpr std::array kTypeNames{"uint8",  "uint16", "int16",   "uint32", "int32",
                                "uint64", "int64",  "float32", "float64"};

/// While it lives, Ctrl-C cancels the job. Python's own handler still runs, and raises afterwards.
class Interruptible {
 public:
  Interruptible() {
    sigaction(SIGINT, nullptr, &previous());
    // NOLINTNEXTLINE(performance-no-int-to-ptr): POSIX's own macros.
    if (previous().sa_handler == SIG_IGN || previous().sa_handler == SIG_DFL ||
        (previous().sa_flags & SA_SIGINFO) != 0)
      return;
    struct sigaction own = previous();
    own.sa_flags |= SA_RESTART;
    own.sa_handler = [](int number) {
      set_cancelled(true);
      previous().sa_handler(number);
    };
    sigaction(SIGINT, &own, nullptr);
  }
  ~Interruptible() {
    sigaction(SIGINT, &previous(), nullptr);
    set_cancelled(false);
  }
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;

 private:
  static struct sigaction& previous() {
    static struct sigaction action {};
    return action;
  }
};

/// All that a job needs, and what it had to say.
struct Call {
  OptionTexts options;
  std::map<std::string, Array> sources;
  std::optional<int> communicator;
  py::object on_progress;  ///< Returns whether the job is to go on.
  std::vector<std::string> warnings;

  /// Runs `work` without the GIL, after any other thread's job.
  template <typename Work>
  auto run(Work&& work) {
    const py::gil_scoped_release released;
    const std::lock_guard lock(one_at_a_time());
    const Interruptible interruptible;
    const gdal::HostSettings host;
    std::optional<Runtime> runtime;
    if (communicator) runtime.emplace(*communicator);
    std::list<ArraySource> held;
    for (const auto& [path, array] : sources) held.emplace_back(path, array);
    return work();
  }

  /// The functions by which a job tells of itself.
  void listen(Execution& execution) {
    execution.on_warning = [this](const std::string& warning) { warnings.push_back(warning); };
    if (on_progress.is_none()) return;
    execution.on_progress = [this](const JobProgress& now) {
      const py::gil_scoped_acquire held;
      if (!on_progress(now.stage, now.done, now.seconds_left).cast<bool>()) set_cancelled(true);
    };
  }

  template <typename Job>
  Job job() {
    Job made;
    set_options(made, options);
    listen(made.execution);
    return made;
  }

  CommandResult command(const std::string& name) {
    Execution listeners;
    listen(listeners);
    return run([&] { return execute(name, options, listeners); });
  }

  static std::mutex& one_at_a_time() {
    static std::mutex mutex;
    return mutex;
  }
};

/// The caller keeps `values` alive.
Array view_of(const py::array& values) {
  const auto* name = std::ranges::find(kTypeNames, py::str(values.dtype()).cast<std::string>());
  if (name == kTypeNames.end() || values.ndim() != 3) throw py::type_error("not bands × rows × columns of numbers");
  return {.values = values.data(),
          .type = static_cast<ValueType>(name - kTypeNames.begin()),
          .bands = std::vector<ArrayBand>(values.shape(0)),
          .rows = static_cast<int>(values.shape(1)),
          .columns = static_cast<int>(values.shape(2)),
          .strides = {values.strides(0), values.strides(1), values.strides(2)}};
}

py::array values_of(const py::object& owner) {
  const auto& array = owner.cast<const Array&>();
  return {py::dtype(kTypeNames[static_cast<int>(array.type)]),
          std::vector<py::ssize_t>{std::ssize(array.bands), array.rows, array.columns}, array.strides, array.values,
          owner};
}

/// A file's name in a message need not be UTF-8.
py::str decoded(const std::string& text) {
  return py::reinterpret_steal<py::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

void bind_arrays(py::module_& module) {
  py::class_<ArrayBand>(module, "Band")
      .def(py::init<std::string, double, double>())
      .def_readonly("name", &ArrayBand::name)
      .def_readonly("scale", &ArrayBand::scale);
  py::class_<ArrayClass>(module, "Class").def(py::init<int, std::string, int>());
  py::class_<Array>(module, "Array")
      .def(py::init(&view_of), py::keep_alive<1, 2>())
      .def_property_readonly("values", &values_of)
      .def_readwrite("bands", &Array::bands)
      .def_readwrite("nodata", &Array::nodata)
      .def_readwrite("transform", &Array::transform)
      .def_readwrite("crs", &Array::crs)
      .def_readwrite("classes", &Array::classes);
  py::class_<MapArrays>(module, "MapArrays")
      .def_readonly("rasters", &MapArrays::rasters)
      .def_readonly("summary", &MapArrays::summary);
  module.def("label_key", [](const std::string& text) { return label_key(text); });
}

void bind_jobs(py::module_& module) {
  py::class_<OptionInfo>(module, "Option")
      .def_readonly("name", &OptionInfo::name)
      .def_readonly("help", &OptionInfo::help)
      .def_readonly("is_required", &OptionInfo::is_required);
  py::class_<CommandInfo>(module, "Command")
      .def_readonly("name", &CommandInfo::name)
      .def_readonly("summary", &CommandInfo::summary)
      .def_readonly("options", &CommandInfo::options);
  module.def("commands", &commands);
  py::class_<Model>(module, "Model").def("json", &Model::json);
  py::class_<Call>(module, "Call")
      .def(py::init<OptionTexts, std::map<std::string, Array>, std::optional<int>, py::object>())
      .def("warnings",
           [](const Call& call) {
             py::list texts;
             for (const std::string& warning : call.warnings) texts.append(decoded(warning));
             return texts;
           })
      .def("train", [](Call& call) { return call.run([job = call.job<TrainJob>()] { return Model(job); }); })
      .def("load", [](Call& call, const std::string& path) { return call.run([&] { return Model(path); }); })
      .def("save",
           [](Call& call, const Model& model, const std::string& path) { call.run([&] { model.save(path); }); })
      .def("segment",
           [](Call& call, const Model& model) {
             MapArrays arrays;
             auto job = call.job<SegmentJob>();
             job.arrays = &arrays;
             call.run([&] { return model.segment(job); });
             return arrays;
           })
      .def("smooth",
           [](Call& call) {
             MapArrays arrays;
             auto job = call.job<SmoothJob>();
             job.arrays = &arrays;
             call.run([&] { return smooth(job); });
             return arrays;
           })
      .def("save_map", [](Call& call, const MapArrays& map,
                          const std::string& folder) { call.run([&] { save_map(map, folder); }); })
      .def("load_map",
           [](Call& call, const std::string& folder) { return call.run([&] { return load_map(folder); }); })
      .def("command", [](Call& call, const std::string& name) { return call.command(name).json; })
      .def("assess",
           [](Call& call) {
             const Accuracy accuracy = call.run([job = call.job<AssessJob>()] { return assess(job); });
             return std::pair(accuracy.json, decoded(accuracy.text));
           })
      .def("suggest", [](Call& call) {
        py::list places;
        for (const Suggestion& s : call.run([job = call.job<SuggestJob>()] { return suggest(job); }))
          places.append(py::make_tuple(s.row, s.column, s.guess, s.confidence, s.reason, s.stratum, s.weight));
        return places;
      });
}

/// Raises `JobError(status, message)`, unless a signal's handler has something to raise; or KeyError for an option.
void bind_errors(py::module_& module) {
  static PyObject* const kJobError = py::exception<Error>(module, "JobError").release().ptr();
  py::register_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const std::invalid_argument& unknown) {
      PyErr_SetString(PyExc_KeyError, unknown.what());
    } catch (const Error& error) {
      if (PyErr_CheckSignals() != 0) return;
      PyErr_SetObject(kJobError, py::make_tuple(static_cast<int>(error.status()), decoded(error.what())).ptr());
    }
  });
}

}  // namespace
}  // namespace potters

PYBIND11_MODULE(_potters, module) {
  module.attr("version") = potters::kVersion;
  potters::bind_arrays(module);
  potters::bind_jobs(module);
  potters::bind_errors(module);
}
