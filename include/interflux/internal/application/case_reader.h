#ifndef interflux_internal_application_case_reader_h
#define interflux_internal_application_case_reader_h

#include <interflux/internal/application/parameter_file.h>

namespace Interflux::internal
{
  /**
   * The case with the values of a @p file, and then those of the @p overrides.
   * A dealii::ParameterHandler holds the declarations, and its actions fill the
   * members. Each line comes to it in the one spelling that it accepts.
   *
   * @throws InputError without a key, whose text starts with file and line.
   */
  Case read_case(const ParameterFile           &file,
                 const std::vector<Assignment> &overrides);
} // namespace Interflux::internal

#endif
