#include <interflux/internal/cut/polyhedra/films.h>

namespace Interflux::internal
{
  namespace
  {
    /// A curved surface as it is seen from a point.
    struct Wall
    {
      unsigned int level_set = 0,
                   number    = 0; ///< In the layout, and in the Geometry.
      Coordinates direction{};    ///< Towards it, along its normal.
      double      distance = 0, sagitta = 0;
      /// The signed distance along that direction to the exact surface, if it
      /// is known.
      std::optional<double> exact = {};
    };

    /// Add the nearest facet of each shell of a solid, if it is curved and
    /// within @p reach.
    void add_walls(const CellSurfaces &surfaces,
                   const unsigned int  s,
                   const Coordinates  &point,
                   const double        reach,
                   std::vector<Wall>  &walls)
    {
      const SolidInCell &near  = *surfaces.solids[s];
      const SolidModel  &model = near.solid.model;
      std::map<unsigned int, std::pair<double, unsigned int>> nearest;
      for (const unsigned int facet :
           near.solid.tree.meeting(AlignedBox{point, point}.grown(reach)))
        if (const SolidModel::Face &face = model.face_of(facet); !face.plane)
          {
            const std::pair<double, unsigned int> found(
              ClosestPoint(model.mesh.corners(facet), point).distance, facet);
            auto &best = nearest.emplace(face.shell, found).first->second;
            best       = std::min(best, found);
          }

      for (const auto &[shell, found] : nearest)
        {
          const auto [distance, facet] = found;
          const Triangle corners       = model.mesh.corners(facet);
          const Plane    plane =
            Plane::through(corners[0], normalized(area_vector(corners)));
          Wall &wall = walls.emplace_back(
            Wall{CellSurfaces::first_solid + s,
                 surfaces.solid_numbers[s],
                 scaled(plane.height(point) > 0 ? -1 : 1, plane.normal),
                 distance,
                 model.facets[facet].sagitta + near.tolerance(facet)});
          if (const auto &surface = model.face_of(facet).surface)
            if (const std::optional<Plane> tangent =
                  surface->tangent_plane(point, model.facets[facet].parameters))
              wall.exact =
                std::copysign(1., -dot(tangent->normal, wall.direction)) *
                tangent->height(point);
        }
    }
  } // namespace

  std::optional<FilmRepair> repair_of_film(const CellSurfaces &surfaces,
                                           const Coordinates  &point,
                                           const unsigned int  signs,
                                           const double        formula_sagitta,
                                           const double        reach)
  {
    // The sagitta of a mesh's facet is an estimate.
    constexpr double  safety = 1.5;
    std::vector<Wall> walls;
    for (unsigned int s = 0; s < surfaces.solids.size(); ++s)
      add_walls(surfaces, s, point, 2 * safety * reach, walls);
    for (unsigned int k = 0; k < surfaces.formulas.size() && !walls.empty();
         ++k)
      {
        const Jet<3> jet   = surfaces.formulas[k].jet(point);
        const double slope = jet.gradient.norm(),
                     sign  = (signs >> k & 1U) != 0 ? 1 : -1;
        walls.push_back({k,
                         surfaces.formula_numbers[k],
                         scaled(sign / slope, coordinates_of(jet.gradient)),
                         std::abs(jet.value) / slope,
                         formula_sagitta});
      }

    for (std::size_t i = 0; i < walls.size(); ++i)
      for (std::size_t j = 0; j < i; ++j)
        {
          const Wall  &a = walls[i], &b = walls[j];
          const double width = a.sagitta + b.sagitta;
          // Two exact surfaces tell by themselves whether they are one.
          if (dot(a.direction, b.direction) < -std::cos(sharp_angle) &&
              a.distance + b.distance < safety * width &&
              b.level_set >= CellSurfaces::first_solid &&
              !(a.exact && b.exact &&
                std::abs(*a.exact + *b.exact) > width / 20))
            {
              // A formula's planes are coarser than the facets of an exact
              // surface.
              const bool is_a_formula = a.level_set < CellSurfaces::first_solid;
              return FilmRepair{
                a.number < b.number || (is_a_formula && b.exact) ? a.level_set :
                                                                   b.level_set,
                a.number == b.number};
            }
        }
    return {};
  }
} // namespace Interflux::internal
