#ifndef interflux_internal_cut_polyhedra_tile_h
#define interflux_internal_cut_polyhedra_tile_h

#include <interflux/internal/geometry/solids/convex.h>

namespace Interflux::internal
{
  /// A flat polygon that stands for a piece of a surface.
  struct Tile
  {
    /// A tile of a flat surface.
    static Tile flat(const Polygon &corners, const Coordinates &normal)
    {
      return {corners, Polygon(corners.size(), normal)};
    }

    /// The point of the tile that is closest to another, and the normal there.
    struct Foot
    {
      Coordinates point{}, normal{};
      double      distance = AlignedBox::unbounded;
    };

    Foot foot_of(const Coordinates &point) const
    {
      Foot foot;
      for (std::size_t k = 2; k < corners.size(); ++k)
        {
          const Triangle triangle = {corners[0], corners[k - 1], corners[k]};
          if (const ClosestPoint closest(triangle, point);
              closest.distance < foot.distance)
            foot = {
              combination(triangle, closest.weights),
              normalized(combination({normals[0], normals[k - 1], normals[k]},
                                     closest.weights)),
              closest.distance};
        }
      return foot;
    }

    Polygon corners;
    Polygon normals; ///< Of the surface, at the corners.
    /// Whether its area is that of its projection onto the surface.
    bool is_projected = false;
  };
} // namespace Interflux::internal

#endif
