// The extension module interflux._core. The package in interflux/ is its only
// user, and calls it from one thread at a time.

#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/guest.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/output/progress_display.h>
#include <interflux/internal/studies/setup/parts.h>
#include <interflux/run.h>

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <mutex>

#include "values.h"

namespace Interflux::internal
{
  namespace py = pybind11;

  namespace
  {
    /// What the thread that waits for a run shares with the one that computes.
    class Watch
    {
    public:
      std::atomic<bool> interrupt = false;

      void note(const Progress &progress)
      {
        const std::lock_guard lock(mutex);
        text = progress_text(progress);
      }

      std::string progress()
      {
        const std::lock_guard lock(mutex);
        return text;
      }

    private:
      std::mutex  mutex;
      std::string text;
    };

    /// Returns `work()`, and lets other Python threads run meanwhile.
    template <typename Work>
    auto unlocked(const Work &work)
    {
      const py::gil_scoped_release release;
      return work();
    }

    py::list python_texts(const std::vector<std::string> &texts)
    {
      py::list list;
      for (const std::string &text : texts)
        list.append(python_text(text));
      return list;
    }

    std::vector<std::string> texts_from(const py::handle list)
    {
      std::vector<std::string> texts;
      for (const py::handle text : list)
        texts.push_back(text_from(text));
      return texts;
    }

    /// An object that keeps an @p owner until NumPy drops it.
    template <typename Owner>
    py::capsule capsule_of(Owner owner)
    {
      return {new Owner(std::move(owner)),
              [](void *held) { delete static_cast<Owner *>(held); }};
    }

    /// An array that takes over the @p values without a copy.
    py::array array_of(std::vector<double> values)
    {
      const auto    size = static_cast<py::ssize_t>(values.size());
      const double *data = values.data();
      return py::array_t<double>(size, data, capsule_of(std::move(values)));
    }

    py::tuple table_of(DataTable table)
    {
      return py::make_tuple(python_texts(table.columns),
                            array_of(std::move(table.values)));
    }

    /// A view of an @p image of doubles, with the axes z, y, x.
    py::array view_of(const Image &image)
    {
      const auto [nx, ny, nz]     = image.extent;
      const auto [sx, sy, sz]     = image.strides;
      constexpr py::ssize_t width = sizeof(double);
      return py::array_t<double>({nz, ny, nx},
                                 {width * sz, width * sy, width * sx},
                                 static_cast<const double *>(image.data),
                                 capsule_of(image.owner));
    }

    /// A case with some named @p sections, whose values `value_of(word, names,
    /// key)` gives. `adapt` makes a _functions.Function.
    Case make_case(const py::iterable &sections,
                   const py::function &value_of,
                   const py::function &adapt,
                   const Case::Origin &origin)
    {
      Case made;
      made.origin = origin;
      for (const py::handle section : sections)
        if (const std::vector<std::string> words = texts_from(section);
            words[0] == "Material")
          made.material(words.at(1));
        else if (words[0] == "Surface")
          made.surface(words.at(1));
        else
          made.contact(words.at(1), words.at(2));
      for_each_parameter(
        made, [&](const Parameter &parameter, const Definitions &definitions) {
          assign(parameter,
                 value_of(parameter.section.word,
                          python_texts(parameter.section.names),
                          parameter.name),
                 adapt,
                 definitions);
        });
      return made;
    }

    /// The word, the names, the key and the value of each parameter.
    py::list values_of(Case given)
    {
      py::list list;
      for_each_parameter(
        given,
        [&](const Parameter &parameter, const Definitions & /*definitions*/) {
          list.append(py::make_tuple(parameter.section.word,
                                     python_texts(parameter.section.names),
                                     parameter.name,
                                     python_value(parameter)));
        });
      return list;
    }

    /// Returns `work(options)` for a run on the ranks of a Fortran @p handle,
    /// or else on this one alone. An InputError gains its place in the files.
    template <typename Work>
    auto with_options(const Case              &given,
                      const std::optional<int> handle,
                      Watch                   &watch,
                      const Work              &work)
    {
      return unlocked([&] {
        RunOptions options;
        options.communicator = handle ? MPI_Comm_f2c(*handle) : MPI_COMM_SELF;
        options.interrupt    = &watch.interrupt;
        options.progress     = [&](const Progress &progress) {
          watch.note(progress);
        };
        try
          {
            return work(options);
          }
        catch (const InputError &error)
          {
            throw InputError("", explain(error, given));
          }
      });
    }

    /// Raises the package's exceptions for the library's.
    void translate(
      std::exception_ptr thrown) // NOLINT(performance-unnecessary-value-param):
                                 // pybind11 fixes the type.
    {
      const auto raise = [](const char *name, const std::string &message) {
        PyErr_SetObject(
          py::module_::import("interflux._errors").attr(name).ptr(),
          python_text(message).ptr());
      };
      try
        {
          std::rethrow_exception(thrown);
        }
      catch (const InputError &error)
        {
          raise("InputError",
                (error.key().empty() ? "" : error.key() + ": ") + error.what());
        }
      catch (const ComputationError &error)
        {
          raise("ComputationError", error.what());
        }
    }

    void bind_result(py::module_ &module)
    {
      using Fields = Result::Fields;
      py::class_<Result>(module, "Result")
        .def("is_accurate", &Result::is_accurate)
        .def("json", &Result::json)
        .def("used", &Result::used)
        .def("answers",
             [](const Result &result) { return python_text(result.answers()); })
        .def("field_names",
             [](const Result &result) {
               return python_texts(result.field_names());
             })
        .def("history",
             [](const Result &result) { return table_of(result.history()); })
        .def("interface",
             [](const Result &result, const Fields fields) {
               return table_of(
                 unlocked([&] { return result.interface(fields); }));
             })
        .def("evaluate",
             [](const Result                                  &result,
                const py::array_t<double, py::array::c_style> &points,
                const Fields                                   fields) {
               const std::vector<double> coordinates(
                 points.data(), points.data() + points.size());
               return array_of(unlocked(
                 [&] { return result.evaluate(coordinates, fields).values; }));
             })
        .def("u_in_voxels",
             [](const Result &result, const Fields fields) {
               return view_of(
                 unlocked([&] { return result.u_in_voxels(fields); }));
             })
        .def("flux_in_voxels",
             [](const Result &result, const Fields fields) {
               return array_of(
                 unlocked([&] { return result.flux_in_voxels(fields); }));
             })
        .def("report",
             [](const Result &result) {
               return python_text(unlocked([&] { return result.report(); }));
             })
        .def("write", [](const Result &result, const py::str &directory) {
          const std::string path = text_from(directory);
          return python_texts(unlocked([&] { return result.write(path); }));
        });
    }
  } // namespace
} // namespace Interflux::internal

PYBIND11_MODULE(_core, module)
{
  using namespace Interflux;
  using namespace Interflux::internal;

  py::register_local_exception_translator(&translate);
  module.attr("version") = INTERFLUX_VERSION;

  py::class_<Case::Origin>(module, "Origin")
    .def(py::init())
    .def(py::pickle(
      [](const Case::Origin &origin) {
        py::list places;
        for (const auto &[key, place] : origin.places)
          places.append(python_texts({key, place.first, place.second}));
        return py::make_tuple(
          python_texts({origin.files.begin(), origin.files.end()}),
          places,
          python_texts(origin.warnings));
      },
      [](const py::tuple &state) {
        const std::vector<std::string> files  = texts_from(state[0]);
        Case::Origin                   origin = {
                            {files.begin(), files.end()}, {}, texts_from(state[2])};
        for (const py::handle place : state[1])
          {
            const std::vector<std::string> words = texts_from(place);
            origin.places[words.at(0)]           = {words.at(1), words.at(2)};
          }
        return origin;
      }));

  py::class_<Case>(module, "Case")
    .def(py::init(&make_case))
    .def_property_readonly("origin",
                           [](const Case &given) { return given.origin; })
    .def("values", &values_of)
    .def("text",
         [](const Case &given) { return python_text(to_parameters(given)); });

  py::class_<Watch>(module, "Watch")
    .def(py::init())
    .def("progress", &Watch::progress)
    .def("interrupt", [](Watch &watch) { watch.interrupt = true; });

  bind_result(module);

  module.def("read_case",
             [](const py::str &file, const py::iterable &overrides) {
               return read_case(text_from(file), texts_from(overrides));
             });
  module.def(
    "run",
    [](const Case &given, const std::optional<int> handle, Watch &watch) {
      return with_options(given, handle, watch, [&](const RunOptions &options) {
        return run(given, options);
      });
    });
  module.def(
    "validate",
    [](const Case &given, const std::optional<int> handle, Watch &watch) {
      return python_texts(
        with_options(given, handle, watch, [&](const RunOptions &options) {
          return validate(given, options);
        }));
    });
  module.def("sweep",
             [](const Case              &given,
                const std::optional<int> handle,
                Watch                   &watch,
                const bool               writes) {
               Sweep result =
                 with_options(given, handle, watch, [&](RunOptions options) {
                   options.reporting =
                     writes ? RunOptions::files : RunOptions::nothing;
                   return sweep(given, options);
                 });
               return py::make_tuple(table_of(std::move(result.table)),
                                     python_texts(result.warnings));
             });
  module.def("list_parts", [](const Case &given) {
    return python_texts(
      unlocked([&] { return PartFiles(evaluated(given)).listing(); }));
  });
  module.def("start", &start_as_guest);

  // The ranks of a launcher must all start MPI, also those that solve nothing.
  // It ends after the interpreter has freed the results.
  if (launched_ranks() > 0)
    start_as_guest();
  Py_AtExit(&finish_as_guest);
}
