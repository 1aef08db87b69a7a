#ifndef interflux_internal_scans_outflows_h
#define interflux_internal_scans_outflows_h

#include <interflux/internal/scans/loading.h>

namespace Interflux::internal::Scans
{
  /// The flux out of the materials, in the problem's units.
  struct Outflows
  {
    /// False if a law has no value somewhere.
    bool are_finite() const
    {
      return std::all_of(gross.begin(), gross.end(), [](const double flux) {
        return std::isfinite(flux);
      });
    }

    std::vector<double> net;   ///< The integral of v·n, by boundary.
    std::vector<double> gross; ///< That of its size.

    /// What the iteration leaves of the balance of these and the sources.
    double imbalance = 0;

    /// What turns the network's dissipation into that of the problem. The
    /// grounds of a time step dissipate nothing, and neither does the jump that
    /// a contact has in equilibrium.
    double dissipation_change = 0;
  };

  /// The boundaries whose outflows are wanted. Laws of u take the longest to
  /// evaluate.
  enum class Measured
  {
    nothing,
    without_laws,
    all
  };

  /// For the @p unknowns that solve a @p problem from apply_loads() and
  /// apply_scales(), which are all lower by an @p offset than the @p loads have
  /// them. Collective.
  Outflows measure_outflows(const Loads              &loads,
                            const LinearTerms        &terms,
                            const Network            &network,
                            const NetworkProblem     &problem,
                            const LargeArray<double> &unknowns,
                            double                    offset,
                            Measured                  measured);
} // namespace Interflux::internal::Scans

#endif
