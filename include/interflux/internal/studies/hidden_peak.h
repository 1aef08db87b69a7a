#ifndef interflux_internal_studies_hidden_peak_h
#define interflux_internal_studies_hidden_peak_h

#include <interflux/internal/studies/data_sites.h>

namespace Interflux::internal
{
  /**
   * A box of a @p site in which more than the integral @p least of a @p datum
   * lies beyond the @p seen values, if there is one. The site has the given @p
   * measure.
   *
   * The search is a branch and bound with interval arithmetic. It always halves
   * the box that may hide the largest integral.
   */
  template <int dim>
  std::optional<BoundingBox<dim>>
  find_hidden_peak(const DatumAtTime<dim>       &datum,
                   const DataSite<dim>          &site,
                   double                        measure,
                   const EnclosedFormula::Range &seen,
                   double                        least);
} // namespace Interflux::internal

#endif
