#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/network_solver.h>
#include <interflux/internal/scans/stencil.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The sum of the gains to come, if they fall as slowly as the slower of
    /// the last two did. The latest of the @p gains comes first.
    double still_to_gain(const std::array<double, 3> &gains)
    {
      if (!(gains[1] > 0 && gains[2] > 0))
        return gains[0];
      const double ratio =
        std::min(0.9, std::max(gains[0] / gains[1], gains[1] / gains[2]));
      return gains[0] * ratio / (1 - ratio);
    }

    /// The start of a @p row in a @p field, or null if that is empty.
    const double *row_of(const LargeArray<double> &field, const Row &row)
    {
      return field.empty() ? nullptr : &field[row.start];
    }

    /// Turn the direction @p p towards @p z, step along it, and clear @p z.
    INTERFLUX_VECTORIZED void advance(const Index  n,
                                      const float  keep,
                                      const double length,
                                      float       *z,
                                      float       *p,
                                      double      *u)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        {
          u[i] += length * (z[i] + double(keep) * p[i]);
          p[i] = z[i] + keep * p[i];
          z[i] = 0;
        }
    }

    /// Call `work(voxel, beyond, conductance)` for the links to the boundary
    /// values at the lower faces. The rows' own links lead to the next voxels,
    /// and leave these out.
    template <typename Work>
    void for_lower_links(const Network &network, const Work &work)
    {
      for (unsigned int d = 0; d < network.slab.grid.dim; ++d)
        network.for_boundary_links(2 * d, work);
    }
  } // namespace

  NetworkSolver::NetworkSolver(const Network &network)
    : network(network)
    , slab(network.slab)
    , voxels(network)
    , connected(voxels.graph, bands_of(voxels.graph, slab.grid.dim))
  {}

  /**
   * In a floating piece the residual's rounding errors do not add up to zero,
   * and each level would magnify the constant that they drive, until the floats
   * kept nothing else. So one of its best conductors gets a weak link to zero,
   * which picks one solution and changes no flux.
   */
  std::vector<double>
  NetworkSolver::coarse_ground(const bool solves_floating) const
  {
    std::vector<double> ground(n_aggregates());
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      network.for_boundary_links(
        face, [&](const Index voxel, Index, const double link) {
          ground[aggregate(voxel)] += link;
        });
    if (!network.ground.empty())
      for_conductors([&](const Index voxel, const auto &) {
        ground[aggregate(voxel)] += network.ground[voxel];
      });
    if (!solves_floating)
      return ground;

    // Nodes rank by the exponent of their strongest link, and then by number.
    const Graph              &graph = voxels.graph;
    const std::vector<double> tied  = connected.sum_of_nodes(ground);
    std::vector<double>       ranks(ground.size()), best(connected.size());
    for (Node a = 0; a < ranks.size(); ++a)
      if (const Node part = connected.of(a); tied[part] == 0)
        if (const double link = graph.strongest_link(a); link > 0)
          {
            ranks[a] = std::ldexp(std::ilogb(link) -
                                    std::numeric_limits<double>::min_exponent,
                                  32) +
                       (graph.first() + a);
            best[part] = std::max(best[part], ranks[a]);
          }
    best = connected.max(std::move(best));
    for (Node a = 0; a < ranks.size(); ++a)
      if (ranks[a] > 0 && ranks[a] == best[connected.of(a)])
        ground[a] = std::sqrt(std::numeric_limits<float>::epsilon()) *
                    graph.strongest_link(a);
    return ground;
  }

  void NetworkSolver::continue_beyond(LargeArray<double> &u,
                                      const Vector3      &rise) const
  {
    const auto for_seams = [&](const auto &work) {
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        if (const double step = rise[face / 2]; step != 0)
          slab.for_face(face, [&](const Index voxel, const auto &) {
            work(u[voxel],
                 u[voxel + slab.outward(face)],
                 face % 2 == 0 ? step : -step);
          });
    };
    // Both ends of a link must see the same drop, or the difference would be a
    // source. So u first loses the digits that adding the rise would round off.
    for_seams([](double &own, double, const double step) {
      own = (own + step) - step;
    });
    slab.update_halo(u, Slab::Beyond::untouched, 1);
    for_seams(
      [](double, double &beyond, const double step) { beyond -= step; });
  }

  NetworkSolver::Energies
  NetworkSolver::measure(const LargeArray<double> &ambient,
                         const LargeArray<double> &u) const
  {
    double at_faces = 0;
    for_lower_links(network,
                    [&](const Index i, const Index beyond, const double g) {
                      at_faces += g * (u[i] - u[beyond]) * (u[i] - u[beyond]);
                    });
    const auto [of_drops, of_values] = slab.sum_rows<2>([&](const Row &row) {
      return Stencil(network, row).squares(row_of(ambient, row), &u[row.start]);
    });
    // The two ends of a link may each be off in their last digit.
    constexpr double noise = 2 * std::numeric_limits<double>::epsilon();
    return {of_drops + sum_over_ranks(at_faces, slab.communicator),
            noise * noise * of_values};
  }

  double NetworkSolver::energy_of(LargeArray<double> change) const
  {
    continue_beyond(change, {});
    return measure({}, change).dissipation;
  }

  NetworkSolver::Step NetworkSolver::best_step(const LargeArray<float> &z,
                                               const LargeArray<float> &p,
                                               const Products &products) const
  {
    std::array<double, 3> at_faces = {};
    for_lower_links(network, [&](const Index i, Index, const double g) {
      at_faces[0] += g * z[i] * z[i];
      at_faces[1] += g * z[i] * p[i];
      at_faces[2] += g * p[i] * p[i];
    });
    const auto [z_z, z_p, p_p, z_r, p_r] =
      slab.sum_rows<5>([&](const Row &row) {
        std::array sums = products[row.number];
        for (unsigned int k = 0; k < at_faces.size() && row.number == 0; ++k)
          sums[k] += at_faces[k];
        return sums;
      });
    if (z_r == 0)
      return {};
    // If z nearly lies along p, the floats cannot tell what is new in it.
    const bool   is_new = z_p * z_p < 0.999 * z_z * p_p;
    const double keep = is_new ? -z_p / p_p : 0, slope = z_r + keep * p_r,
                 length = slope / (z_z + keep * z_p);
    return {keep, length, length * slope};
  }

  NetworkSolution NetworkSolver::solve(NetworkProblem         &problem,
                                       const IterationControl &control) const
  {
    NetworkSolution     result;
    LargeArray<double> &u = result.u = std::move(problem.u);
    const Index         n            = slab.grid.extent[0];
    const bool          has_load     = !problem.load.empty();
    continue_beyond(u, problem.rise);
    Energies     measured = measure(problem.ambient, u);
    const double at_first = measured.dissipation,
                 at_most =
                   has_load ? INFINITY : 2 * at_first + measured.rounding;
    double &dissipation = result.dissipation = at_first;

    // About the square of the residual.
    double size = at_first;
    if (has_load)
      size += slab.sum_rows<1>([&](const Row &row) {
        const double *load = &problem.load[row.start];
        return std::array{inner(n, load, load)};
      })[0];
    if (size == 0)
      return result;

    CoarseLevel coarse =
      voxels.coarse_levels(coarse_ground(problem.solves_floating));
    auto              r = LargeArray<float>::unset(slab.size());
    LargeArray<float> z(slab.size()), p(slab.size());
    Products          products(slab.n_rows());

    // Where poor conductors throttle the flow, the dissipation falls far below
    // the first guess's, and the same error in energy is a larger one in flux.
    const double aim        = control.tolerance * control.tolerance;
    double       first_gain = 0;
    const auto   allowed    = [&] {
      const double throttle =
        dissipation < at_first ? dissipation / at_first : 1;
      return std::max({aim * throttle * dissipation,
                       measured.rounding,
                       control.reduction * control.reduction * first_gain});
    };

    std::array<double, 3> gains = {}; // The latest first.
    result.converged            = false;
    while (!result.converged && result.iterations < control.most_iterations)
      {
        // This keeps the floats near one, whatever the units.
        const double scale = std::sqrt(slab.grid.n_voxels()) / std::sqrt(size);
        voxels.cycle(
          coarse,
          [&](const Row &row) {
            const Index i = row.start;
            Stencil(network, row)
              .residual(row_of(problem.load, row),
                        row_of(problem.ambient, row),
                        &u[i],
                        scale,
                        &r[i]);
          },
          r,
          z,
          [&](const Row &row) {
            const Index i = row.start;
            products[row.number] =
              Stencil(network, row).products(&z[i], &p[i], &r[i]);
          });

        const Step step = best_step(z, p, products);
        if (!std::isfinite(step.gain) || step.gain < 0)
          break;
        // The halos of z and p take part, and so stay up to date.
        for_ranges(slab.size(), 1 << 16, [&](const Index from, const Index to) {
          advance(to - from,
                  step.keep,
                  step.length / scale,
                  &z[from],
                  &p[from],
                  &u[from]);
        });
        continue_beyond(u, problem.rise);

        const double gain = size = step.gain / scale / scale;
        if (result.iterations++ == 0)
          first_gain = gain;
        gains = {gain, gains[0], gains[1]};
        const double left =
          gain <= measured.rounding ? gain : still_to_gain(gains);

        // Without sources each gain comes off the dissipation. That loses
        // digits, and with sources it is only a bound, so decisions get a new
        // sum. So does a gain that has hardly fallen, which may be rounding.
        dissipation = has_load ?
                        std::pow(std::sqrt(dissipation) + std::sqrt(gain), 2) :
                        dissipation - gain;
        if (left <= allowed() || (gains[1] > 0 && gain > gains[1] / 2) ||
            dissipation <=
              std::max(problem.least_dissipation, 1e-3 * measured.dissipation))
          {
            measured    = measure(problem.ambient, u);
            dissipation = measured.dissipation;
            if (!(dissipation <= at_most))
              break;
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

    if (!result.converged)
      dissipation = measure(problem.ambient, u).dissipation;
    if (dissipation <= problem.least_dissipation)
      dissipation = 0;
    return result;
  }
} // namespace Interflux::internal::Scans
