#include <interflux/internal/scans/coarse_level.h>

#include <algorithm>
#include <cassert>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Two steps on a third of the nodes make the work a convergent series.
    constexpr double shrinkage_for_two_steps = 3;

    /// The best length for eigenvalues from 1/7 to 1. It must be below 2.
    constexpr double step_length = 1.75;

    /**
     * Call `work(i, is_inner)` for the nodes of a band from @p first to before
     * @p last, in the order of a sweep or in its reverse. Each node would have
     * to wait for the one before it, so in each short run every other one comes
     * first. `is_inner` is a constant, and true only within the range @p inner.
     */
    template <bool is_forward, typename Work>
    [[gnu::flatten]] void sweep(const Node                 first,
                                const Node                 last,
                                const std::array<Node, 2> &inner,
                                const Work                &work)
    {
      constexpr Index run      = 128;
      const Index     n_halves = (last - first + run - 1) / run * 2;
      for (Index k = 0; k < n_halves; ++k)
        {
          const Index half  = is_forward ? k : n_halves - 1 - k,
                      start = first + half / 2 * run + half % 2;
          const Index count = std::min(run, last - start + 1) / 2;
          const auto  visit = [&](const auto is_inner) {
            for (Index j = 0; j < count; ++j)
              work(Node(start + 2 * (is_forward ? j : count - 1 - j)),
                   is_inner);
          };
          if (start >= inner[0] && start + run <= inner[1])
            visit(std::true_type());
          else
            visit(std::false_type());
        }
    }

    /// A range in the middle of a band, whose nodes have no links beyond the
    /// band.
    std::array<Node, 2>
    inner_range(const Graph &graph, const Node first, const Node last)
    {
      const auto is_inner = [&](const Node i) {
        return std::all_of(graph.begin(i), graph.end(i), [&](const Link &link) {
          return link.node - first < last - first;
        });
      };
      std::array<Node, 2> range;
      range.fill(first + (last - first) / 2);
      while (range[0] > first && is_inner(range[0] - 1))
        --range[0];
      while (range[1] < last && is_inner(range[1]))
        ++range[1];
      return range;
    }
  } // namespace

  CoarseLevel::CoarseLevel(const Graph     &graph,
                           const CellShape &shape,
                           const Vector    &ground,
                           const double     budget)
    : graph(graph)
    , bands(bands_of(graph, shape.dim))
    , is_gathered(should_gather(graph))
    , takes_two_steps(graph.n_global() * shrinkage_for_two_steps <= budget)
    , ground(ground.begin(), ground.end())
    , right(graph.n_owned())
  {
    assert(ground.size() == graph.n_owned());
    if (is_gathered)
      {
        next_graph = std::make_unique<Graph>(graph.gather());
        next       = std::make_unique<CoarseLevel>(
          *next_graph,
          shape,
          concatenate(ground, graph.communicator()),
          budget);
        return;
      }

    next_graph =
      std::make_unique<Graph>(coarsen(graph, shape, ground, aggregates));
    Vector next_ground(next_graph->n_owned());
    inverse_diagonal.resize(graph.n_owned());
    inner_ranges.resize(bands.size() - 1);
    for_bands([&](const Node first, const Node last) {
      inner_ranges[band_at(first)] = inner_range(graph, first, last);
      for (Node i = first; i < last; ++i)
        {
          // To the next level a node without an aggregate is a boundary value.
          double diagonal = ground[i], to_boundary = ground[i];
          for (const Link *link = graph.begin(i); link != graph.end(i); ++link)
            {
              diagonal += link->conductance;
              to_boundary +=
                aggregates[link->node] == no_node ? link->conductance : 0;
            }
          inverse_diagonal[i] = diagonal > 0 ? 1 / diagonal : 0;
          if (aggregates[i] != no_node)
            next_ground[aggregates[i]] += to_boundary;
        }
    });
    if (next_graph->n_global() > 0)
      next = std::make_unique<CoarseLevel>(*next_graph,
                                           shape.coarser(),
                                           next_ground,
                                           takes_two_steps ? graph.n_global() :
                                                             budget);
    for (Vector *vector : {&solution, &second, &before_sweep})
      vector->resize(graph.n_with_ghosts());
  }

  std::size_t CoarseLevel::band_at(const Node first) const
  {
    return std::lower_bound(bands.begin(), bands.end(), first) - bands.begin();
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

  template <typename Value>
  [[gnu::always_inline]] inline double
  CoarseLevel::inflow(const Node i, const double x, const Value &value) const
  {
    const Link *const links = graph.begin(i);
    const auto        term  = [&](const std::ptrdiff_t k) {
      return links[k].conductance * (value(links[k].node) - x);
    };
    double rest = -ground[i] * x;
    for (std::ptrdiff_t k = usual_links, n = graph.end(i) - links; k < n; ++k)
      rest += term(k);

    static_assert(usual_links == 6);
    return (rest + ((term(2) + term(3)) + (term(4) + term(5)))) +
           (term(0) + term(1));
  }

  [[gnu::always_inline]] inline double CoarseLevel::apply(const Node    i,
                                                          const Vector &x) const
  {
    return -inflow(i, x[i], [&](const Node j) { return x[j]; });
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
      sweep<true>(first,
                  last,
                  inner_ranges[band_at(first)],
                  [&, first, last](const Node i, const auto is_inner) {
                    old[i] = inverse_diagonal[i] *
                             (b[i] + inflow(i, 0, [&](const Node j) {
                                return is_inner || j - first < last - first ?
                                         old[j] :
                                         0;
                              }));
                  });
    });
    if (next)
      add_coarse_correction(b, old);
    graph.update_ghosts(old);
    for_bands([&](const Node first, const Node last) {
      std::copy(old.begin() + first, old.begin() + last, x.begin() + first);
      sweep<false>(first,
                   last,
                   inner_ranges[band_at(first)],
                   [&, first, last](const Node i, const auto is_inner) {
                     x[i] += inverse_diagonal[i] *
                             (b[i] + inflow(i, x[i], [&](const Node j) {
                                return is_inner || j - first < last - first ?
                                         x[j] :
                                         old[j];
                              }));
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

    cycle(right, solution);
    if (!takes_two_steps || !next)
      return solution.data();

    graph.update_ghosts(solution);
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        right[i] -= step_length * apply(i, solution);
    });
    cycle(right, second);
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        solution[i] = step_length * (solution[i] + second[i]);
    });
    return solution.data();
  }
} // namespace Interflux::internal::Scans
