#ifndef interflux_internal_application_evaluation_h
#define interflux_internal_application_evaluation_h

#include <interflux/internal/application/parameter.h>

#include <mpi.h>

namespace Interflux::internal
{
  /**
   * Call @p work for each parameter of a case, with the names that it may use,
   * and give any InputError the parameter's key. The dimension may be a defined
   * name, and it decides which variables exist. So the definitions come first,
   * and the dimension second.
   */
  void for_each_parameter(
    Case                                                              &target,
    const std::function<void(const Parameter &, const Definitions &)> &work);

  /**
   * Check each value of a case against its pattern, and return the case with
   * plain numbers and absolute names of files. Case::Origin::files gains those
   * files. Messages quote a list as it was @p typed, if its key is there.
   *
   * @throws InputError with the key.
   */
  Case evaluated(Case                                      given,
                 const std::map<std::string, std::string> &typed = {});

  /// The evaluated() case, with the places of the values that are still the
  /// files'.
  /// Collective; also throws InputError if the ranks have different cases, or
  /// MPI has not started.
  Case agreed_case(const Case &given, MPI_Comm communicator);

  /// Whether any value of a case is a function of the user's.
  bool has_functions(Case given);

  /// A warning for each key of an evaluated case that is set and has no effect.
  std::vector<std::string> idle_warnings(Case given);
} // namespace Interflux::internal

#endif
