#ifndef interflux_tests_geometry_measured_part_h
#define interflux_tests_geometry_measured_part_h

#include <interflux/geometry/part_file.h>
#include <interflux/internal/cut/cut_grid.h>

#include <deal.II/grid/grid_generator.h>

namespace Interflux::tests
{
  /// The volume of a part and the area of its skin, as a grid integrates them.
  struct MeasuredPart
  {
    /// The grid has so many @p cells along each axis, and follows none of the
    /// part's faces.
    MeasuredPart(const FunctionPointer<3> &region, const unsigned int cells)
      : region(region)
    {
      using namespace internal;
      const AlignedBox bounds = dynamic_cast<const Solid &>(*region).bounds;
      const double     size   = bounds.longest_side();
      Triangulation<3> triangulation;
      GridGenerator::subdivided_hyper_rectangle(
        triangulation,
        {cells, cells, cells},
        as_point<3>(moved(bounds.lower, -size, {0.031, 0.017, 0.043})),
        as_point<3>(moved(bounds.upper, size, {0.011, 0.037, 0.023})));
      Problem<3> problem;
      problem.level_set            = region;
      problem.outside.conductivity = constant<3>(0);
      const CutGrid<3> grid(triangulation, problem, {});
      area = grid.interface_measure();
      for (const Part part : grid.owned_parts())
        for (const UnitPoint<3> &q : grid.rule(part))
          volume += grid.volume(part, q);
    }

    FunctionPointer<3> region;
    double             volume = 0, area = 0;
  };
} // namespace Interflux::tests

#endif
