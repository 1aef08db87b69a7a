#ifndef interflux_internal_scans_floating_h
#define interflux_internal_scans_floating_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/scans/scan_solver.h>

#include <string>

namespace Interflux::internal::Scans
{
  /// Boundaries on which u is one unknown value.
  struct FloatingConductor
  {
    std::string               name;
    std::vector<unsigned int> boundaries;
    Datum                     total_flux = {}; ///< From it into the materials.
  };

  /// How u answers a rise of each floating conductor, and the conductances
  /// between them.
  class FloatingResponses
  {
  public:
    /// Solves for the change of u that some loads cause, from a guess unless
    /// that is null.
    using Solve =
      std::function<ScanField(const Loads &, const LargeArray<double> *)>;

    /// The @p conductors must outlive this.
    explicit FloatingResponses(const std::vector<FloatingConductor> &conductors)
      : conductors(conductors)
    {}

    /// Solve once for each conductor. The other boundaries have the kinds of
    /// conditions of the @p loads. Throws InputError if, to the @p tolerance of
    /// a solve, nothing ties a conductor to a value.
    void update(Loads loads, const Solve &solve, double tolerance);

    /// Move the conductors of a @p field to the values that give each its total
    /// flux, or none unless it @p has_totals. Only u and the loads follow.
    void balance(bool has_totals, ScanField &field) const;

  private:
    /// The flux from each conductor into the materials.
    std::vector<double> inflows(const ScanField &field) const;

    const std::vector<FloatingConductor> &conductors;

    /// They only lead to the guess for a last solve, so floats suffice.
    std::vector<LargeArray<float>> responses;

    Matrix resistances; ///< The inverse of the conductances.
  };

  /// The value at which the @p loads hold each of some @p conductors.
  std::vector<double>
  floating_values(const std::vector<FloatingConductor> &conductors,
                  const Loads                          &loads);

  /// What the @p rises of the @p conductors add to ScanSolver::energy_of() a @p
  /// change of u. Collective.
  double energy_of_rises(const Network                        &network,
                         const Loads                          &loads,
                         const std::vector<FloatingConductor> &conductors,
                         const std::vector<double>            &rises,
                         const LargeArray<double>             &change);
} // namespace Interflux::internal::Scans

#endif
