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

  /// What one side's solution offers to a fit: values, the interface and the
  /// equation.
  template <int dim>
  class Samples
  {
  public:
    /// Collective: from the tube's sources, also those of nearby ranks.
    Samples(const Tube<dim>    &tube,
            const Nodes        &nodes,
            const Field<dim>   &u,
            const Problem<dim> &problem,
            Side                side);

    /// u at a node or on the boundary. Weights are volumes.
    struct Value
    {
      Point<dim> point;
      double     weight = 0, u = 0, cell_size = 0;
    };

    /// A point of the interface. Both sides list the same ones in one order.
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

    struct Geometry
    {
      Point<dim>     center;
      Tensor<1, dim> extents;
      Point<dim>     centroid;    ///< Of its interface.
      double         measure = 0; ///< Likewise; zero if the cell is not cut.
      /// The mean of that interface's normal, pointing out of this side.
      Tensor<1, dim> outward;
      double         at_junction = 0; ///< One if it is among Tube::junctions.
    };

    struct Cell : Geometry
    {
      unsigned int owned = no_index; ///< Its number in the CutGrid.
      /**
       * Its ranges in `value_lists` and the other lists. A cut cell's
       * first contact and an uncut cell's first equation can stand for the
       * rest.
       */
      std::array<unsigned int, 2> values{}, contacts{}, equations{},
        prescribed{};
      std::array<unsigned int, (1U << dim)> vertices{};
    };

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

    /// Whether the side's equation is Laplace's. It then has no `equations`.
    const bool is_harmonic;

    std::vector<Cell>         cells;
    std::vector<unsigned int> value_lists; ///< Cells share their nodes.
    std::vector<Value>        values;
    std::vector<Contact>      contacts;
    std::vector<Equation>     equations;
    std::vector<Value>        prescribed; ///< On the boundary.

  private:
    /// Read one cell's message.
    void add_cell(const double *&next, unsigned int owned);

    std::unordered_map<std::int64_t, unsigned int> value_of_node,
      vertex_of_node;
    std::vector<unsigned int> vertex_starts, vertex_cells;
  };
} // namespace Interflux::internal

#endif
