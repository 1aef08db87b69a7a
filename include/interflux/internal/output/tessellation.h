#ifndef interflux_internal_output_tessellation_h
#define interflux_internal_output_tessellation_h

#include <interflux/analysis/solution.h>

namespace Interflux::internal
{
  /// Into how many parts a cell's edges are divided for drawing.
  struct Subdivisions
  {
    unsigned int whole = 1; ///< For cells on one side.
    unsigned int cut   = 1; ///< For cut cells.
  };

  /**
   * Enough subdivisions to show the solution's degree, or fewer where the grid
   * is so fine that a file would grow huge. Collective.
   */
  template <int dim>
  Subdivisions choose_subdivisions(const Solution<dim> &solution);

  /// Whether both sides have a part of @p cell.
  template <int dim>
  bool is_cut(const Solution<dim>                &solution,
              const typename Solution<dim>::Cell &cell)
  {
    return solution.has_side(cell, inside) && solution.has_side(cell, outside);
  }

  /**
   * The simplices that fill a box, as numbers of its corners. They all follow
   * the box's edges from the first corner to the last, so they match across
   * faces.
   */
  template <int dim>
  const std::vector<std::array<unsigned int, dim + 1>> &simplices_of_box();

  /// A cell as linear pieces, none of which crosses the interface.
  template <int dim>
  struct Tessellation
  {
    /// The pieces on one side.
    struct Part
    {
      /// In a cell that is not cut, a lattice with x running fastest.
      std::vector<FieldValue<dim>> nodes;
      /// Indices into the nodes, in deal.II's order of vertices.
      std::vector<std::array<unsigned int, (1 << dim)>> boxes;
      /// Indices into the nodes, with positive volume.
      std::vector<std::array<unsigned int, dim + 1>> simplices;
    };

    std::array<Part, 2>              parts;         ///< By Side.
    std::vector<InterfacePoint<dim>> surface_nodes; ///< Without weights.
    /// Indices into the surface's nodes, ordered to face outside.
    std::vector<std::array<unsigned int, dim>> facets;
  };

  /**
   * Divides cells into a lattice of boxes. A box in which the level set changes
   * sign is divided into simplices, and these are split at the level set's
   * roots on their edges.
   */
  template <int dim>
  class Tessellator
  {
  public:
    /// @p solution must outlive this object.
    Tessellator(const Solution<dim> &solution, Subdivisions subdivisions);

    /// The pieces of a locally owned cell, valid until the next call.
    const Tessellation<dim> &split(const typename Solution<dim>::Cell &cell);

  private:
    using Box = std::array<unsigned int, (1 << dim)>;

    struct Lattice
    {
      explicit Lattice(unsigned int n_subdivisions);

      std::vector<dealii::Point<dim>> points;
      std::vector<Box>                boxes;
    };

    Side         side_of(unsigned int lattice_point) const;
    void         split_box(const Box &box);
    void         split_simplex(const Box                               &box,
                               const std::array<unsigned int, dim + 1> &corners);
    unsigned int root(const Box &box, unsigned int a, unsigned int b);
    void         evaluate(Side side);
    void         orient();

    const Solution<dim> &solution;
    const Lattice        whole_lattice;
    const Lattice        cut_lattice;

    typename Solution<dim>::Cell cell;
    /// The level set on the lattice.
    std::vector<double> levels;
    /// The lattice and then the roots, in the unit cell.
    std::vector<dealii::Point<dim>> points;
    /// The root's index by an edge's first point and direction; zero for none.
    std::vector<unsigned int> roots;
    Tessellation<dim>         result;
  };
} // namespace Interflux::internal

#endif
