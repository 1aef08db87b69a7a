#ifndef interflux_internal_output_cell_view_h
#define interflux_internal_output_cell_view_h

#include <interflux/analysis/solution.h>
#include <interflux/internal/geometry/solids/convex.h>

#include <memory>

namespace Interflux::internal
{
  /**
   * What a Tessellator needs to know of one cell or one of its faces: some
   * level sets, and what their signs mean. Signs are given as bits that are set
   * for the negative ones. The library's own solutions show all their
   * materials, and any other Solution its two sides.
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
    static std::unique_ptr<CellView> of(const Solution<dim> &solution);

    virtual ~CellView() = default;

    /// Whether the problem has regions, whose files tell materials and
    /// interfaces apart.
    virtual bool has_named_materials() const = 0;

    /// The share of an interface point's weight that comes from axial symmetry.
    virtual double sweep(const dealii::Point<dim> & /*point*/) const
    {
      return 1;
    }

    /// Look at an owned cell, or at one of its faces_with_interfaces().
    virtual void select(const Cell &cell, unsigned int face = none) = 0;

    virtual std::vector<unsigned int> faces_with_interfaces() const = 0;
    virtual unsigned int              n_level_sets() const          = 0;
    virtual double                    level(unsigned int              level_set,
                                            const dealii::Point<dim> &unit) const = 0;

    /// What a cell has in place of level sets where solids cut it, in the unit
    /// cell. All lists may be empty.
    struct Polyhedra
    {
      std::vector<std::pair<unsigned int, Polyhedron>>
        pieces; ///< With numbers as from piece().
      std::vector<std::pair<unsigned int, Polygon>>
        facets; ///< With numbers as from facet().
    };

    virtual bool has_polyhedra() const
    {
      return false;
    }
    virtual Polyhedra polyhedra(bool /*with_pieces*/) const
    {
      return {};
    }

    /// A number for the piece of the cell with these @p signs near a point.
    virtual unsigned int piece(unsigned int              signs,
                               const dealii::Point<dim> &unit) const = 0;

    /// A piece's side, and its material's place in Summary::materials.
    virtual std::pair<Side, unsigned int>
    material(unsigned int piece) const = 0;

    virtual std::vector<FieldValue<dim>> values(unsigned int piece,
                                                const Units &units) const = 0;

    /// A number for the interface on the zero set of @p level_set, or on the
    /// selected face.
    virtual unsigned int facet(unsigned int              level_set,
                               unsigned int              signs,
                               const dealii::Point<dim> &unit) const = 0;

    virtual std::vector<InterfacePoint<dim>>
    on_facet(unsigned int facet, const Units &units) const = 0;
  };
} // namespace Interflux::internal

#endif
