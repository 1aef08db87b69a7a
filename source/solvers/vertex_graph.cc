#include <interflux/internal/solvers/vertex_graph.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The free unknowns that each element couples, sorted.
    VertexGraph::Lists unknowns_of_elements(const ElementMatrices &matrices,
                                            const Unknowns        &unknowns)
    {
      VertexGraph::Lists        lists;
      std::vector<unsigned int> indices, masters;
      matrices.for_each({}, [&](const ArrayView<const Part> &parts) {
        indices.clear();
        masters.clear();
        for (const Part part : parts)
          unknowns.append(part, indices);
        for (const unsigned int index : indices)
          unknowns.expand(
            index, [&](const unsigned int i, double) { masters.push_back(i); });
        std::sort(masters.begin(), masters.end());
        std::unique_copy(
          masters.begin(), masters.end(), std::back_inserter(lists.entries));
        lists.starts.push_back(lists.entries.size());
        return false;
      });
      return lists;
    }

    /// For each of @p n numbers, the @p lists that hold it, sorted.
    VertexGraph::Lists transposed(const VertexGraph::Lists &lists,
                                  const unsigned int        n)
    {
      VertexGraph::Lists result{std::vector<std::size_t>(n + 1), lists.entries};
      for (const unsigned int i : lists.entries)
        ++result.starts[i + 1];
      std::partial_sum(
        result.starts.begin(), result.starts.end(), result.starts.begin());
      std::vector<std::size_t> ends = result.starts;
      for (unsigned int k = 0; k + 1 < lists.starts.size(); ++k)
        for (const unsigned int i : lists[k])
          result.entries[ends[i]++] = k;
      return result;
    }
  } // namespace

  VertexGraph::VertexGraph(const ElementMatrices &matrices,
                           const Unknowns        &unknowns)
    : unknowns(unknowns)
  {
    const Lists elements = unknowns_of_elements(matrices, unknowns);
    elements_of_unknowns = transposed(elements, unknowns.n_local());

    // Of several unknowns with the same elements, the first is the vertex.
    std::vector<unsigned int> vertex_of(unknowns.n_local(), no_index);
    for (unsigned int i = 0; i < unknowns.n_local(); ++i)
      if (const auto own = elements_of_unknowns[i];
          own.size() > 0 &&
          std::none_of(elements[own[0]].begin(),
                       elements[own[0]].end(),
                       [&](const unsigned int other) {
                         return elements_of_unknowns[other].size() +
                                    (other < i ? 1 : 0) >
                                  own.size() &&
                                covers(other, i);
                       }))
        {
          vertex_of[i] = n_vertices++;
          unknown_of_vertex.push_back(i);
        }

    for (std::size_t k = 0; k + 1 < elements.starts.size(); ++k)
      {
        for (const unsigned int i : elements[k])
          if (vertex_of[i] != no_index)
            vertices_of_elements.entries.push_back(vertex_of[i]);
        vertices_of_elements.starts.push_back(
          vertices_of_elements.entries.size());
      }
  }

  bool VertexGraph::covers(const unsigned int a, const unsigned int b) const
  {
    const auto more = elements_of_unknowns[a], fewer = elements_of_unknowns[b];
    return std::includes(more.begin(), more.end(), fewer.begin(), fewer.end());
  }

  std::vector<unsigned int>
  VertexGraph::elimination_order(const std::vector<unsigned int> &order) const
  {
    AssertDimension(order.size(), n_vertices);
    std::vector<unsigned int> rank(n_vertices);
    for (unsigned int k = 0; k < n_vertices; ++k)
      rank[order[k]] = k;

    // Before each vertex come the unknowns that it is the first to cover, those
    // with fewer elements first.
    std::vector<std::array<unsigned int, 3>> keys;
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      if (const auto own = elements_of_unknowns[i]; unknowns.is_free(i))
        {
          unsigned int first = no_index;
          if (own.size() > 0)
            for (const unsigned int v : vertices_of_elements[own[0]])
              if (rank[v] < first && covers(unknown_of_vertex[v], i))
                first = rank[v];
          keys.push_back({first, static_cast<unsigned int>(own.size()), i});
        }
    std::sort(keys.begin(), keys.end());
    std::vector<unsigned int> result;
    result.reserve(keys.size());
    for (const auto &key : keys)
      result.push_back(key[2]);
    return result;
  }
} // namespace Interflux::internal
