#ifndef interflux_internal_geometry_shapes_geometry_h
#define interflux_internal_geometry_shapes_geometry_h

#include <interflux/internal/geometry/shapes/layout.h>
#include <interflux/internal/geometry/shapes/level_sets.h>
#include <interflux/internal/problem/materials.h>

namespace Interflux::internal
{
  /// A leaf of the tree of shapes: a smooth function, or a set of cells.
  template <int dim>
  struct SmoothLevelSet
  {
    /// A value with the function's sign.
    double value(const Point<dim> &point) const
    {
      return quadric != nullptr ? quadric->polynomial(point) :
                                  function->value(point);
    }

    FunctionPointer<dim> function;          ///< Null for a set of cells.
    const Quadric<dim>  *quadric = nullptr; ///< The function, if it is one.
    std::set<types::material_id> cells;
    std::string                  key; ///< The parameter that gave it.
    bool is_whole_region = false;     ///< No other level set shapes its region.
  };

  /// The regions of a Problem, as smooth level sets and a Layout of their
  /// signs.
  template <int dim>
  class Geometry
  {
  public:
    /// Unless @p with_edges, each region's level set is taken to be smooth.
    Geometry(const Problem<dim>   &problem,
             const Materials<dim> &materials,
             bool                  with_edges);

    const SmoothLevelSet<dim> &level_set(const unsigned int number) const
    {
      AssertIndexRange(number, leaves.size());
      return leaves[number];
    }

    unsigned int n_level_sets() const
    {
      return leaves.size();
    }

    bool has_sets_of_cells() const
    {
      return uses_cells;
    }

    const Layout &layout() const
    {
      return whole;
    }

    /// What is left of @p layout within @p radius of @p center.
    Layout
    within(const Layout &layout, const Point<dim> &center, double radius) const;

    /// The material at a point, where no region is a set of cells.
    unsigned int material_at(const Point<dim> &point) const;

  private:
    PointSet add(const FunctionPointer<dim> &function,
                 const std::string          &key,
                 bool                        with_edges);

    std::vector<SmoothLevelSet<dim>>              leaves;
    std::map<const Function<dim> *, unsigned int> numbers;
    Layout                                        whole;
    bool                                          uses_cells = false;
  };
} // namespace Interflux::internal

#endif
