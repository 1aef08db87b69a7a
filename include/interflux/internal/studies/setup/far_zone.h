#ifndef interflux_internal_studies_setup_far_zone_h
#define interflux_internal_studies_setup_far_zone_h

#include <interflux/internal/geometry/open_box.h>
#include <interflux/internal/geometry/shapes/geometry.h>

namespace Interflux::internal
{
  /// What goes on for ever beyond the open faces of a box, found by sampling it
  /// far away.
  template <int dim>
  class FarZone
  {
  public:
    /// The arguments must outlive it.
    FarZone(const Problem<dim> &problem,
            const Box<dim>     &box,
            const Layers<dim>  &layers);

    /// How the endless materials and boundaries bring u to its far value.
    struct Settling
    {
      /// Whether a wall, a void or a reaction takes up all flux.
      bool   is_grounded  = false;
      bool   has_terminal = false; ///< Whether one of those is a terminal.
      double length       = 0;     ///< The longest over which they do that.
      double diffusivity  = 0;     ///< The largest.
    };

    /// Beyond face f, u tends to @p values[f]. Throws InputError if in time it
    /// does not start from there.
    Settling settling(const std::array<double, 2 * dim> &values,
                      const Settings                    &settings) const;

    const Materials<dim> materials;
    const Geometry<dim>  geometry;

    /// For each axis, the coordinates of the planes across it that go on for
    /// ever, in rising order.
    std::array<std::vector<double>, dim> planes;

  private:
    /// A point beyond an open face.
    struct Sample
    {
      Point<dim>                point;
      unsigned int              face = 0;
      std::vector<unsigned int> walls =
        {}; ///< The closed faces that it lies on.
    };

    /// The far ones among all combinations of the ends of the axes, their
    /// middles, and some @p more coordinates.
    std::vector<Sample>
    samples(const std::array<std::vector<double>, dim> &more) const;

    /// A step that leaves a plane at this @p coordinate.
    double step_at(double coordinate) const;

    const Problem<dim> &problem;
    const Box<dim>      box;
    const Layers<dim>  &layers;
  };
} // namespace Interflux::internal

#endif
