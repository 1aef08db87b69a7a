#ifndef interflux_internal_cut_cut_grid_h
#define interflux_internal_cut_cut_grid_h

#include <interflux/internal/cut/cell_cutter.h>

#include <boost/range/irange.hpp>

namespace Interflux::internal
{
  /// Consecutive numbers.
  using IndexRange = boost::integer_range<unsigned int>;

  /// The cells that solids cut in one grid, for the next grid of the same
  /// problem and options.
  template <int dim>
  using CutMemory = std::map<CellId, CellContent<dim>>;

  /**
   * A triangulation that the regions of a Problem have cut into parts and
   * facets.
   *
   * A part is one connected piece of one material in one cell, and carries a
   * polynomial. Voids have no parts. A facet is a smooth piece of interface,
   * within a cell or on a face between two. A seam is a facet between two zones
   * of one material: it joins their parts, and is in no result. Cells and parts
   * are numbered from zero, owned ones first, and include the ghosts. Each
   * facet is known to one rank.
   */
  template <int dim>
  class CutGrid
  {
    /// It comes first, since the public members refer to it.
    Materials<dim> own_materials;

  public:
    using Cell = typename Triangulation<dim>::active_cell_iterator;

    /// Collective. A @p memory spares the cells in it, and then holds this
    /// grid's.
    CutGrid(const Triangulation<dim> &triangulation,
            const Problem<dim>       &problem,
            const CutOptions         &options,
            CutMemory<dim>           *memory = nullptr);

    /// @name Cells
    /// @{
    unsigned int n_cells() const
    {
      return cells.size();
    }
    unsigned int n_owned_cells() const
    {
      return n_owned;
    }
    const Cell &cell(const unsigned int c) const
    {
      return cells[c];
    }
    const CellShape<dim> &shape(const unsigned int c) const
    {
      return shapes[c];
    }

    /// The number of an active cell, or no_index.
    unsigned int
    index_of(const typename Triangulation<dim>::cell_iterator &cell) const
    {
      return index_by_active_cell[cell->active_cell_index()];
    }

    bool is_cut(const unsigned int c) const
    {
      return contents[c].cut != no_index;
    }
    const CutCell<dim> &cut(const unsigned int c) const
    {
      AssertIndexRange(contents[c].cut, cut_cells.size());
      return cut_cells[contents[c].cut];
    }

    bool is_polyhedral(const unsigned int c) const
    {
      return is_cut(c) && cut(c).partition;
    }

    /// The level sets that part the named surfaces in a cell.
    const std::vector<CellLevelSet<dim>> &borders(unsigned int c) const;

    /// Whether a cell belongs to the exterior.
    bool is_far(const unsigned int c) const
    {
      return exterior && exterior->depth(shapes[c].center()) > 0;
    }

    /// Whether a level set comes close to the cell.
    bool is_near_interface(const unsigned int c) const
    {
      return contents[c].is_near;
    }

    /// Whether a level set vanishes on a face.
    bool is_zero_face(const unsigned int c, const unsigned int face) const
    {
      return (contents[c].zero_faces >> face & 1U) != 0;
    }

    /// The zone of one of a cell's pieces, or else its material, voids
    /// included. An uncut cell has piece 0.
    unsigned int zone_of(const unsigned int c, const unsigned int piece) const
    {
      return is_cut(c) ? cut(c).pieces[piece].material : contents[c].material;
    }
    unsigned int material_of(const unsigned int c,
                             const unsigned int piece) const
    {
      return materials.owner(zone_of(c, piece));
    }

    unsigned int piece_at(const unsigned int c, const Point<dim> &unit) const
    {
      return is_cut(c) ? cut(c).piece_at(shapes[c], unit) : 0;
    }

    /// The owned cells that have a facet, in order.
    const std::vector<unsigned int> &cells_with_facets() const
    {
      return with_facets;
    }

    /// Owned cells that hold a piece of interface which the polynomials miss.
    const std::vector<unsigned int> &cells_with_hidden_features() const
    {
      return hidden;
    }

    /// @}

    /// @name Parts
    /// @{
    unsigned int n_parts() const
    {
      return part_cells.size();
    }
    IndexRange owned_parts() const
    {
      return {0, first_part[n_owned]};
    }
    IndexRange parts(const unsigned int c) const
    {
      return {first_part[c], first_part[c + 1]};
    }

    /// The part of a piece, or no_index in a void.
    Part part(const unsigned int c, const unsigned int piece) const
    {
      return piece < parts(c).size() ? first_part[c] + piece : no_index;
    }
    Part part_at(const unsigned int c, const Point<dim> &unit) const
    {
      return part(c, piece_at(c, unit));
    }

    /// Whether a point of its cell lies in the @p part.
    bool holds(const Part part, const Point<dim> &unit) const
    {
      return part_at(cell_of(part), unit) == part;
    }

    unsigned int cell_of(const Part part) const
    {
      AssertIndexRange(part, n_parts());
      return part_cells[part];
    }
    const CellShape<dim> &shape_of(const Part part) const
    {
      return shapes[cell_of(part)];
    }
    bool is_whole(const Part part) const
    {
      return !is_cut(cell_of(part));
    }
    unsigned int material_of(const Part part) const
    {
      return material_of(cell_of(part), piece_of(part));
    }
    unsigned int zone_of(const Part part) const
    {
      return zone_of(cell_of(part), piece_of(part));
    }
    const Coefficients<dim> &coefficients(const Part part) const
    {
      return materials[zone_of(part)];
    }
    const Rule<dim> &rule(const Part part) const
    {
      return is_whole(part) ? whole_cell :
                              cut(cell_of(part)).pieces[piece_of(part)].rule;
    }

    /// Its share of the unit cell.
    double fraction(const Part part) const
    {
      return is_whole(part) ?
               1 :
               cut(cell_of(part)).pieces[piece_of(part)].fraction;
    }

    /// A number for it that is the same on all ranks, and exact as a double.
    double global_number(const Part part) const
    {
      return 65536. * cells[cell_of(part)]->global_active_cell_index() +
             piece_of(part);
    }

    /// The rules on a face for each of a cell's pieces, voids included.
    std::vector<SurfaceRule<dim>>
    face_rules(unsigned int              c,
               unsigned int              face,
               const CutQuadrature<dim> &quadrature) const;

    /// Whether several pieces have a share of a face.
    bool is_cut_face(unsigned int              c,
                     unsigned int              face,
                     const CutQuadrature<dim> &quadrature) const;
    /// @}

    /// @name Facets
    /// @{
    /// This rank's, in the order of their cells.
    const std::vector<Facet<dim>> &facets() const
    {
      return facet_list;
    }

    /// Whether a facet counts for the measures, the peaks and the pictures.
    /// Seams and those in the exterior do not.
    bool is_shown(const Facet<dim> &facet) const
    {
      return !facet.is_seam() && !is_far(facet.cell);
    }

    /// The numbers of those of an owned cell.
    IndexRange facets_of(unsigned int c) const;

    /**
     * The point of a facet's surface that is closest to a point of its cell,
     * with the facet's normal. Its weight is one if it lies on the facet
     * itself, and else zero.
     */
    SurfacePoint<dim> project(const Facet<dim> &facet,
                              const Point<dim> &unit) const;

    /// The facet's normal at a point of its surface, or zero where it has none.
    Tensor<1, dim> normal(const Facet<dim> &facet,
                          const Point<dim> &unit) const;

    /// A point of a facet in the unit cell of one side's part.
    Point<dim> unit_point(const Facet<dim>        &facet,
                          Side                     side,
                          const SurfacePoint<dim> &q) const;

    /// The pairs of materials that touch on any rank, as inside and outside.
    const std::vector<std::array<unsigned int, 2>> &interfaces() const
    {
      return pairs;
    }

    /// @}

    /// @name The same on all ranks
    /// @{
    /// The box round all cells but those of the exterior.
    const BoundingBox<dim> &bounds() const
    {
      return box;
    }

    /// The longest side of the bounds.
    double diameter() const
    {
      return longest_side;
    }
    /// The size of the coordinates, which sets their round-off.
    double reach() const
    {
      return longest_side + box.center().norm();
    }
    /// Likewise in a cell, which may lie in the exterior.
    double reach(const unsigned int c) const
    {
      return reach() + (exterior ? exterior->depth(shapes[c].center()) : 0);
    }
    double interface_measure() const
    {
      return measure;
    }
    bool has_interface() const
    {
      return measure > 0;
    }

    /// Whether u has a gradient at infinity.
    bool has_far_field() const
    {
      return exterior && exterior->gradient.norm() > 0;
    }

    /// The mean size of the cells along the interface, or of all without one.
    double cell_size() const
    {
      return mean_size;
    }

    /// @}

    /// @name Axial symmetry
    /// The rules and measures above are those of the plane.
    /// @{

    /// What turns a measure at a point into that of the body.
    double sweep(const Point<dim> &point) const
    {
      return is_axial ? 2 * numbers::PI * std::max(point[0], 0.) : 1;
    }

    /// A rule with the weights of the body.
    SurfaceRule<dim> swept(SurfaceRule<dim> rule) const
    {
      for (SurfacePoint<dim> &q : rule)
        q.weight *= sweep(q.point);
      return rule;
    }

    /// The body's volume for a point of a part's rule.
    double volume(const Part part, const UnitPoint<dim> &q) const
    {
      const MappedPoint<dim> at = shape_of(part).map(q.unit);
      return q.weight * at.volume * sweep(at.point);
    }

    /// The volume of the body that fills the bounds.
    double box_volume() const
    {
      return box.volume() * sweep(box.center());
    }

    bool is_on_axis(const unsigned int c, const unsigned int face) const
    {
      return is_axial &&
             cells[c]->face(face)->center()[0] < 1e-9 * longest_side;
    }

    /// @}

    /// Whether the triangulation has changed since, which voids all of this.
    bool is_stale() const
    {
      return has_changed;
    }

    const Triangulation<dim>          &triangulation;
    const MPI_Comm                     communicator;
    const CutOptions                   options;
    const bool                         is_axial;
    const std::optional<Exterior<dim>> exterior;
    const Materials<dim>              &materials = own_materials;
    const Geometry<dim>                geometry;
    const Rule<dim>                    whole_cell;

  private:
    struct Content
    {
      unsigned int  material = outside, cut = no_index;
      unsigned char zero_faces = 0;
      bool          is_near    = false;
    };

    unsigned int piece_of(const Part part) const
    {
      return part - first_part[cell_of(part)];
    }

    void find_shapes();
    void cut_cells_by_regions();
    void cut_range(CellCutter<dim> &cutter,
                   const Layout    &layout,
                   std::size_t      begin,
                   std::size_t      end,
                   std::mutex      &mutex);
    void number_parts();
    void complete_facets();
    void spread_powers();

    CutMemory<dim>              remembered; ///< Only while the cells are cut.
    CutMemory<dim>             *memory;
    std::vector<Cell>           cells;
    unsigned int                n_owned = 0;
    std::vector<unsigned int>   index_by_active_cell;
    std::vector<CellShape<dim>> shapes;
    std::vector<Content>        contents;
    std::vector<CutCell<dim>>   cut_cells;
    std::map<unsigned int, std::vector<CellLevelSet<dim>>> borders_by_cell;
    std::vector<unsigned int> first_part, part_cells, with_facets, hidden;
    std::vector<Facet<dim>>   facet_list;
    std::vector<std::array<unsigned int, 2>> pairs;
    BoundingBox<dim>                         box;
    double longest_side = 0, measure = 0, mean_size = 0;
    bool   has_changed = false;
    boost::signals2::scoped_connection on_change;
  };
} // namespace Interflux::internal

#endif
