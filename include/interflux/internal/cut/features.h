#ifndef interflux_internal_cut_features_h
#define interflux_internal_cut_features_h

#include <interflux/internal/cut/edges.h>

namespace Interflux::internal
{
  /// The owned cells where the grid does not resolve the interface.
  template <int dim>
  struct Features
  {
    /// A layer, gap or inclusion thinner than a cell, or a crossing.
    std::vector<unsigned int> thin;
    /// A kink within one level set, or a bend too tight for the cell.
    std::vector<unsigned int> sharp;
    /// The facets, in thin cells, where a material touches itself.
    std::vector<unsigned int> pinches;
    /// Where smooth surfaces meet. The geometry is exact there, but not the
    /// flux.
    Edges<dim> edges;
    /// The number of features that are hidden, or bend sharply within a small
    /// share of their cell, as a body does that is smaller than the cells.
    std::size_t n_specks = 0;
  };

  /// A smooth interface's polynomial is off by far less than 1% of a cell.
  template <int dim>
  bool has_kink(const Facet<dim> &facet)
  {
    return facet.geometry_error > 4e-3;
  }

  /// Whether a facet is a solid's or lies beside one. It is then exact in cells
  /// of any size.
  template <int dim>
  bool is_of_solid(const CutGrid<dim> &grid, const Facet<dim> &facet)
  {
    return !facet.tiles.empty() ||
           facet.sheet >= grid.geometry.n_level_sets() ||
           (facet.far_side && grid.geometry.has_solids());
  }

  /// The root of the sum of the principal curvatures' squares at @p q.
  template <int dim>
  double curvature(const CutGrid<dim>      &grid,
                   const Facet<dim>        &facet,
                   const SurfacePoint<dim> &q);

  /**
   * Collective. Cells smaller than @p strict_below have been refined for a
   * feature, and must resolve it well enough for a useful flux.
   */
  template <int dim>
  Features<dim> find_features(const CutGrid<dim> &grid,
                              double              strict_below = 0);

  /// Collective: a warning, with a location, for each kind of feature left.
  template <int dim>
  std::vector<std::string> feature_warnings(const CutGrid<dim>  &grid,
                                            const Features<dim> &features);

  /// Collective: throws unless the materials agree across periodic faces, or a
  /// region ends exactly on one.
  template <int dim>
  void check_periodic_materials(const CutGrid<dim> &grid,

                                const std::string &key,
                                const std::string &advice);

  /**
   * Collective: the radius of curvature that is typical of the interface, or
   * the domain's diameter if it is flat.
   */
  template <int dim>
  double typical_radius(const CutGrid<dim> &grid);
} // namespace Interflux::internal

#endif
