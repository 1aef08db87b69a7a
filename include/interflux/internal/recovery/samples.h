#ifndef interflux_internal_recovery_samples_h
#define interflux_internal_recovery_samples_h

#include <interflux/internal/recovery/tube.h>

#include <unordered_map>

namespace Interflux::internal
{
  /// What one side's solution offers to a fit: values, slopes and the equation.
  template <int dim>
  class Samples
  {
  public:
    /// Collective: from the tube's sources, also those of nearby ranks.
    Samples(const Tube<dim>         &tube,
            const Nodes             &nodes,
            const Field<dim>        &u,
            const Coefficients<dim> &material,
            Side                     side);

    /// u at a node or on the interface. Weights are volumes.
    struct Value
    {
      Point<dim> point;
      double     weight = 0, u = 0, cell_size = 0;
    };

    /// The derivative of u across the interface.
    struct Slope
    {
      Point<dim>     point;
      Tensor<1, dim> normal;
      double         weight = 0, slope = 0;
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
      double         at_junction = 0; ///< One if it is cut and at the boundary.
    };

    struct Cell : Geometry
    {
      unsigned int owned = no_index; ///< Its number in the CutGrid.
      /**
       * Its ranges in `value_lists`, `slopes` and `equations`. An uncut cell's
       * first equation is at its centre, and can stand for the others.
       */
      std::array<unsigned int, 2>           values{}, slopes{}, equations{};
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

    std::vector<Cell>         cells;
    std::vector<unsigned int> value_lists; ///< Cells share their nodes.
    std::vector<Value>        values;
    std::vector<Slope>        slopes;
    std::vector<Equation>     equations;

  private:
    /// Read one cell's message.
    void add_cell(const double *&next, unsigned int owned);

    std::unordered_map<std::int64_t, unsigned int> value_of_node,
      vertex_of_node;
    std::vector<unsigned int> vertex_starts, vertex_cells;
  };
} // namespace Interflux::internal

#endif
