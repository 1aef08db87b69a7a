#include <interflux/internal/scans/coarse_level.h>

#include <algorithm>
#include <cassert>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Below this many nodes, sharing the work takes longer than doing it.
    constexpr Node fewest_to_share = 4000;

    /// Two steps on a third of the nodes make the work a convergent series.
    constexpr double shrinkage_for_two_steps = 3;

    /// Whether to stop sharing: the level is small, or few of its links are left
    /// within the ranks, so that it would no longer shrink.
    bool should_gather(const Graph &graph)
    {
      if (!graph.is_shared())
        return false;
      double n_inner = 0;
      for (Node i = 0; i < graph.n_owned(); ++i)
        n_inner += std::any_of(graph.begin(i), graph.end(i), [&](const Link &link) {
          return link.node < graph.n_owned();
        });
      return sum_over_ranks(n_inner, graph.communicator()) < fewest_to_share;
    }
  } // namespace

  CoarseLevel::CoarseLevel(Graph links, const CellShape &shape, const double budget)
    : graph(std::move(links))
    , bands(bands_of(graph, shape.dim))
    , is_gathered(should_gather(graph))
    , takes_two_steps(graph.n_global() * shrinkage_for_two_steps <= budget)
    , right(graph.n_owned())
  {
    if (is_gathered)
      {
        next = std::make_unique<CoarseLevel>(graph.gather(), shape, budget);
        return;
      }
    Graph coarse = coarsen(graph, shape, aggregates);
    if (coarse.n_global() > 0)
      next = std::make_unique<CoarseLevel>(std::move(coarse), shape.coarser(),
                                           takes_two_steps ? graph.n_global() : budget);
    for (Vector *vector : {&solution, &second, &before_sweep})
      vector->resize(graph.n_with_ghosts());
    product.resize(graph.n_owned());
  }

  template <typename Work>
  void CoarseLevel::for_bands(const Work &work) const
  {
    const auto in_turn = [&](const std::size_t from, const std::size_t to) {
      for (std::size_t band = from; band < to; ++band)
        work(Node(bands[band]), Node(bands[band + 1]));
    };
    if (graph.n_owned() < fewest_to_share)
      in_turn(0, bands.size() - 1);
    else
      for_ranges(bands.size() - 1, 1, in_turn);
  }

  template <std::size_t n, typename Work>
  std::array<double, n> CoarseLevel::sum_nodes(const Work &work) const
  {
    std::vector<std::array<double, n>> terms(bands.size());
    for_bands([&](const Node first, const Node last) {
      std::array<double, n> sums = {};
      for (Node i = first; i < last; ++i)
        work(i, sums);
      terms[std::lower_bound(bands.begin(), bands.end(), first) - bands.begin()] = sums;
    });
    std::array<double, n> sums = {};
    for (const auto &term : terms)
      for (std::size_t k = 0; k < n; ++k)
        sums[k] += term[k];
    if (graph.is_shared())
      MPI_Allreduce(MPI_IN_PLACE, sums.data(), n, MPI_DOUBLE, MPI_SUM, graph.communicator());
    return sums;
  }

  CoarseLevel::Vector CoarseLevel::restrict_values(const Vector &values) const
  {
    if (is_gathered)
      return concatenate(values, graph.communicator());
    Vector sums(next->n_owned());
    for (Node i = 0; i < n_owned(); ++i)
      if (aggregates[i] != no_node)
        sums[aggregates[i]] += values[i];
    return sums;
  }

  void CoarseLevel::set_ground(Vector conductances)
  {
    assert(conductances.size() == n_owned());
    if (next)
      next->set_ground(restrict_values(conductances));
    ground.assign(conductances.begin(), conductances.end());
    inverse_diagonal.resize(n_owned());
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        {
          double diagonal = ground[i];
          for (const Link *link = graph.begin(i); link != graph.end(i); ++link)
            diagonal += link->conductance;
          inverse_diagonal[i] = diagonal > 0 ? 1 / diagonal : 0;
        }
    });
  }

  CoarseLevel::Vector CoarseLevel::sum_over_pieces(Vector values) const
  {
    if (!next)
      return values;
    const Vector sums = next->sum_over_pieces(restrict_values(values));
    for (Node i = 0; i < n_owned(); ++i)
      if (is_gathered)
        values[i] = sums[graph.first() + i];
      else if (aggregates[i] != no_node)
        values[i] = sums[aggregates[i]];
    return values;
  }

  inline double CoarseLevel::apply(const Node i, const Vector &x) const
  {
    double sum = ground[i] * x[i];
    for (const Link *link = graph.begin(i), *end = graph.end(i); link != end; ++link)
      sum += link->conductance * (x[i] - x[link->node]);
    return sum;
  }

  template <typename Value>
  inline double CoarseLevel::relaxed(const Node i, const double b, const double x, const Value &value) const
  {
    double residual = b - ground[i] * x;
    for (const Link *link = graph.begin(i), *end = graph.end(i); link != end; ++link)
      residual += link->conductance * (value(link->node) - x);
    return x + inverse_diagonal[i] * residual;
  }

  void CoarseLevel::add_coarse_correction(const Vector &b, Vector &x)
  {
    graph.update_ghosts(x);
    double *const sums = next->load();
    std::fill_n(sums, next->n_owned(), 0.);
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        if (aggregates[i] != no_node)
          sums[aggregates[i]] += b[i] - apply(i, x);
    });
    const double *const correction = next->solve();
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        if (aggregates[i] != no_node)
          x[i] += correction[aggregates[i]];
    });
  }

  void CoarseLevel::cycle(const Vector &b, Vector &x)
  {
    // A sweep sees the nodes of other bands as they were before it began.
    Vector &old = before_sweep;
    for_bands([&](const Node first, const Node last) {
      std::fill(old.begin() + first, old.begin() + last, 0.);
      for (Node i = first; i < last; ++i)
        old[i] = relaxed(i, b[i], 0, [&](const Node j) {
          return j - first < last - first ? old[j] : 0;
        });
    });
    if (next)
      add_coarse_correction(b, old);
    graph.update_ghosts(old);
    for_bands([&](const Node first, const Node last) {
      std::copy(old.begin() + first, old.begin() + last, x.begin() + first);
      for (Node i = last; i-- > first;)
        x[i] = relaxed(i, b[i], x[i], [&](const Node j) {
          return j - first < last - first ? x[j] : old[j];
        });
    });
  }

  const double *CoarseLevel::solve()
  {
    if (is_gathered)
      {
        const Vector all = concatenate(right, graph.communicator());
        std::copy(all.begin(), all.end(), next->load());
        return next->solve() + graph.first();
      }

    Vector &first = solution;
    cycle(right, first);
    if (!takes_two_steps || !next)
      return solution.data();

    graph.update_ghosts(first);
    const auto [energy_1, load_1] = sum_nodes<2>([&](const Node i, auto &sums) {
      product[i] = apply(i, first);
      sums[0] += first[i] * product[i];
      sums[1] += first[i] * right[i];
    });
    if (!(energy_1 > 0))
      return solution.data();
    const double length = load_1 / energy_1;
    for_bands([&](const Node from, const Node to) {
      for (Node i = from; i < to; ++i)
        right[i] -= length * product[i];
    });

    cycle(right, second);
    graph.update_ghosts(second);
    const auto [energy_2, load_2, overlap] = sum_nodes<3>([&](const Node i, auto &sums) {
      sums[0] += second[i] * apply(i, second);
      sums[1] += second[i] * right[i];
      sums[2] += second[i] * product[i];
    });
    // Of a second direction that repeats the first, only rounding is left.
    const double new_energy = energy_2 - overlap * overlap / energy_1;
    const double weight_2 = new_energy > 1e-10 * std::abs(energy_2) ? load_2 / new_energy : 0;
    const double weight_1 = length - weight_2 * overlap / energy_1;
    for_bands([&](const Node from, const Node to) {
      for (Node i = from; i < to; ++i)
        solution[i] = weight_1 * first[i] + weight_2 * second[i];
    });
    return solution.data();
  }
} // namespace Interflux::internal::Scans
