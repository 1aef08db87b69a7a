#ifndef interflux_internal_scans_floating_h
#define interflux_internal_scans_floating_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/scans/laws.h>

#include <string>

namespace Interflux::internal::Scans
{
  /// Boundaries on which u is one unknown value.
  struct FloatingConductor
  {
    std::string               name;
    std::vector<unsigned int> boundaries;
    double                    total_flux = 0; ///< From it into the materials.
  };

  /// The conductances between floating conductors, from one solve for each.
  class FloatingResponses
  {
  public:
    /// Solves for some loads, and returns the net outflow through each
    /// boundary.
    using Solve = std::function<std::vector<double>(const Loads &)>;

    /// The other boundaries have the kinds of conditions of the @p loads.
    /// Throws InputError if, to the @p tolerance of a solve, nothing ties a
    /// conductor to a value. The @p conductors must outlive this.
    FloatingResponses(const std::vector<FloatingConductor> &conductors,
                      Loads                                 loads,
                      const Solve                          &solve,
                      double                                tolerance);

    /// Hold each conductor in the @p loads at the value that gives it its total
    /// flux, or none unless it @p has_totals. This takes one more solve.
    void balance(bool has_totals, const Solve &solve, Loads &loads) const;

  private:
    /// The flux from each conductor into the materials, given the @p outflows
    /// of a solve.
    std::vector<double> inflows(const std::vector<double> &outflows) const;

    const std::vector<FloatingConductor> &conductors;
    Matrix factor; ///< Cholesky's, of the conductances.
  };
} // namespace Interflux::internal::Scans

#endif
