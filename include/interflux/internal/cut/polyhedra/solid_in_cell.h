#ifndef interflux_internal_cut_polyhedra_solid_in_cell_h
#define interflux_internal_cut_polyhedra_solid_in_cell_h

#include <interflux/internal/cut/polyhedra/cell_hull.h>
#include <interflux/internal/geometry/shapes/geometry.h>

namespace Interflux::internal
{
  /// The facets of a solid that matter to one cell.
  class SolidInCell
  {
  public:
    /// What lies of a facet in the cell, or near it.
    struct Fragment
    {
      Polygon      polygon;
      unsigned int facet = 0;
    };

    /// All arguments must outlive this object.
    SolidInCell(const Solid               &solid,
                const CellHull            &hull,
                const Geometry<3>::Solids &all);

    /// Whether no facet comes close, so that the cell lies within the solid or
    /// beyond it.
    bool is_uniform() const
    {
      return within.empty() && beside.empty();
    }

    bool is_flat() const;

    /// Points this close to a facet's face lie on it.
    double tolerance(const unsigned int facet) const
    {
      return std::max(all.precision, solid.model.face_of(facet).tolerance);
    }

    /// A level set for the solid in the cell.
    struct SmoothSurface
    {
      FunctionPointer<3> function; ///< It is not finite where it is not known.
      double             tolerance = 0, sagitta = 0;
      unsigned int       patch = 0;
    };

    /// The signed distance from the one plane or exact surface that the facets
    /// stand for, if there is one, and if it can take their place.
    std::optional<SmoothSurface> smooth_surface() const;

    /**
     * The signed distance from the facets round the cell that lie between the
     * solid and the rest of a @p domain, or null if there are none. It has
     * kinks, and serves the spaces that need one level set in each cell.
     */
    FunctionPointer<3> distance(const AlignedBox &domain) const;

    const Solid          &solid;
    std::vector<Fragment> within;
    /// Curved facets that are closer to the cell than they are to their faces.
    std::vector<Fragment> beside;
    /// The faces of the cell on which a flat face lies, as bits. Such a face is
    /// in neither list.
    unsigned int zero_faces = 0;

  private:
    /// How far a facet may lie from its face or from another body's facets for
    /// that face.
    double reach(unsigned int facet) const;

    /// 1 or -1 if the solid lies just behind a fragment or just in front, and
    /// else 0.
    int orientation(const Fragment &fragment) const;

    /// Whether a curved face nearly touches one of the cell's faces.
    bool grazes() const;

    const CellHull            &hull;
    const Geometry<3>::Solids &all;
  };
} // namespace Interflux::internal

#endif
