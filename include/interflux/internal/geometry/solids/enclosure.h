#ifndef interflux_internal_geometry_solids_enclosure_h
#define interflux_internal_geometry_solids_enclosure_h

#include <interflux/internal/geometry/solids/facet_tree.h>
#include <interflux/internal/geometry/solids/solid_model.h>

#include <map>

namespace Interflux::internal
{
  /// How often each shell of a mesh winds round a point, counted along a path
  /// from afar.
  class Windings
  {
  public:
    /// Add the facets that the path has @p crossed on a stretch against this
    /// @p direction. @p shell_of gives each facet's shell.
    template <typename ShellOf>
    void add(const std::vector<unsigned int> &crossed,
             const Coordinates               &direction,
             const SurfaceMesh               &mesh,
             const ShellOf                   &shell_of)
    {
      for (const unsigned int facet : crossed)
        counts[shell_of(facet)] +=
          dot(area_vector(mesh.corners(facet)), direction) > 0 ? 1 : -1;
    }

    /// Those of the @p shells that the point lies within, in ascending order.
    std::vector<unsigned int>
    round(const std::vector<SolidModel::Shell> &shells) const
    {
      std::vector<unsigned int> found;
      for (const auto &[shell, count] : counts)
        if (shells[shell].is_oriented ? count != 0 : count % 2 != 0)
          found.push_back(shell);
      return found;
    }

  private:
    std::map<unsigned int, int> counts;
  };

  /// The @p shells of a @p mesh that a @p point lies within, in ascending
  /// order.
  template <typename ShellOf>
  std::vector<unsigned int>
  shells_round(const Coordinates                    &point,
               const SurfaceMesh                    &mesh,
               const FacetTree                      &tree,
               const std::vector<SolidModel::Shell> &shells,
               const ShellOf                        &shell_of)
  {
    Windings windings;
    windings.add(
      tree.crossed_by_ray(point), FacetTree::ray_direction(), mesh, shell_of);
    return windings.round(shells);
  }
} // namespace Interflux::internal

#endif
