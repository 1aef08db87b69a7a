#ifndef interflux_internal_studies_data_sites_h
#define interflux_internal_studies_data_sites_h

#include <interflux/internal/studies/narrow_data.h>

namespace Interflux::internal
{
  /// A quadrature rule as real points and their weights.
  template <int dim>
  using WeightedPoints = std::vector<std::pair<Point<dim>, double>>;

  /// A part, or its share of a wall or an interface.
  template <int dim>
  struct DataSite
  {
    /// The owned cell that holds the site.
    unsigned int cell(const CutGrid<dim> &grid) const
    {
      return facet != nullptr ? facet->cell : grid.cell_of(part);
    }

    Part                part;
    WeightedPoints<dim> points = {}; ///< Of its quadrature.
    /// The points of a finer rule, if the site is a whole cell or face.
    WeightedPoints<dim> finer  = {};
    Tensor<1, dim>      normal = {};
    const Facet<dim>   *facet  = nullptr;
    unsigned int        face   = no_index; ///< The face that it lies on.
  };

  /// Call @p visit with each site where some @p data hold. The sites have their
  /// finer rules if @p with_finer is set.
  template <int dim>
  void for_data_sites(const CutGrid<dim> &grid,
                      const DataFormula  &data,
                      bool                with_finer,
                      const std::function<void(const DataSite<dim> &)> &visit);

  /// A datum, or its reciprocal, as a function of the position at one time.
  template <int dim>
  struct DatumAtTime
  {
    double value(const DataSite<dim> &site, const Point<dim> &point) const;

    /// Bounds on the values in the box from @p lower to @p upper.
    EnclosedFormula::Range bounds(const DataSite<dim> &site,
                                  const Point<dim>    &lower,
                                  const Point<dim>    &upper) const;

    const CutGrid<dim> &grid;
    const DataFormula  &data;
    bool                is_reciprocal;
    double              time;
  };
} // namespace Interflux::internal

#endif
