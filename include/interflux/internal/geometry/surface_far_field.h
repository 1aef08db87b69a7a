#ifndef interflux_internal_geometry_surface_far_field_h
#define interflux_internal_geometry_surface_far_field_h

#include <interflux/internal/geometry/surface_distance.h>

#include <atomic>

namespace Interflux::internal
{
  /**
   * A signed distance that is exact near the surface and interpolated far from
   * it. Far away, many facets are almost equally near and a search is slow,
   * while only the sign and the rough size matter.
   *
   * A point uses the coarsest of several lattices whose spacing is below a
   * third of its distance, and neighbouring levels are blended. Within 3/64 of
   * the surface's longest extent the value is exact. Nodes are computed on
   * first use, from any thread; the values do not depend on the order of calls.
   */
  class FarField
  {
  public:
    /// Keeps a reference to @p exact. @p bounds is the box round the surface.
    FarField(const SurfaceDistance                    &exact,
             const std::array<SurfaceMesh::Vector, 2> &bounds);

    /// Negative inside.
    double value(const SurfaceMesh::Vector &point) const;

  private:
    struct Node
    {
      std::atomic<bool>                  known;
      std::atomic<double>                value;
      std::array<std::atomic<double>, 3> gradient;
    };

    struct Lattice
    {
      double                     spacing;
      SurfaceMesh::Vector        origin;
      std::array<std::size_t, 3> extent;
      mutable std::vector<Node>  nodes;
    };

    /// Zero outside the lattice.
    double interpolate(const Lattice             &lattice,
                       const SurfaceMesh::Vector &point) const;

    const SurfaceDistance &exact;
    std::vector<Lattice>   lattices; ///< From coarse to fine.
  };
} // namespace Interflux::internal

#endif
