#ifndef interflux_internal_scans_walls_h
#define interflux_internal_scans_walls_h

#include <interflux/internal/scans/linearization.h>
#include <interflux/internal/scans/selection.h>

namespace Interflux::internal::Scans
{
  /// The piece of a void's skin that crosses one face of a voxel that conducts.
  struct Wall
  {
    Index        voxel;
    unsigned int axis;
    int          sign;     ///< Of the step along that axis into the void.
    Crossing     crossing; ///< As seen from the voxel.
  };

  Wall wall_of(const Microstructure &microstructure,
               Index                 voxel,
               unsigned int          axis,
               int                   sign);

  /// Where the skin crosses the line between the two centres. The site of a
  /// wall in the halo is moved into the image.
  Site site_of(const Microstructure &microstructure, const Wall &wall);

  /// What the links along a slanted interface gain also eases the flux towards
  /// it, as if a layer of the material were missing.
  struct GainedLayer
  {
    double of_voxel; ///< The resistance of one voxel along the normal, for a
                     ///< unit of area.
    double
      share; ///< Of that, which the layer has if nothing passes the interface.
  };

  GainedLayer gained_layer(const Microstructure &microstructure,
                           const Vector3        &conductivity,
                           Float4                normal);

  /**
   * The flux out through a Wall, in Network::unit.
   *
   * The wall has the area a = A |n·e| of its facet in the Surface, and lies at
   * the share θ of the edge h. A prescribed flux is multiplied by a. A transfer
   * with the coefficient k is in series with the material up to the wall,
   *
   *     1 / link = θ h / (β A) + 1 / (k a),
   *
   * and a prescribed value is the limit of an infinite k. What the links beside
   * a slanted wall have gained for the flux along it also eases the flux
   * towards it, and 1 / k gives that resistance back.
   */
  struct WallTerm
  {
    /// A law is linearised about the voxel's @p u, with differences on some @p
    /// scale.
    WallTerm(const Network   &network,
             const Wall      &wall,
             const Condition &condition,
             double           u     = 0,
             double           scale = 0);

    double flux(const double u) const
    {
      return link * (u - ambient) + prescribed;
    }

    double link = 0, ambient = 0, prescribed = 0;
    /// The relative change of the flux over that of the area: 1 for a
    /// prescribed flux, and 0 for a prescribed value.
    double area_share = 1;
    double lost =
      0; ///< The resistance that is given back, in the problem's units.
  };

  LawPoint law_point_on_wall(const LawOfU  &law,
                             const Network &network,
                             const Wall    &wall);

  /**
   * Collective: by material, the flux through the skin of a void that the
   * voxels may miss where it meets a face with a prescribed value.
   *
   * There the flux starts from its law's for that value, and falls off over β /
   * k. Over a voxel's edge h it adds up to log(1 + x) / x of that start, where
   * x = π k h / (2 β). The error is how far a wall's own flux is from this.
   */
  std::vector<double> corner_errors(const Network            &network,
                                    const Loads              &loads,
                                    const LargeArray<double> &u,
                                    double                    range);

  /// A choice among the skins that have a condition.
  enum class Walls
  {
    all,
    with_laws,
    without_laws
  };

  /// Call `work(wall, boundary)` for the walls of the voxels in a @p row, on
  /// the skins that are @p wanted by their conditions in some @p loads.
  template <typename Work>
  void for_walls(const Network &network,
                 const Row     &row,
                 const Loads   &loads,
                 const Walls    wanted,
                 const Work    &work)
  {
    const auto is_wanted = [&](const MaterialIndex m) {
      return network.laws[m].skin &&
             (wanted == Walls::all ||
              (wanted == Walls::with_laws) ==
                static_cast<bool>(loads.conditions[first_skin + m].law));
    };
    bool has_any = false;
    for (unsigned int m = 0; m < network.laws.n_materials(); ++m)
      has_any = has_any || is_wanted(m);

    const Slab               &slab     = network.slab;
    const std::uint8_t *const conducts = &network.conducts(row.start);
    for (unsigned int face = 0; face < 2 * slab.grid.dim && has_any; ++face)
      {
        const Index step = slab.outward(face);
        for_selected(
          slab.grid.extent[0],
          [=](const Index x) { return conducts[x] > conducts[x + step]; },
          [&](const Index x) {
            const Index i = row.start + x;
            if (const MaterialIndex m =
                  network.microstructure.material(i + step);
                is_wanted(m))
              work(
                wall_of(
                  network.microstructure, i, face / 2, face % 2 == 0 ? -1 : 1),
                first_skin + m);
          });
      }
  }
} // namespace Interflux::internal::Scans

#endif
