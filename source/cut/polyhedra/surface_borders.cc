#include <interflux/internal/cut/polyhedra/level_set_planes.h>
#include <interflux/internal/cut/polyhedra/surface_borders.h>

namespace Interflux::internal
{
  void SurfaceBorders::divide(
    const Polygon                                            &polygon,
    const Coordinates                                        &inward,
    const std::array<unsigned int, 2>                        &materials,
    const std::function<void(const Polygon &, unsigned int)> &visit) const
  {
    if (!geometry.has_borders())
      return visit(polygon, no_index);

    std::vector<Polygon> parts = {polygon};
    for (const CellLevelSet<3> &level_set : level_sets)
      for (const Polygon &part : std::exchange(parts, {}))
        LevelSetPlanes(level_set, shape)
          .divide(part, round_off, [&](const Polygon &piece, bool) {
            parts.push_back(piece);
          });

    for (const auto &ends : geometry.face_borders_near(bounds_of(polygon)))
      {
        const Plane across = Plane::through(
          ends[0], normalized(cross(difference(ends[1], ends[0]), inward)));
        const AlignedBox reach = AlignedBox::round(ends).grown(
          2 * geometry.solids().sagitta + 10 * geometry.solids().precision);
        for (std::size_t k = 0, count = parts.size(); k < count; ++k)
          if (reach.meets(bounds_of(parts[k])))
            if (Halves<Polygon> halves =
                  halves_of(parts[k], across, geometry.solids().precision);
                !halves.sides[0].empty() && !halves.sides[1].empty())
              {
                parts[k] = std::move(halves.sides[0]);
                parts.push_back(std::move(halves.sides[1]));
              }
      }

    for (const Polygon &part : parts)
      visit(part,
            geometry.surface_at(as_point<3>(measure_of(part).center),
                                round_off * as_point<3>(inward),
                                materials));
  }
} // namespace Interflux::internal
