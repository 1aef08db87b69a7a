#ifndef interflux_internal_geometry_cut_grid_h
#define interflux_internal_geometry_cut_grid_h

#include <interflux/internal/geometry/cut_quadrature.h>

#include <deal.II/base/bounding_box.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <atomic>

namespace Interflux::internal
{
  /// Marks a missing entry in a table of indices.
  inline constexpr unsigned int no_index = numbers::invalid_unsigned_int;

  /// A cell that the interface passes through.
  template <int dim>
  struct CutCell : CutRules<dim>
  {
    unsigned int      cell = 0; ///< Its index in the CutGrid.
    CellLevelSet<dim> level_set;
    Point<dim>        centroid;    ///< Of its piece of the interface.
    double            measure = 0; ///< Likewise.
    /// How far the user's interface is from this one, in cells.
    double geometry_error = 0;
  };

  /**
   * A triangulation cut by a level set: which side each cell is on, and the
   * quadrature of the cut ones. Cells are numbered from zero, owned ones first.
   */
  template <int dim>
  class CutGrid
  {
  public:
    using Cell = typename Triangulation<dim>::active_cell_iterator;

    struct Options
    {
      unsigned int degree = 1; ///< Of the space for u.
      /// The level set has detail at this scale. Zero if it is not known.
      double detail = 0;
      /// Whether to cut the ghost cells too, for terms on faces.
      bool with_ghosts = false;
    };

    /// Collective. @p level_set may be null.
    CutGrid(const Triangulation<dim> &triangulation,
            const Function<dim>      *level_set,
            const Options            &options);

    bool is_cut(const unsigned int cell) const
    {
      return cut_index[cell] != no_index;
    }

    bool has_side(const unsigned int cell, const Side side) const
    {
      return is_cut(cell) || uncut_side[cell] == side;
    }

    const CutCell<dim> &cut(const unsigned int cell) const
    {
      return cut_cells[cut_index[cell]];
    }

    /// The side of a point in a cell.
    Side side_at(const unsigned int cell, const Point<dim> &unit) const
    {
      return is_cut(cell) ? cut(cell).level_set.side(unit) : uncut_side[cell];
    }

    /// The rule on one side's part of a cell that has this side.
    const Rule<dim> &rule(const unsigned int cell, const Side side) const
    {
      return is_cut(cell) ? cut(cell).volume[side] : whole_cell;
    }

    /// The rules on the inside and the outside part of a face.
    std::array<std::vector<SurfacePoint<dim>>, 2>
    face_rules(unsigned int        cell,
               unsigned int        face,
               CutQuadrature<dim> &quadrature) const;

    /// Whether both sides have a part of a face.
    bool is_cut_face(const unsigned int  cell,
                     const unsigned int  face,
                     CutQuadrature<dim> &quadrature) const
    {
      const auto parts = face_rules(cell, face, quadrature);
      return !parts[inside].empty() && !parts[outside].empty();
    }

    /// The number of a triangulation's cell, or no_index.
    unsigned int
    index_of(const typename Triangulation<dim>::cell_iterator &cell) const
    {
      return index_by_active_cell[cell->active_cell_index()];
    }

    const Triangulation<dim> &triangulation;
    const MPI_Comm            communicator;
    const Options             options;
    const Rule<dim>           whole_cell;

    std::vector<Cell>           cells;
    std::vector<CellShape<dim>> shapes;
    std::vector<Side>           uncut_side;
    std::vector<unsigned int>   cut_index;
    std::vector<CutCell<dim>>   cut_cells;
    unsigned int                n_owned = 0, n_owned_cut = 0;

    /// Owned cells that hold a piece of interface which the polynomial misses.
    std::vector<unsigned int> cells_with_hidden_features;

    // These are the same on all ranks.
    BoundingBox<dim> bounds;
    double           diameter          = 0; ///< The longest side of the bounds.
    double           interface_measure = 0;
    /// The mean size of the cells along the interface, or of all without one.
    double cell_size = 0;

    bool has_interface() const
    {
      return interface_measure > 0;
    }

    /// Whether the triangulation has changed since, which voids all of this.
    bool is_stale() const
    {
      return has_changed;
    }

  private:
    void find_shapes();
    void cut_by(const Function<dim> &level_set);
    void check_signs() const;
    void measure_interface();

    std::vector<unsigned int> index_by_active_cell;
    std::atomic<bool> has_negative_values = false, has_zero_cell = false;
    bool              has_changed = false;
    boost::signals2::scoped_connection on_change;
  };
} // namespace Interflux::internal

#endif
