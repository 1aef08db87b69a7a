#ifndef interflux_output_named_answer_h
#define interflux_output_named_answer_h

#include <string>

namespace Interflux
{
  /// A number of a cycle in summary.json, with its estimated error.
  struct NamedAnswer
  {
    std::string path;  ///< Such as `materials/chip/max_u`.
    double      value; ///< The answer.
    double      error; ///< In its units, or NaN if the run has no estimate.
  };
} // namespace Interflux

#endif
