#ifndef interflux_internal_geometry_surface_pieces_h
#define interflux_internal_geometry_surface_pieces_h

#include <interflux/internal/geometry/surface_mesh.h>

#include <optional>

namespace Interflux::internal
{
  /// Divides one facet into convex pieces that no other facet passes through.
  class FacetCutter
  {
  public:
    using Vector   = SurfaceMesh::Vector;   ///< A point.
    using Triangle = std::array<Vector, 3>; ///< The corners of a facet.
    using Polygon  = std::vector<Vector>;   ///< The corners of a piece.

    /// Facets that come within @p gap of each other count as touching.
    FacetCutter(const Triangle &facet, double gap);

    /// If @p other crosses or touches the facet along a line, cut there and
    /// return true.
    bool add(const Triangle &other);

    /// If @p other lies in the plane of the facet, cut along its edges.
    void add_outline(const Triangle &other);

    /// Whether the facet and @p other pass through each other, by more than the
    /// gap.
    bool is_pierced_by(const Triangle &other) const;

    /// The pieces, whose corners run the same way round as the facet's.
    std::vector<Polygon> pieces() const;

  private:
    using Segment = std::array<Vector, 2>;

    /// The part of @p segment that is at least @p least from @p origin along @p
    /// direction.
    static std::optional<Segment> clip(Segment       segment,
                                       const Vector &origin,
                                       const Vector &direction,
                                       double        least);

    /// The part of @p segment that is at least @p inset within the facet.
    std::optional<Segment> within(const Segment &segment, double inset) const;

    /// The unit vector in the facet's plane that points to the left of @p line.
    Vector left_of(const Segment &line) const;

    Triangle             facet;
    double               gap;
    Vector               normal;
    std::vector<Segment> cuts;
  };
} // namespace Interflux::internal

#endif
