#ifndef interflux_internal_geometry_solids_enclosure_h
#define interflux_internal_geometry_solids_enclosure_h

#include <interflux/internal/geometry/solids/facet_tree.h>
#include <interflux/internal/geometry/solids/solid_model.h>

namespace Interflux::internal
{
  /**
   * The shells of a @p mesh that a @p point lies within, in ascending order.
   * @p shell_of gives each facet's place in @p shells.
   */
  template <typename ShellOf>
  std::vector<unsigned int>
  shells_round(const Coordinates                    &point,
               const SurfaceMesh                    &mesh,
               const FacetTree                      &tree,
               const std::vector<SolidModel::Shell> &shells,
               const ShellOf                        &shell_of)
  {
    std::vector<unsigned int> crossed = tree.crossed_by_ray(point), round;
    std::sort(crossed.begin(),
              crossed.end(),
              [&](const unsigned int a, const unsigned int b) {
                return shell_of(a) < shell_of(b);
              });
    for (std::size_t k = 0; k < crossed.size();)
      {
        const unsigned int shell   = shell_of(crossed[k]);
        int                winding = 0;
        for (; k < crossed.size() && shell_of(crossed[k]) == shell; ++k)
          if (!shells[shell].is_oriented)
            winding = 1 - winding;
          else
            winding += dot(area_vector(mesh.corners(crossed[k])),
                           FacetTree::ray_direction()) > 0 ?
                         1 :
                         -1;
        if (winding != 0)
          round.push_back(shell);
      }
    return round;
  }
} // namespace Interflux::internal

#endif
