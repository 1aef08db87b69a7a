#ifndef interflux_internal_output_tessellation_h
#define interflux_internal_output_tessellation_h

#include <interflux/internal/output/cell_view.h>
#include <map>

#include <unordered_map>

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
    /// The pieces of one connected material.
    struct Part
    {
      Side         side     = inside;
      unsigned int material = 0; ///< Its place in Summary::materials.
      /// In a cell that is not cut, a lattice with x running fastest.
      std::vector<FieldValue<dim>> nodes;
      /// Indices into the nodes, in deal.II's order of vertices.
      std::vector<std::array<unsigned int, (1 << dim)>> boxes;
      /// Indices into the nodes, with positive volume.
      std::vector<std::array<unsigned int, dim + 1>> simplices;
    };

    bool                             is_cut = false;
    std::vector<Part>                parts;         ///< None for voids.
    std::vector<InterfacePoint<dim>> surface_nodes; ///< Without weights.
    /// Indices into the surface's nodes, ordered to face outside.
    std::vector<std::array<unsigned int, dim>> facets;
  };

  /**
   * Divides cells into a lattice of boxes. A box in which a level set changes
   * sign is divided into simplices, and these are split by one level set after
   * another, at its roots on their edges.
   */
  template <int dim>
  class Tessellator
  {
  public:
    /// @p solution must outlive this object.
    Tessellator(const Solution<dim> &solution, Subdivisions subdivisions);

    /// Whether split() gives a locally owned cell any interface.
    bool has_interface(const typename Solution<dim>::Cell &cell);

    /// The pieces of a locally owned cell, valid until the next call.
    /// Unless @p with_volume, the parts may be left out.
    const Tessellation<dim> &split(const typename Solution<dim>::Cell &cell,
                                   bool with_volume = true);

  private:
    using Box = std::array<unsigned int, (1 << dim)>;

    struct Lattice
    {
      explicit Lattice(unsigned int n_subdivisions);

      std::vector<dealii::Point<dim>> points;
      std::vector<Box>                boxes;
    };

    /// A simplex or a box, with the signs of the level sets that have split it.
    template <std::size_t n>
    struct Shape
    {
      std::array<unsigned int, n> vertices;
      unsigned int                signs     = 0;
      unsigned int                level_set = 0; ///< That a facet lies on.
    };
    template <std::size_t n>
    using Shapes = std::vector<Shape<n>>;

    void         start();
    double       level(unsigned int level_set, unsigned int point);
    unsigned int root(unsigned int level_set, unsigned int a, unsigned int b);
    /// Split simplices by a level set, and add what lies between to @p between
    /// unless that is null.
    template <std::size_t n>
    void split_by(unsigned int   level_set,
                  Shapes<n>     &simplices,
                  Shapes<n - 1> *between);
    template <std::size_t n>
    dealii::Point<dim> center(const Shape<n> &shape) const;
    /// Number the points that some shapes use, and append those to @p units.
    template <typename List>
    void renumber(List                            &shapes,
                  std::vector<unsigned int>       &numbers,
                  std::vector<dealii::Point<dim>> &units) const;
    void split_volume();
    void split_face(unsigned int face);
    void add_facets(const Shapes<dim> &facets);

    /// The simplices of the volume by their piece, and those of the interface
    /// by their facet.
    using Parts = std::map<unsigned int, typename Tessellation<dim>::Part>;
    using Facets =
      std::map<unsigned int, std::vector<std::array<unsigned int, dim>>>;
    void add_parts(Parts parts);
    void add_facets(Facets by_number);
    void split_polyhedra(const typename CellView<dim>::Polyhedra &polyhedra);

    CellView<dim>      view;
    const Lattice      whole_lattice;
    const Lattice      cut_lattice;
    const unsigned int n_cut; ///< Subdivisions::cut.

    /// The lattice and then the roots, in the unit cell.
    std::vector<dealii::Point<dim>> points;
    /// Each level set at the points, or NaN where it has not been needed.
    std::vector<std::vector<double>> levels;
    /// By level set and edge.
    std::unordered_map<std::uint64_t, unsigned int> roots;
    Tessellation<dim>                               result;
  };
} // namespace Interflux::internal

#endif
