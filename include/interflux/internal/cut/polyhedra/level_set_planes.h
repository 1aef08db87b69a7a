#ifndef interflux_internal_cut_polyhedra_level_set_planes_h
#define interflux_internal_cut_polyhedra_level_set_planes_h

#include <interflux/internal/cut/cell_level_set.h>
#include <interflux/internal/geometry/solids/convex.h>

namespace Interflux::internal
{
  /**
   * Replaces the zero set of a cell's level set by planes, in polygons and
   * polyhedra that are small enough. A plane is exact. A curved zero set gets
   * planes that lie as much on one side of it as on the other, so that volumes
   * and areas err by the fourth power of the angle between them.
   */
  class LevelSetPlanes
  {
  public:
    /// Both arguments must outlive this object.
    LevelSetPlanes(const CellLevelSet<3> &level_set, const CellShape<3> &shape)
      : level_set(level_set)
      , shape(shape)
    {}

    /// What to do with a polygon or a polyhedron.
    struct Verdict
    {
      enum Kind
      {
        negative, ///< The level set is negative in all of it.
        positive,
        divided,  ///< It is negative behind the plane, and positive in front.
        too_large ///< The halves on the sides of the plane need verdicts of
                  ///< their own.
      };
      Kind   kind    = positive;
      Plane  plane   = {};
      double sagitta = 0; ///< How far a dividing plane is from the zero set.
    };

    template <typename Convex>
    Verdict judge(const Convex &convex) const;

    /// Call `visit(part, is_negative)` for parts that fill a @p polygon.
    void divide(const Polygon                                    &polygon,
                double                                            round_off,
                const std::function<void(const Polygon &, bool)> &visit) const;

    /// The value, and the gradient in space.
    Jet<3> jet(const Coordinates &point) const;

  private:
    double value(const Coordinates &point) const;

    /// The mean value over a segment or a polygon, by a rule of second degree.
    double mean_over(const Polygon &section) const;

    const CellLevelSet<3> &level_set;
    const CellShape<3>    &shape;
  };
} // namespace Interflux::internal

#endif
