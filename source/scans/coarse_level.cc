#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/coarse_level.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Two steps on a third of the nodes make the work a convergent series.
    constexpr double shrinkage_for_two_steps = 3;

    /// The best length for eigenvalues from 1/7 to 1. It must be below 2.
    constexpr float step_length = 1.75;

    /// Whether links join only bands that follow each other, or the last to the
    /// first.
    [[maybe_unused]] bool links_adjacent_bands(const Graph              &graph,
                                               const std::vector<Index> &bands)
    {
      const Index n_bands = bands.size() - 1;
      const auto  band_of = [&](const Index node) {
        return std::upper_bound(bands.begin(), bands.end(), node) -
               bands.begin();
      };
      for (Node i = 0; i < graph.n_owned(); ++i)
        for (const Link *link = graph.begin(i); link != graph.end(i); ++link)
          if (const Index apart = std::abs(band_of(link->node) - band_of(i));
              link->node < graph.n_owned() && apart > 1 && apart < n_bands - 1)
            return false;
      return true;
    }

    /// The equations A x = b of a level, for the kernels.
    struct Equations
    {
      const Graph::Rows   rows;
      const float *const  ground;
      const double *const b;
      float *const        x;

      /// Entry @p i of b - A x. The links' fluxes are floats, which cancel
      /// exactly between neighbours, and they are added up as a `Sum`.
      template <typename Sum>
      [[gnu::always_inline]] Sum residual(const Index i) const
      {
        const Link *const links   = rows.begin(i);
        const float       own     = x[i];
        const auto        outflow = [&](const Link &link) -> Sum {
          return link.conductance * (own - x[link.node]);
        };
        Sum rest = static_cast<Sum>(b[i]) - ground[i] * own;
        for (const Link *link = links + usual_links; link != rows.end(i);
             ++link)
          rest -= outflow(*link);
        static_assert(usual_links == 6);
        return (rest - outflow(links[4]) - outflow(links[5])) -
               ((outflow(links[2]) + outflow(links[3])) +
                (outflow(links[0]) + outflow(links[1])));
      }
    };

    /// Relax the nodes from @p first to before @p last, or do so in reverse.
    /// Each node would have to wait for the one before it, so in each short run
    /// every other one comes first.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    relax_nodes(const Equations equations,
                const float    *inverse_diagonal,
                const Index     first,
                const Index     last,
                const bool      is_forward)
    {
      constexpr Index run      = 128;
      const Index     n_halves = (last - first + run - 1) / run * 2,
                  step         = is_forward ? 2 : -2;
      for (Index k = 0; k < n_halves; ++k)
        {
          const Index half  = is_forward ? k : n_halves - 1 - k,
                      start = first + half / 2 * run + half % 2;
          const Index count = std::min(run, last - start + 1) / 2;
          for (Index i   = is_forward ? start : start + 2 * (count - 1),
                     end = i + step * count;
               i != end;
               i += step)
            equations.x[i] +=
              inverse_diagonal[i] * equations.residual<float>(i);
        }
    }

    /// The net flux into a good conductor may be a billionth of those within
    /// it, so it needs double precision.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    restrict_nodes(const Equations equations,
                   const Node     *aggregates,
                   const Index     first,
                   const Index     last,
                   double         *sums)
    {
      for (Index i = first; i < last; ++i)
        if (aggregates[i] != no_node)
          sums[aggregates[i]] += equations.residual<double>(i);
    }
  } // namespace

  CoarseLevel::CoarseLevel(const Graph               &graph,
                           const CellShape           &shape,
                           const std::vector<double> &ground,
                           const double               budget)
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
    std::vector<double> next_ground(next_graph->n_owned());
    inverse_diagonal.resize(graph.n_owned());
    assert(links_adjacent_bands(graph, bands));

    for_bands([&](const Node first, const Node last) {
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
          inverse_diagonal[i] =
            diagonal >= std::numeric_limits<float>::min() ? 1 / diagonal : 0;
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
    solution.resize(graph.n_with_ghosts());
    after_first.resize(takes_two_steps ? graph.n_owned() : 0);
  }

  template <typename Work>
  void CoarseLevel::for_bands(const std::size_t first_band,
                              const std::size_t end_band,
                              const std::size_t stride,
                              const Work       &work) const
  {
    const auto in_turn = [&](const std::size_t from, const std::size_t to) {
      for (std::size_t k = from; k < to; ++k)
        work(Node(bands[first_band + k * stride]),
             Node(bands[first_band + k * stride + 1]));
    };
    const std::size_t count = (end_band + stride - 1 - first_band) / stride;
    if (graph.n_owned() < fewest_to_share)
      in_turn(0, count);
    else
      for_ranges(count, 1, in_turn);
  }

  template <typename Work>
  void CoarseLevel::for_bands(const Work &work) const
  {
    for_bands(0, bands.size() - 1, 1, work);
  }

  /// Links join only bands that follow each other, and the last to the first.
  /// So the even bands can be swept at once, then the odd ones, and then a last
  /// one without a mate. Ghosts keep their values.
  void CoarseLevel::sweep(const bool is_forward)
  {
    const Equations equations = {
      graph.rows(), ground.data(), right.data(), solution.data()};
    const std::size_t n_bands = bands.size() - 1, n_paired = n_bands / 2 * 2;
    const std::array<std::array<std::size_t, 2>, 3> turns = {
      {{0, n_paired}, {1, n_paired}, {n_paired, n_bands}}};
    for (std::size_t k = 0; k < turns.size(); ++k)
      {
        const auto [first_band, end_band] =
          turns[is_forward ? k : turns.size() - 1 - k];
        for_bands(
          first_band, end_band, 2, [&](const Node first, const Node last) {
            relax_nodes(
              equations, inverse_diagonal.data(), first, last, is_forward);
          });
      }
  }

  double *CoarseLevel::clear_load()
  {
    for_bands([&](const Node first, const Node last) {
      std::fill(right.begin() + first, right.begin() + last, 0.);
    });
    return right.data();
  }

  void CoarseLevel::add_coarse_correction()
  {
    graph.update_ghosts(solution);
    double *const sums = next->clear_load();
    for_bands([&](const Node first, const Node last) {
      restrict_nodes(
        {graph.rows(), ground.data(), right.data(), solution.data()},
        aggregates.data(),
        first,
        last,
        sums);
    });
    const float *const correction = next->solve();
    for_bands([&](const Node first, const Node last) {
      for (Node i = first; i < last; ++i)
        if (aggregates[i] != no_node)
          solution[i] += correction[aggregates[i]];
    });
  }

  void CoarseLevel::cycle()
  {
    sweep(true);
    if (next)
      add_coarse_correction();
    graph.update_ghosts(solution);
    sweep(false);
  }

  const float *CoarseLevel::solve()
  {
    if (is_gathered)
      {
        const std::vector<double> all =
          concatenate(right, graph.communicator());
        std::copy(all.begin(), all.end(), next->right.begin());
        return next->solve() + graph.first();
      }

    std::fill(solution.begin(), solution.end(), 0.f);
    cycle();
    if (!takes_two_steps || !next)
      return solution.data();

    float *const x = solution.data(), *const before = after_first.data();
    for_bands([=](const Index first, const Index last) {
#pragma omp simd
      for (Index i = first; i < last; ++i)
        before[i] = x[i] *= step_length;
    });
    graph.update_ghosts(solution);
    cycle();
    for_bands([=](const Index first, const Index last) {
#pragma omp simd
      for (Index i = first; i < last; ++i)
        x[i] = before[i] + step_length * (x[i] - before[i]);
    });
    return x;
  }
} // namespace Interflux::internal::Scans
