#ifndef interflux_internal_output_cell_view_h
#define interflux_internal_output_cell_view_h

#include <interflux/analysis/solution.h>
#include <interflux/internal/cut/faces.h>
#include <interflux/internal/geometry/solids/convex.h>

#include <memory>

namespace Interflux::internal
{
  template <int dim>
  class RecoveredSolution;

  /**
   * What a Tessellator needs to know of one cell or one of its faces: some
   * level sets, and what their signs mean. Signs are given as bits that are set
   * for the negative ones. On a face, the level sets of the cell beyond follow
   * the cell's own.
   */
  template <int dim>
  class CellView
  {
  public:
    using Cell  = typename Solution<dim>::Cell;
    using Units = std::vector<dealii::Point<dim>>;

    /// Stands for no face, a void, or no interface.
    static constexpr unsigned int none = dealii::numbers::invalid_unsigned_int;

    /// @p solution must outlive the view.
    explicit CellView(const Solution<dim> &solution);

    /// Whether the problem has regions, whose files tell materials and
    /// interfaces apart.
    bool has_named_materials() const;

    /// The share of an interface point's weight that comes from axial symmetry.
    double sweep(const dealii::Point<dim> &point) const;

    /// The box that the files and the pictures show.
    const dealii::BoundingBox<dim> &bounds() const;

    /// This rank's cells within that.
    std::vector<Cell> shown_cells() const;

    /// Look at an owned cell, or at one of its faces_with_interfaces().
    void select(const Cell &cell, unsigned int face = none);

    std::vector<unsigned int> faces_with_interfaces() const;
    unsigned int              n_level_sets() const;
    double level(unsigned int level_set, const dealii::Point<dim> &unit) const;

    /// What a cell has in place of level sets where solids cut it, in the unit
    /// cell. All lists may be empty.
    struct Polyhedra
    {
      std::vector<std::pair<unsigned int, Polyhedron>>
        pieces; ///< With numbers as from piece().
      std::vector<std::pair<unsigned int, Polygon>>
        facets; ///< With numbers as from facet().
    };

    bool      has_polyhedra() const;
    Polyhedra polyhedra(bool with_pieces) const;

    /// A number for the piece of the cell with these @p signs near a point.
    unsigned int piece(unsigned int              signs,
                       const dealii::Point<dim> &unit) const;

    /// A piece's side, and its material's place in Summary::materials.
    std::pair<Side, unsigned int> material(unsigned int piece) const;

    std::vector<FieldValue<dim>> values(unsigned int piece,
                                        const Units &units) const;

    /// A number for the interface on the zero set of @p level_set, or on the
    /// selected face.
    unsigned int facet(unsigned int              level_set,
                       unsigned int              signs,
                       const dealii::Point<dim> &unit) const;

    std::vector<InterfacePoint<dim>> on_facet(unsigned int facet,
                                              const Units &units) const;

  private:
    /// The number of level sets in cell @p c.
    unsigned int count(unsigned int c) const;
    unsigned int part_in(unsigned int              c,
                         unsigned int              signs,
                         const dealii::Point<dim> &unit) const;

    const RecoveredSolution<dim> &solution;
    const CutGrid<dim>           &grid;
    unsigned int                  cell = 0;
    std::optional<SharedFace>     shared; ///< The selected face.
  };
} // namespace Interflux::internal

#endif
