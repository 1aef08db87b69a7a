#ifndef interflux_internal_scans_flux_window_h
#define interflux_internal_scans_flux_window_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /**
   * A few planes of a surface with the flux at their vertices, made when they
   * are asked for and forgotten when the window moves on. A porous image has a
   * facet for every third voxel, and its whole surface would take more memory
   * than the solver does.
   *
   * Single facets carry the ripple of the voxels, so values are averaged by
   * area to the vertices. That is pass 0. Each further pass averages them over
   * the facets round each vertex, and reaches one plane further.
   *
   * A window belongs to one thread. Planes and layers count from this rank's
   * first. After the first plane they must be asked for in ascending order.
   */
  class FluxWindow
  {
  public:
    /// For each pass, what the ranks before and after add to the first and to
    /// the last plane.
    using Shared = std::vector<std::array<PlaneValues, 2>>;

    /// The planes that a window holds for this many passes.
    static constexpr Index width(const Index n_passes)
    {
      return 2 * n_passes + 1;
    }

    /// The passes on a smooth interface. Three after pass 0 spread a value over
    /// about a voxel and a half, which is the reach of the blur that made it.
    static constexpr Index smooth_passes = 4;

    /// The planes whose values a pass holds. Pass 1 runs three planes ahead of
    /// the last, and its values are read beside those of the last.
    static constexpr Index planes_per_pass = smooth_passes;

    /// A thread starts with at least this many windows' worth of planes, which
    /// bounds the share of the surface that all threads hold.
    static constexpr Index shortest_sweep = 3;

    /// Collective.
    static Shared exchange(const SurfaceFlux &flux);

    /// The arguments must outlive this object.
    FluxWindow(const SurfaceFlux &flux, const Shared &shared);

    /// Planes and layers last while the window stays within a plane of @p k.
    /// Means last until it moves on, and those of pass 0 only if it is the
    /// last.
    const Surface::Plane              &plane(Index k);
    const std::vector<Surface::Facet> &layer(Index k);
    const PlaneValues                 &means(unsigned int pass, Index k);
    const PlaneValues                 &means(const Index k)
    {
      return means(shared.size() - 1, k);
    }

  private:
    /// The work on a plane and the layer after it in one pass.
    struct Pass
    {
      bool is_started = false, has_spread = false, is_mean = false;
    };

    struct Slot
    {
      Index                       number = -1;
      Surface::Plane              plane;
      std::vector<Surface::Facet> facets;
      bool                        has_facets = false;
      std::vector<Pass>           passes;
    };

    /// The values of a plane in one pass.
    struct Place
    {
      Index       number = -1;
      PlaneValues values;
    };

    Slot &slot(Index k);

    /// The values of a plane, which start from zero.
    PlaneValues &started(unsigned int pass, Index k);

    /// Add the integrals over the facets of a layer to their vertices, once.
    void spread(unsigned int pass, Index k);

    /// The integrals over this rank's facets round the vertices of a plane.
    PlaneValues &own_sums(unsigned int pass, Index k);

    const SurfaceFlux &flux;
    const Surface     &surface;
    const Shared      &shared;
    std::vector<Slot>  slots;
    /// For each pass, the values of its latest planes.
    std::vector<std::array<Place, planes_per_pass>> places;
  };
} // namespace Interflux::internal::Scans

#endif
