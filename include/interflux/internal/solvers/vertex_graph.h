#ifndef interflux_internal_solvers_vertex_graph_h
#define interflux_internal_solvers_vertex_graph_h

#include <interflux/internal/assembly/element_matrices.h>

namespace Interflux::internal
{
  /**
   * The elements of a matrix on one rank, reduced to their vertices.
   *
   * A *vertex* is an unknown whose elements no other unknown has all of. Any
   * other unknown can be eliminated just before a vertex that has all its
   * elements, which adds no fill. So an order of the few vertices gives one of
   * all unknowns.
   */
  class VertexGraph
  {
  public:
    VertexGraph(const ElementMatrices &matrices, const Unknowns &unknowns);

    /// The free unknowns, in the order that goes with an @p order of the
    /// vertices.
    std::vector<unsigned int>
    elimination_order(const std::vector<unsigned int> &order) const;

    /// Lists of numbers, one after another.
    struct Lists
    {
      ArrayView<const unsigned int> operator[](const std::size_t k) const
      {
        return {entries.data() + starts[k], starts[k + 1] - starts[k]};
      }

      std::vector<std::size_t>  starts = {0};
      std::vector<unsigned int> entries;
    };

    unsigned int n_vertices = 0;
    Lists        vertices_of_elements; ///< Each list is sorted.

  private:
    /// Whether the unknown @p a belongs to every element that @p b belongs to.
    bool covers(unsigned int a, unsigned int b) const;

    const Unknowns           &unknowns;
    Lists                     elements_of_unknowns;
    std::vector<unsigned int> unknown_of_vertex;
  };
} // namespace Interflux::internal

#endif
