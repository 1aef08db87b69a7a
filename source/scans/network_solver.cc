#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/network_solver.h>
#include <interflux/internal/scans/stencil.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Squared, the relative rounding error in the difference of u over a
    /// voxel.
    constexpr double rounding = 1e-26;

    /// The sum of the gains to come, if they fall as slowly as the slower of
    /// the
    /// last two did. It is taken to be no more than the latest of the @p gains.
    double still_to_gain(const std::array<double, 3> &gains)
    {
      if (!(gains[1] > 0 && gains[2] > 0))
        return gains[0];
      const double ratio =
        std::min(0.5, std::max(gains[0] / gains[1], gains[1] / gains[2]));
      return gains[0] * ratio / (1 - ratio);
    }

    INTERFLUX_VECTORIZED std::array<double, 2>
    products(const Index n, const float *z, const double *r, const double *q)
    {
      double with_r = 0, with_q = 0;
#pragma omp simd reduction(+ : with_r, with_q)
      for (Index i = 0; i < n; ++i)
        {
          with_r += z[i] * r[i];
          with_q += z[i] * q[i];
        }
      return {with_r, with_q};
    }

    /// Give a void the aggregate of its mate, or else the @p spare one of its
    /// pair.
    INTERFLUX_VECTORIZED void
    fill_voids(const Index n, const Node *spare, Node *row)
    {
#pragma omp      simd
      for (Index k = 0; k < n / 2; ++k)
        {
               const Node second = row[2 * k + 1],
                          first = node_or(node_or(row[2 * k], second), spare[k]);
               row[2 * k]       = first;
               row[2 * k + 1]   = node_or(second, first);
        }
      row[n - 1] = node_or(row[n - 1], spare[0]);
    }

    /// Call `both(i)` for each pair of voxels i, i + 1 that has one @p owner,
    /// and
    /// `single(i)` for the other voxels.
    template <typename Both, typename Single>
    void for_pairs(const Index   n,
                   const Node   *owner,
                   const Both   &both,
                   const Single &single)
    {
      for (Index i = 0; i + 1 < n; i += 2)
        if (owner[i] == owner[i + 1])
          both(i);
        else
          {
            single(i);
            single(i + 1);
          }
      if (n % 2 == 1)
        single(n - 1);
    }

    /// Turn the direction @p p towards @p z.
    INTERFLUX_VECTORIZED void
    turn(const Index n, const float keep, const float *z, float *p)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        p[i] = z[i] + keep * p[i];
    }

    INTERFLUX_VECTORIZED void advance(const Index   n,
                                      const double  length,
                                      const float  *p,
                                      const double *q,
                                      double       *u,
                                      double       *r)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        {
          u[i] += length * p[i];
          r[i] -= length * q[i];
        }
    }
  } // namespace

  NetworkSolver::NetworkSolver(const Network &network)
    : network(network)
    , slab(network.slab)
    , bands(bands_of(slab))
    , shape(CellShape{slab.grid.dim, slab.grid.spacing}.coarser())
    , graph(coarsen(network, aggregates))
    , pieces(graph)
  {
    give_voids_aggregates();
  }

  /**
   * A void has no residual and no links, so it may share any aggregate of its
   * band. It takes that of the other voxel in its pair along x, so that the
   * transfers nearly always move a pair at once. Pairs of voids take turns
   * among a few, or each addition would wait for the last. A band of nothing
   * but voids keeps no_node.
   */
  void NetworkSolver::give_voids_aggregates()
  {
    const Index n = slab.grid.extent[0];
    for_ranges(
      bands.size() - 1, 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t band = from; band < to; ++band)
          {
            std::vector<Node> spare;
            for (Index number = bands[band];
                 number < bands[band + 1] && spare.size() < 4;
                 ++number)
              for (const Node *a   = &aggregates[slab.row(number).start],
                              *end = a + n;
                   a != end;
                   ++a)
                if (*a != no_node && (spare.empty() || *a > spare.back()))
                  spare.push_back(*a);
            spare.resize(4, spare.empty() ? no_node : spare[0]);

            for (Index k = 4; k < n / 2; ++k)
              spare.push_back(spare[k - 4]);

            for (Index number = bands[band]; number < bands[band + 1]; ++number)
              fill_voids(n, spare.data(), &aggregates[slab.row(number).start]);
          }
      });
  }

  template <typename Work>
  void NetworkSolver::for_conducting_rows(const Work &work) const
  {
    for_ranges(
      bands.size() - 1, 1, [&](const std::size_t from, const std::size_t to) {
        for (Index number = bands[from]; number < bands[to]; ++number)
          if (const Row row = slab.row(number);
              aggregates[row.start] != no_node)
            work(row);
      });
  }

  void NetworkSolver::add_ground(const unsigned int   face,
                                 std::vector<double> &sums) const
  {
    if (!slab.grid.periodic[face / 2])
      slab.for_face(face, [&](const Index voxel, const auto &) {
        if (const float link = network.boundary_link(voxel, face); link > 0)
          sums[aggregates[voxel]] += link;
      });
  }

  void NetworkSolver::precondition(CoarseLevel              &coarse,
                                   const LargeArray<double> &r,
                                   LargeArray<float>        &z)
  {
    const auto relax_black = [&] {
      slab.update_halo(z, Slab::Beyond::untouched, 1);
      slab.for_rows([&](const Row &row) {
        Stencil(network, row).relax(1, &r[row.start], &z[row.start]);
      });
      slab.update_halo(z, Slab::Beyond::untouched, 1);
    };
    const Index n = slab.grid.extent[0];

    relax_black();
    double *const sums = coarse.load();
    std::fill_n(sums, coarse.n_owned(), 0.);
    for_conducting_rows([&](const Row &row) {
      thread_local std::vector<double> scratch;
      scratch.resize(n);
      double *const     residual = scratch.data();
      const Node *const owner    = &aggregates[row.start];
      Stencil(network, row).residual(&r[row.start], &z[row.start], residual);
      for_pairs(
        n,
        owner,
        [=](const Index i) { sums[owner[i]] += residual[i] + residual[i + 1]; },
        [=](const Index i) { sums[owner[i]] += residual[i]; });
    });

    const double *const correction = coarse.solve();
    for_conducting_rows([&](const Row &row) {
      const Node *const owner  = &aggregates[row.start];
      float *const      values = &z[row.start];
      for_pairs(
        n,
        owner,
        [=](const Index i) {
          const float change = correction[owner[i]];
          values[i] += change;
          values[i + 1] += change;
        },
        [=](const Index i) {
          values[i] += static_cast<float>(correction[owner[i]]);
        });
    });
    relax_black();
  }

  double NetworkSolver::measure(LargeArray<double> &u,
                                const Vector3      &rise) const
  {
    slab.update_halo(u, Slab::Beyond::untouched, 1);
    double at_lower_faces = 0;
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      slab.for_face(face, [&](const Index voxel, const auto &) {
        double &beyond = u[voxel + slab.outward(face)];
        if (slab.grid.periodic[face / 2])
          beyond += face % 2 == 0 ? -rise[face / 2] : rise[face / 2];
        else if (face % 2 == 0)
          at_lower_faces += network.boundary_link(voxel, face) *
                            (u[voxel] - beyond) * (u[voxel] - beyond);
      });
    return sum_over_ranks(at_lower_faces, slab.communicator) +
           slab.sum_rows<1>([&](const Row &row) {
             return std::array{
               Stencil(network, row).dissipation(&u[row.start])};
           })[0];
  }

  NetworkSolution NetworkSolver::solve(NetworkProblem          problem,
                                       const IterationControl &control)
  {
    const double dissipation = measure(problem.u, problem.rise);
    double       square      = dissipation;
    if (!problem.load.empty())
      square += slab.sum_rows<1>([&](const Row &row) {
        const double *load = &problem.load[row.start];
        return std::array{inner(slab.grid.extent[0], load, load)};
      })[0];
    if (square == 0)
      return {std::move(problem.u)};

    // The directions are floats. Data that would use up more than a quarter of
    // their exponents are scaled by a power of two, which changes no digit.
    const int exponent = std::isfinite(square) ? std::ilogb(square) / 2 : 0;
    if (std::abs(exponent) < std::numeric_limits<float>::max_exponent / 4)
      return iterate(std::move(problem), dissipation, control);

    const auto scale = [&](LargeArray<double> &field, const double factor) {
      for (Index i = 0, n = field.empty() ? 0 : slab.size(); i < n; ++i)
        field[i] *= factor;
    };
    const double factor = std::ldexp(1., -exponent);
    scale(problem.u, factor);
    scale(problem.load, factor);
    for (double &rise : problem.rise)
      rise *= factor;
    problem.least_dissipation *= factor * factor;
    NetworkSolution result =
      iterate(std::move(problem), dissipation * factor * factor, control);
    scale(result.u, 1 / factor);
    result.dissipation /= factor * factor;
    return result;
  }

  NetworkSolution NetworkSolver::iterate(NetworkProblem          problem,
                                         const double            at_first,
                                         const IterationControl &control)
  {
    NetworkSolution     result;
    LargeArray<double> &u = result.u = std::move(problem.u);
    const bool          has_load     = !problem.load.empty();
    LargeArray<double>  r =
      has_load ? std::move(problem.load) : LargeArray<double>(slab.size());
    double &dissipation = result.dissipation = at_first;

    std::vector<double> ground(n_aggregates());
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      add_ground(face, ground);
    CoarseLevel coarse(
      graph, shape, std::exchange(ground, {}), slab.grid.n_voxels());

    const Index        n = slab.grid.extent[0];
    LargeArray<float>  z(slab.size()), p(slab.size());
    LargeArray<double> q(slab.size());
    slab.for_rows([&](const Row &row) {
      const Stencil stencil(network, row);
      stencil.subtract_product(&u[row.start], &r[row.start]);
      stencil.start_relaxation(&r[row.start], &z[row.start]);
    });

    // Where poor conductors throttle the flow, the dissipation falls far below
    // the first guess's, and the same error in energy is a larger one in flux.
    const double aim     = control.tolerance * control.tolerance;
    const auto   allowed = [&] {
      const double throttle =
        dissipation < at_first ? dissipation / at_first : 1;
      return std::max(aim * throttle * dissipation, rounding * at_first);
    };
    double                energy = 1, first_gain = 0, measured = dissipation;
    std::array<double, 3> gains = {}; // The latest first.
    result.converged            = false;
    while (!result.converged && result.iterations < control.most_iterations)
      {
        precondition(coarse, r, z);
        const auto [z_r, z_q] = slab.sum_rows<2>([&](const Row &row) {
          const Index i = row.start;
          Stencil(network, row).relax(0, &r[i], &z[i]);
          return products(n, &z[i], &r[i], &q[i]);
        });
        const float keep      = -z_q / energy;
        slab.for_rows(
          [&](const Row &row) { turn(n, keep, &z[row.start], &p[row.start]); });
        slab.update_halo(p, Slab::Beyond::untouched, 1);
        energy = slab.sum_rows<1>([&](const Row &row) {
          return std::array{
            Stencil(network, row).apply(&p[row.start], &q[row.start])};
        })[0];
        if (!(energy > 0))
          {
            result.converged = energy == 0 && z_r == 0;
            break;
          }

        const double length = z_r / energy, gain = length * z_r;
        slab.for_rows([&](const Row &row) {
          const Index i = row.start;
          advance(n, length, &p[i], &q[i], &u[i], &r[i]);
          Stencil(network, row).start_relaxation(&r[i], &z[i]);
        });
        if (result.iterations++ == 0)
          first_gain = gain;
        gains             = {gain, gains[0], gains[1]};
        const double left = still_to_gain(gains);

        // Without sources each gain comes off the dissipation. That loses
        // digits, and with sources it is only a bound, so decisions get a new
        // sum.
        dissipation = has_load ?
                        std::pow(std::sqrt(dissipation) + std::sqrt(gain), 2) :
                        dissipation - gain;
        if (left <= allowed() ||
            dissipation <= std::max(problem.least_dissipation, aim * measured))
          {
            measured = dissipation = measure(u, problem.rise);
            result.converged =
              left <= allowed() || dissipation <= problem.least_dissipation;
          }
        if (control.progress && left > allowed() && gain < first_gain)
          {
            const double rate =
              std::log(first_gain / gain) / (result.iterations - 1);
            const double n_left = std::ceil(std::log(left / allowed()) / rate);
            control.progress(result.iterations,
                             result.iterations / (result.iterations + n_left));
          }
      }
    if (!result.converged || !(energy > 0))
      dissipation = measure(u, problem.rise);
    if (dissipation <= problem.least_dissipation)
      dissipation = 0;
    return result;
  }
} // namespace Interflux::internal::Scans
