#ifndef interflux_internal_recovery_samples_h
#define interflux_internal_recovery_samples_h

#include <interflux/internal/assembly/local_terms.h>
#include <interflux/internal/recovery/tube.h>

#include <unordered_map>

namespace Interflux::internal
{
  /**
   * A cell lists one sample for the whole of it, and then a finer set. This
   * returns the range of the former if @p only_first, and else of the latter.
   */
  inline std::array<unsigned int, 2>
  first_or_rest(const std::array<unsigned int, 2> &range, const bool only_first)
  {
    if (range[1] < range[0] + 2)
      return range;
    return {
      {range[0] + (only_first ? 0 : 1), only_first ? range[0] + 1 : range[1]}};
  }

  /**
   * What the solution offers to a fit: its values, the equation, and the
   * conditions on the facets and the boundaries. They come from the parts and
   * the facets near this rank's tube, whoever owns those. Both are sites,
   * numbered in one row with the parts first.
   */
  template <int dim>
  class Samples
  {
  public:
    /// Collective.
    Samples(const Tube<dim>               &tube,
            const Unknowns                &pieces,
            const Field<dim>              &u,
            const internal::Equation<dim> &equation);
    /// u at a node. Weights are volumes.
    struct Value
    {
      Point<dim> point;
      double     weight = 0, u = 0, cell_size = 0;
    };

    /// value_factor u + conormal · grad u = target, on a wall or a skin.
    struct Condition
    {
      Point<dim>     point;
      Tensor<1, dim> conormal;
      double         weight = 0, value_factor = 0, target = 0;
    };

    /// One side of a point of a facet. Both sides list the same points in one
    /// order.
    struct Contact
    {
      Point<dim>     point;
      Tensor<1, dim> conormal; ///< β n.
      double         weight = 0;
      double         u = 0, flux = 0; ///< The raw u and n·β grad u.
      double         trust = 0;       ///< In that flux, up to one.
      /// One if the point is exactly on the interface, so that `jumps` hold.
      double is_exact = 0;
      Jumps  jumps;
    };

    /// -β : grad grad u - drift · grad u + q u = f at a point.
    struct Equation
    {
      Point<dim>     point;
      Tensor<2, dim> conductivity;
      Tensor<1, dim> drift;
      double         weight = 0, reaction = 0, source = 0;
    };

    /// A range in one of the lists below.
    using Range = std::array<unsigned int, 2>;

    /// The numbers of a site that travel between ranks.
    struct Place
    {
      Point<dim>     center;      ///< Of its cell.
      Tensor<1, dim> extents;     ///< Likewise.
      Point<dim>     centroid;    ///< Of a facet, or of a part's facets.
      double         measure = 0; ///< Likewise.
      /// The mean normal of a facet, or that out of a part.
      Tensor<1, dim> outward;
      double         kind   = 0; ///< A part's material, or a facet's interface.
      double         is_cut = 0; ///< One for a part of a cut cell.
      double at_junction    = 0; ///< One for a facet among Tube::junctions.
      double is_fitted      = 1; ///< Zero for a facet that gets no patch.
    };

    struct Site : Place
    {
      unsigned int owned     = no_index; ///< Its number in the CutGrid.
      bool         is_wanted = false;    ///< Whether this rank reads its patch.
    };

    /// A part. An uncut one's first equation can stand for the rest.
    struct Cell : Site
    {
      Range                                 values{}, equations{}, conditions{};
      std::array<unsigned int, (1U << dim)> vertices{};
      /// Its facets' sites, with the side that it is on.
      std::vector<std::pair<unsigned int, Side>> facets;
    };

    /// A facet, by Side. Its first contact can stand for the rest.
    struct Wall : Site
    {
      std::array<unsigned int, 2> cells{}; ///< no_index in a void.
      std::array<Range, 2>        contacts{}, equations{};
      Range                       conditions{};
    };

    unsigned int n_sites() const
    {
      return cells.size() + walls.size();
    }

    const Site &site(const unsigned int number) const
    {
      return number < cells.size() ? static_cast<const Site &>(cells[number]) :
                                     wall(number);
    }

    const Wall &wall(const unsigned int number) const
    {
      AssertIndexRange(number - cells.size(), walls.size());
      return walls[number - cells.size()];
    }

    /// The sites of the same kind that share a vertex's unknown with one, on
    /// each side.
    std::vector<unsigned int> neighbors(unsigned int number) const;

    /// Whether a part's equation is Laplace's. It then has no `equations`.
    bool is_harmonic(const unsigned int cell) const
    {
      return solved.is_harmonic(static_cast<unsigned int>(cells[cell].kind));
    }
    unsigned int n_vertices() const
    {
      return vertex_of_node.size();
    }

    /// The cells that have a vertex.
    ArrayView<const unsigned int> cells_at(const unsigned int vertex) const
    {
      return {&vertex_cells[vertex_starts[vertex]],
              vertex_starts[vertex + 1] - vertex_starts[vertex]};
    }

    const double              least_noise; ///< The tube's.
    std::vector<Cell>         cells;
    std::vector<Wall>         walls;
    std::vector<unsigned int> value_lists; ///< Cells share their nodes.
    std::vector<Value>        values;
    std::vector<Contact>      contacts;
    std::vector<Equation>     equations;
    std::vector<Condition>    conditions;

  private:
    /// Read one site's message.
    void add_cell(const double *&next, unsigned int owned);
    void add_wall(const double *&next, unsigned int owned);
    void link_sites();

    const internal::Equation<dim>                 &solved;
    const bool                                     has_whole_tube;
    std::unordered_map<std::int64_t, unsigned int> value_of_node,
      vertex_of_node, cell_of_part;
    std::vector<unsigned int> vertex_starts, vertex_cells;
  };
} // namespace Interflux::internal

#endif
