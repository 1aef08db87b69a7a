#ifndef interflux_internal_geometry_surface_solids_h
#define interflux_internal_geometry_surface_solids_h

#include <interflux/internal/geometry/surface_pieces.h>
#include <interflux/internal/geometry/surface_tree.h>

#include <set>

namespace Interflux::internal
{
  /**
   * The region that the closed shells of a surface enclose, whichever way their
   * normals point. A shell that lies within another without touching it is a
   * cavity, a shell within that is a body again, and so on. Bodies that touch
   * or overlap are united, and so are the parts of a shell that passes through
   * itself.
   */
  class Solids
  {
  public:
    using Vector = SurfaceMesh::Vector; ///< A point.
    /// Facets by their index, as orient_shells() returns them.
    using Shells = std::vector<std::vector<unsigned int>>;

    /// The mesh must be closed, and its @p shells oriented.
    Solids(SurfaceMesh mesh, const Shells &shells);

    /// Whether @p point is in the region. May be called from several threads.
    bool encloses(const Vector &point) const;

    /**
     * The facets, or the parts of them, that have the region on one side only.
     * Their normals point out of it. Where bodies were united, the triangles do
     * not share vertices.
     */
    SurfaceMesh boundary() const;

    /// The number of shells that are cavities.
    std::size_t n_cavities() const;

    /// A point where two shells touch or cross, if there is one.
    std::optional<Vector> contact;
    /// The same for a shell within a body, which may be meant as a cavity or
    /// not.
    std::optional<Vector> doubtful_contact;

  private:
    /// One or more shells that together are closed.
    struct Hull
    {
      unsigned int              n_shells = 0; ///< Usually one.
      unsigned int              probe    = 0; ///< Its largest facet.
      std::optional<Vector>     contact;      ///< Where it meets another hull.
      std::set<unsigned int>    touched;      ///< The hulls that it meets.
      std::vector<unsigned int> containers;   ///< The hulls it lies within.
      unsigned int              depth = 0;    ///< Odd for a cavity.
    };

    FacetCutter::Triangle corners(unsigned int facet) const;
    /// Call `visit(other)` for each facet of another shell that meets @p facet.
    template <typename Visitor>
    FacetCutter cut(unsigned int facet, const Visitor &visit) const;
    /// The hulls that @p point lies within, in ascending order.
    std::vector<unsigned int> hulls_round(const Vector &point) const;
    /// +1 if only the back of a facet has the region, -1 for the front, or 0.
    int side(const Vector &point, const Vector &normal, double step) const;
    /// Whether an earlier facet lies in the same place.
    bool is_repeated(unsigned int facet, const Vector &point) const;

    void find_self_crossings();
    void form_hulls(const Shells &shells);
    void find_contacts();
    void nest_hulls();

    const SurfaceMesh         mesh;
    const FacetTree           tree;
    const double              gap;
    std::vector<unsigned int> shell_of;       ///< For each facet.
    std::vector<unsigned int> hull_of;        ///< For each shell.
    std::vector<bool>         crosses_itself; ///< For each shell.
    std::vector<Hull>         hulls;
  };
} // namespace Interflux::internal

#endif
