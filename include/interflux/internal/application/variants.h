#ifndef interflux_internal_application_variants_h
#define interflux_internal_application_variants_h

#include <interflux/run.h>

namespace Interflux::internal
{
  /// What the run of one variant of a case has given.
  struct Outcome
  {
    int                      status; ///< The program's exit status for it.
    std::vector<NamedAnswer> answers;
    std::vector<std::string> warnings; ///< Or the cause of its failure.
  };

  /**
   * Run a case once for each of the @p points, which have a value for each of
   * the definitions with these @p names. Each run has one rank. The ranks share
   * out the points, and a lone rank forks a process for each, side by side on
   * its cores. All ranks call `take(place, outcome)` as the runs end.
   * Collective.
   */
  void
  run_variants(const Case                                              &given,
               const std::vector<std::string>                          &names,
               const std::vector<std::vector<double>>                  &points,
               const RunOptions                                        &options,
               const std::function<void(std::size_t, const Outcome &)> &take);
} // namespace Interflux::internal

#endif
