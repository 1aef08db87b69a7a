#ifndef interflux_internal_application_case_reader_h
#define interflux_internal_application_case_reader_h

#include <interflux/internal/application/parameter_file.h>

namespace Interflux::internal
{
  /**
   * The case with the values of a @p file, and then those of the @p overrides.
   * Each of the @p defines, such as `R=60`, then changes one definition. A
   * dealii::ParameterHandler holds the declarations, and its actions fill the
   * members. Each line comes to it in the one spelling that it accepts.
   *
   * @throws InputError without a key, whose text starts with file and line.
   */
  Case read_case(const ParameterFile            &file,
                 const std::vector<Assignment>  &overrides,
                 const std::vector<std::string> &defines = {});
} // namespace Interflux::internal

#endif
