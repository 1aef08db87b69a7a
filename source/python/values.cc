#include "values.h"

#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <pybind11/numpy.h>

#include <cmath>
#include <cstring>

namespace Interflux::internal
{
  namespace py = pybind11;

  namespace
  {
    /// Keeps a Python @p object alive. Any thread may drop the last copy.
    std::shared_ptr<const py::object> shared(py::object object)
    {
      return {new py::object(std::move(object)), [](const py::object *held) {
                const py::gil_scoped_acquire lock;
                delete held;
              }};
    }

    /// A function of the package's module `_values`.
    py::object helper(const char *name)
    {
      return py::module_::import("interflux._values").attr(name);
    }

    bool is_list(const py::handle value)
    {
      return py::isinstance<py::list>(value);
    }

    /// Fills each kind of member from a value that _values.plain() has made:
    /// None, a text, a float, a list, a callable, or what a source may be.
    struct PythonReader
    {
      const ValuePattern &pattern;
      const py::handle    given, adapt;
      const Definitions  &definitions;

      void operator()(const Choice & /*choice*/) const
      {
        refuse(given);
      }

      template <typename Member>
      void operator()(Member *member) const
      {
        *member = Member();
        if (!given.is_none())
          read(given, *member);
      }

      [[noreturn]] void refuse(const py::handle value) const
      {
        throw InputError("",
                         quote(text_from(py::repr(value))) +
                           " is not allowed. Give " + pattern.in_words + ".");
      }

      /// A function may take the variables that a formula in its place may use.
      void check_argument(const std::string &name) const
      {
        if (definitions.defines(name))
          throw InputError("",
                           "A function's argument " + quote(name) +
                             " is a variable, but a definition has that name "
                             "too. Rename the definition.");
        if (pattern.kind == ValuePattern::formula)
          static_cast<void>(
            Formula(name, definitions, pattern.scope, pattern.state));
      }

      void read(const py::handle value, Expression &expression) const
      {
        if (py::isinstance<py::str>(value))
          expression = text_from(value);
        else if (py::isinstance<py::float_>(value) &&
                 std::isfinite(value.cast<double>()))
          expression = value.cast<double>();
        else if (PyCallable_Check(value.ptr()) != 0)
          {
            const py::object adapted = adapt(value);
            for (const py::handle name : adapted.attr("names"))
              check_argument(text_from(name));
            expression = {
              static_cast<Expression::Dependence>(
                adapted.attr("dependence").cast<unsigned int>()),
              [function = shared(adapted)](const Expression::State &at) {
                const py::gil_scoped_acquire lock;
                const auto &[x, y, z]    = at.point;
                const auto &[nx, ny, nz] = at.normal;
                return (*function)(x,
                                   y,
                                   z,
                                   nx,
                                   ny,
                                   nz,
                                   at.inside,
                                   at.t,
                                   at.u,
                                   at.u_inside,
                                   at.u_outside)
                  .cast<double>();
              }};
          }
        else
          refuse(value);
      }

      void read(const py::handle value, unsigned int &count) const
      {
        if (!py::isinstance<py::float_>(value))
          refuse(value);
        count = static_cast<unsigned int>(
          checked_number(value.cast<double>(), pattern));
      }

      /// A name, or the number of a solid, a face, a group or a boundary.
      void read(const py::handle value, std::string &name) const
      {
        if (!py::isinstance<py::str>(value) &&
            !py::isinstance<py::float_>(value))
          refuse(value);
        name = py::isinstance<py::str>(value) ?
                 text_from(value) :
                 text_from(py::str("{:.15g}").format(value));
      }

      void read(const py::handle value, std::filesystem::path &path) const
      {
        if (!py::isinstance<py::str>(value))
          refuse(value);
        path = text_from(value);
      }

      void read(const py::handle value, Case::Source &source) const
      {
        if (py::isinstance<py::array>(value))
          source = image_of(value.cast<py::array>());
        else if (py::isinstance<py::tuple>(value))
          {
            const auto both = value.cast<py::tuple>();
            source          = Triangles{rows_of<double>(both[0]),
                               rows_of<unsigned int>(both[1])};
          }
        else
          read(value, std::get<std::filesystem::path>(source));
      }

      /// A list, or one value for a list of one. The rows of a tensor are
      /// joined.
      void read(const py::handle value, Expressions &values) const
      {
        if (!is_list(value))
          return read(value, values.emplace_back());
        for (const py::handle entry : value)
          if (is_list(entry) && pattern.length == ValuePattern::tensor)
            for (const py::handle inner : entry)
              read(inner, values.emplace_back());
          else
            read(entry, values.emplace_back());
      }

      template <typename Entry>
      void read(const py::handle value, std::vector<Entry> &list) const
      {
        if (!is_list(value))
          return read(value, list.emplace_back());
        for (const py::handle entry : value)
          read(entry, list.emplace_back());
      }

      template <typename First, typename Second>
      void read(const py::handle value, std::pair<First, Second> &pair) const
      {
        // One label is a range of its own.
        const bool is_label =
          !is_list(value) && pattern.kind == ValuePattern::number;
        if (!is_label && !(is_list(value) && py::len(value) == 2))
          refuse(value);
        read(is_label ? value : py::object(value[py::int_(0)]), pair.first);
        read(is_label ? value : py::object(value[py::int_(1)]), pair.second);
      }

      void read(const py::handle                        value,
                std::pair<TubeWidth::Unit, Expression> &width) const
      {
        width.first = TubeWidth::length;
        read(value, width.second);
      }

      template <typename Value>
      void read(const py::handle                     value,
                std::variant<Value, Case::FromFile> &either) const
      {
        read(value, std::get<0>(either));
      }

      /// A view of an @p array with the axes z, y, x.
      static Image image_of(const py::array &array)
      {
        Image image;
        image.data   = array.data();
        image.kind   = array.dtype().kind() == 'b' ? 'u' : array.dtype().kind();
        image.bits   = 8 * array.itemsize();
        image.extent = {1, 1, 1};
        for (py::ssize_t d = 0; d < array.ndim(); ++d)
          {
            image.extent.at(d) = array.shape(array.ndim() - 1 - d);
            image.strides.at(d) =
              array.strides(array.ndim() - 1 - d) / array.itemsize();
          }
        image.owner = shared(array);
        return image;
      }

      template <typename Number>
      static std::vector<std::array<Number, 3>> rows_of(const py::handle value)
      {
        const auto array = value.cast<
          py::array_t<Number, py::array::c_style | py::array::forcecast>>();
        std::vector<std::array<Number, 3>> rows(array.size() / 3);
        for (std::size_t k = 0; k < rows.size(); ++k)
          std::copy_n(array.data() + 3 * k, 3, rows[k].begin());
        return rows;
      }
    };

    /// Makes the Python value of each kind of member.
    struct PythonWriter
    {
      const Parameter &parameter;

      py::object operator()(const Choice &choice) const
      {
        return python_text(choice.get());
      }

      template <typename Member>
      py::object operator()(Member *member) const
      {
        return write(*member);
      }

      static py::object write(const unsigned int count)
      {
        return py::int_(count);
      }

      static py::object write(const std::string &name)
      {
        return name.empty() ? py::object(py::none()) : python_text(name);
      }

      static py::object write(const std::filesystem::path &path)
      {
        return write(path.string());
      }

      static py::object write(const Case::Source &source)
      {
        const auto *path = std::get_if<std::filesystem::path>(&source);
        return path != nullptr ? write(*path) : py::ellipsis();
      }

      static py::object write(const Expression &value)
      {
        const double number = value.number();
        if (value.function)
          return py::ellipsis();
        if (!std::isfinite(number))
          return write(value.formula);
        return value.formula.find_first_of(".eE") == std::string::npos ?
                 py::int_(py::str(value.formula)) :
                 py::object(py::float_(number));
      }

      /// One value stands alone where it may stand for all directions.
      py::object write(const Expressions &values) const
      {
        const ValuePattern::Length length = parameter.pattern.length;
        if (values.size() == 1 &&
            (length == ValuePattern::tensor ||
             length == ValuePattern::one_or_per_direction))
          return write(values[0]);
        return write<Expression>(values);
      }

      template <typename Entry>
      py::object write(const std::vector<Entry> &entries) const
      {
        py::list list;
        for (const Entry &entry : entries)
          list.append(write(entry));
        return list;
      }

      template <typename Value>
      py::object write(const Case::Named<Value> &entries) const
      {
        py::dict dictionary;
        for (const auto &[name, value] : entries)
          {
            if (dictionary.contains(python_text(name)))
              throw InputError(
                "", "The name " + quote(name) + " stands twice. Give it once.");
            dictionary[python_text(name)] = write(value);
          }
        return dictionary;
      }

      py::object write(const std::pair<Expression, Expression> &pair) const
      {
        if (parameter.pattern.kind == ValuePattern::number &&
            pair.first.formula == pair.second.formula)
          return write(pair.first);
        return py::make_tuple(write(pair.first), write(pair.second));
      }

      py::object
      write(const std::pair<TubeWidth::Unit, Expression> &width) const
      {
        return width.first == TubeWidth::automatic ?
                 py::object(py::none()) :
                 python_text(text_of(parameter));
      }

      template <typename Value>
      py::object write(const std::variant<Value, Case::FromFile> &either) const
      {
        return either.index() == 0 ? write(std::get<0>(either)) :
                                     py::str("file");
      }
    };
  } // namespace

  void assign(const Parameter   &parameter,
              const py::handle   value,
              const py::handle   adapt,
              const Definitions &definitions)
  {
    const ValuePattern &pattern = parameter.pattern;
    const bool          is_path = pattern.kind == ValuePattern::file ||
                         pattern.kind == ValuePattern::directory,
               is_choice   = std::holds_alternative<Choice>(parameter.member);
    const py::object plain = helper(is_path   ? "plain_source" :
                                    is_choice ? "plain_choice" :
                                                "plain")(value);
    if (plain.is_none() && pattern.kind == ValuePattern::choice &&
        pattern.takes("automatic"))
      return;
    if (!py::isinstance<py::str>(plain) || is_path ||
        std::holds_alternative<std::string *>(parameter.member))
      return std::visit(PythonReader{pattern, plain, adapt, definitions},
                        parameter.member);

    const std::string text = normalize(text_from(plain), pattern, definitions);
    check_given(parameter, text);
    read_text(parameter, text, definitions);
  }

  py::object python_value(const Parameter &parameter)
  {
    return std::visit(PythonWriter{parameter}, parameter.member);
  }

  py::str python_text(const std::string &bytes)
  {
    return py::reinterpret_steal<py::str>(PyUnicode_DecodeUTF8(
      bytes.data(), static_cast<py::ssize_t>(bytes.size()), "surrogateescape"));
  }

  std::string text_from(const py::handle text)
  {
    return text.attr("encode")("utf-8", "surrogateescape").cast<std::string>();
  }
} // namespace Interflux::internal
