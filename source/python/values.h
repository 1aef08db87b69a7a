// Conversions between Python's values and the members of a Case.

#ifndef interflux_python_values_h
#define interflux_python_values_h

#include <interflux/internal/application/parameter.h>

#include <pybind11/pybind11.h>

namespace Interflux::internal
{
  /// Fill the member of a @p parameter from a Python @p value. A text is read
  /// as a parameter file's is, and a callable goes through @p adapt. Throws
  /// InputError without a key.
  void assign(const Parameter   &parameter,
              pybind11::handle   value,
              pybind11::handle   adapt,
              const Definitions &definitions);

  /// The member of a @p parameter as a Python value. Arrays and functions give
  /// `Ellipsis`.
  pybind11::object python_value(const Parameter &parameter);

  /// A text that need not be valid UTF-8, as Python has the names of files.
  pybind11::str python_text(const std::string &bytes);

  /// The reverse.
  std::string text_from(pybind11::handle text);
} // namespace Interflux::internal

#endif
