#include <interflux/internal/scans/scan_solver.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>
#include <utility>

namespace Interflux::internal::Scans
{
  namespace
  {
    using Voxel = std::array<Index, 3>;

    double weakest_link(const Network &network)
    {
      const Slab &slab    = network.slab;
      float       weakest = std::numeric_limits<float>::max();
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        for (Index i = 0, n = slab.size(); i < n; ++i)
          weakest = std::min(
            weakest, network.links(d)[i] > 0 ? network.links(d)[i] : weakest);
      MPI_Allreduce(
        MPI_IN_PLACE, &weakest, 1, MPI_FLOAT, MPI_MIN, slab.communicator);
      return weakest;
    }

    void add_to(std::vector<double> &sums, const std::vector<double> &terms)
    {
      std::transform(
        sums.begin(), sums.end(), terms.begin(), sums.begin(), std::plus<>());
    }

    /// The number nearest to zero from the first of the @p ends to the second.
    double offset_of(const std::array<double, 2> &ends)
    {
      return ends[0] <= ends[1] ? std::clamp(0., ends[0], ends[1]) : 0;
    }

    /// Add @p rise for each period by which a voxel of the halo lies outside.
    void add_rise(const Slab         &slab,
                  const unsigned int  axis,
                  const double        rise,
                  LargeArray<double> &u)
    {
      const Index step = slab.stride[axis], n = slab.grid.extent[axis];
      const Index first = slab.begin[axis] - Slab::halo,
                  last  = slab.end[axis] + Slab::halo;
      for (Index line = 0; line < slab.size(); line += slab.line_length(axis))
        for (Index layer = first; layer < last; ++layer)
          if (layer < 0 || layer >= n)
            for (Index i = 0; i < step; ++i)
              u[line + (layer - first) * step + i] +=
                rise * std::floor(double(layer) / n);
    }
  } // namespace

  ScanSolver::ScanSolver(Network &network)
    : slab(network.slab)
    , links(network)
    , solver(links)
  {}

  template <typename Value>
  std::vector<double> ScanSolver::sum_over_pieces(const Value &value) const
  {
    std::vector<double> sums(solver.n_aggregates());
    solver.for_conductors([&](const Index i, const Voxel &) {
      sums[solver.aggregate(i)] += value(i);
    });
    return solver.pieces().sum_of_nodes(sums);
  }

  std::vector<double>
  ScanSolver::ground_of_pieces(const std::vector<unsigned int> &faces) const
  {
    std::vector<double> sums(solver.pieces().size());
    for (const unsigned int face : faces)
      if (face < 2 * slab.grid.dim)
        links.for_boundary_links(face,
                                 [&](const Index i, Index, const double link) {
                                   sums[solver.part(i)] += link;
                                 });
    sums = solver.pieces().sum(std::move(sums));
    if (!links.ground.empty())
      add_to(sums,
             sum_over_pieces([&](const Index i) { return links.ground[i]; }));
    return sums;
  }

  void ScanSolver::insulate()
  {
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      if (!slab.grid.periodic[face / 2])
        slab.for_face(face, [&](const Index i, const Voxel &) {
          links.set_boundary_link(i, face, 0);
        });
  }

  ScanField ScanSolver::between_plates(const unsigned int      axis,
                                       const IterationControl &control)
  {
    assert(!slab.grid.periodic[axis]);
    const double h      = slab.grid.spacing[axis],
                 length = h * slab.grid.extent[axis];
    NetworkProblem problem;
    problem.u               = LargeArray<double>(slab.size());
    problem.solves_floating = false;
    insulate();
    for (const unsigned int face : {2 * axis, 2 * axis + 1})
      slab.for_face(face, [&](const Index i, const Voxel &) {
        links.set_boundary_link(i, face, links.to_face(i, face));
        problem.u[i + slab.outward(face)] = face % 2 * length;
      });

    std::uint64_t n_floating;
    {
      const std::vector<double> lower = ground_of_pieces({2 * axis});
      std::vector<double>       upper = ground_of_pieces({2 * axis + 1});
      solver.for_conductors([&](const Index i, const Voxel &voxel) {
        if (const Node a = solver.part(i); upper[a] > 0)
          problem.u[i] = lower[a] > 0 ? (voxel[axis] + 0.5) * h : length;
      });
      add_to(upper, lower);
      n_floating = count_floating(upper);
    }

    ScanField field  = finish(solver.solve(problem, control), {});
    field.n_floating = n_floating;
    // The dissipation gives the flux with the square of the solver's error.
    field.tied_values = {0, length};
    for (const unsigned int face : {2 * axis, 2 * axis + 1})
      field.outflows.net[face] = field.outflows.gross[face] =
        field.dissipation / length;
    field.outflows.net[2 * axis + 1] = 0 - field.dissipation / length;
    return field;
  }

  ScanField ScanSolver::cell_problem(const unsigned int      axis,
                                     const IterationControl &control)
  {
    assert(slab.grid.periodic[axis]);
    const double h      = slab.grid.spacing[axis],
                 length = h * slab.grid.extent[axis];
    Vector3 rise        = {};
    rise[axis]          = length;

    NetworkProblem problem;
    problem.u    = LargeArray<double>(slab.size());
    problem.rise = rise;
    solver.for_conductors([&](const Index i, const Voxel &voxel) {
      problem.u[i] = (voxel[axis] + 0.5) * h;
    });
    // A path round the period passes no voxel twice, which bounds its
    // resistance.
    problem.least_dissipation =
      weakest_link(links) * length * length / (2 * slab.grid.n_voxels());

    NetworkSolution solution = solver.solve(problem, control);
    // Without a path every piece is constant. The iteration stops long before
    // that shows.
    if (solution.dissipation == 0)
      {
        std::fill_n(solution.u.begin(), slab.size(), 0.);
        return finish(std::move(solution), {});
      }
    centre_floating(std::vector<double>(solver.pieces().size()), solution.u);
    return finish(std::move(solution), rise);
  }

  template <typename Work>
  void ScanSolver::for_tied_values(NetworkProblem &problem,
                                   const Work     &work) const
  {
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      links.for_boundary_links(face, [&](Index, const Index beyond, double) {
        work(problem.u[beyond], true);
      });

    double zero = 0;
    for (std::size_t i = 0; i < links.ground.size(); ++i)
      work(problem.ambient.empty() ? zero : problem.ambient[i],
           links.ground[i] > 0);
  }

  std::array<double, 2> ScanSolver::tied_values(NetworkProblem &problem) const
  {
    // In a porous image a branch on the ground would often be mispredicted.
    static constexpr std::array<double, 2> unless_tied = {INFINITY, 0};
    double least = INFINITY, minus_greatest = INFINITY;
    for_tied_values(problem, [&](const double value, const bool is_tied) {
      least          = std::min(least, unless_tied[is_tied] + value);
      minus_greatest = std::min(minus_greatest, unless_tied[is_tied] - value);
    });

    std::array ends = {least, minus_greatest};
    MPI_Allreduce(
      MPI_IN_PLACE, ends.data(), 2, MPI_DOUBLE, MPI_MIN, slab.communicator);
    return {ends[0], 0 - ends[1]};
  }

  /// Start each piece from the mean of the values that it is tied to.
  void ScanSolver::guess_constants(const std::vector<double> &ground,
                                   NetworkProblem            &problem) const
  {
    LargeArray<double> &u = problem.u;
    std::vector<double> sums(solver.pieces().size());
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      links.for_boundary_links(
        face, [&](const Index i, const Index beyond, const double link) {
          sums[solver.part(i)] += link * u[beyond];
        });
    sums = solver.pieces().sum(std::move(sums));
    if (!problem.ambient.empty() && !links.ground.empty())
      add_to(sums, sum_over_pieces([&](const Index i) {
               return links.ground[i] * problem.ambient[i];
             }));
    solver.for_conductors([&](const Index i, const Voxel &) {
      if (const Node a = solver.part(i); ground[a] > 0)
        u[i] = sums[a] / ground[a];
    });
  }

  double ScanSolver::balance_floating(const std::vector<double> &ground,
                                      LargeArray<double>        &load) const
  {
    const auto net = sum_over_pieces([&](const Index i) { return load[i]; });
    const auto gross =
      sum_over_pieces([&](const Index i) { return std::abs(load[i]); });
    double worst = 0;
    for (Node a = 0; a < ground.size(); ++a)
      if (ground[a] == 0 && gross[a] > 0)
        worst = std::max(worst, std::abs(net[a]) / gross[a]);
    solver.for_conductors([&](const Index i, const Voxel &) {
      if (const Node a = solver.part(i); ground[a] == 0 && gross[a] > 0)
        load[i] -= std::abs(load[i]) * net[a] / gross[a];
    });
    MPI_Allreduce(
      MPI_IN_PLACE, &worst, 1, MPI_DOUBLE, MPI_MAX, slab.communicator);
    return worst;
  }

  std::uint64_t
  ScanSolver::count_floating(const std::vector<double> &ground) const
  {
    const auto sizes =
      solver.pieces().sum(std::vector<double>(ground.size(), 1));
    double count = 0;
    for (Node a = 0; a < ground.size(); ++a)
      count += ground[a] == 0 ? 1 / sizes[a] : 0;
    return std::llround(sum_over_ranks(count, slab.communicator));
  }

  void ScanSolver::centre_floating(const std::vector<double> &ground,
                                   LargeArray<double>        &u) const
  {
    const auto weight = [&](const Index i) {
      return 1 / links.contacts.scale_at(i);
    };
    const auto sums =
      sum_over_pieces([&](const Index i) { return weight(i) * u[i]; });
    const auto sizes = sum_over_pieces(weight);
    solver.for_conductors([&](const Index i, const Voxel &) {
      if (const Node a = solver.part(i); ground[a] == 0)
        u[i] -= sums[a] / sizes[a];
    });
  }

  ScanField
  ScanSolver::boundary_value_problem(const Loads                    &loads,
                                     const LinearTerms              &terms,
                                     const LargeArray<double> *const guess,
                                     const IterationControl         &control,
                                     const Measured                  measured)
  {
    const ContactLinks         &contacts = links.contacts;
    NetworkProblem              problem  = apply_loads(loads, terms, links);
    const std::array<double, 2> tied     = tied_values(problem);
    apply_scales(links, problem);

    const std::vector<double> ground     = ground_of_pieces({0, 1, 2, 3, 4, 5});
    const std::uint64_t       n_floating = count_floating(ground);
    const double unbalanced_share = n_floating > 0 && !problem.load.empty() ?
                                      balance_floating(ground, problem.load) :
                                      0;
    if (!contacts.empty() && !terms.is_change)
      {
        if (problem.load.empty())
          problem.load = LargeArray<double>(slab.size());
        contacts.add_offsets(problem.load);
      }
    problem.solves_floating = n_floating > 0 && !problem.load.empty();

    // The tied values are shifted until they reach zero, so that small
    // differences keep their digits.
    const double offset =
      offset_of(contacts.has_scales() ? tied_values(problem) : tied);
    if (offset != 0)
      for_tied_values(problem, [=](double &value, const bool is_tied) {
        value -= is_tied * offset;
      });
    const auto offset_at = [&](const Index i) {
      return offset == 0 || (n_floating > 0 && ground[solver.part(i)] == 0) ?
               0 :
               offset;
    };

    if (guess == nullptr)
      guess_constants(ground, problem);
    else
      solver.for_conductors([&](const Index i, const Voxel &) {
        problem.u[i] = contacts.scale_at(i) * (*guess)[i] - offset_at(i);
      });

    NetworkSolution solution = solver.solve(problem, control);
    if (n_floating > 0)
      centre_floating(ground, solution.u);

    Outflows outflows = measure_outflows(
      loads, terms, links, problem, solution.u, offset, measured);
    if (offset != 0 || contacts.has_scales())
      solver.for_conductors([&](const Index i, const Voxel &) {
        solution.u[i] = (solution.u[i] + offset_at(i)) / contacts.scale_at(i);
      });

    ScanField field   = finish(std::move(solution), {});
    field.loads       = loads;
    field.tied_values = tied;
    field.dissipation =
      std::max(field.dissipation + outflows.dissipation_change, 0.);
    field.outflows         = std::move(outflows);
    field.n_floating       = n_floating;
    field.unbalanced_share = unbalanced_share;
    return field;
  }

  double ScanSolver::energy_of(LargeArray<double> change) const
  {
    if (links.contacts.has_scales())
      solver.for_conductors([&](const Index i, const Voxel &) {
        change[i] *= links.contacts.scale_at(i);
      });
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      slab.for_face(face, [&](const Index i, const Voxel &) {
        change[i + slab.outward(face)] = 0;
      });
    return solver.energy_of(std::move(change));
  }

  ScanField ScanSolver::finish(NetworkSolution solution,
                               const Vector3  &rise) const
  {
    ScanField field;
    field.rise         = rise;
    field.outflows.net = field.outflows.gross =
      std::vector<double>(first_skin + links.laws.n_materials());
    field.dissipation = links.unit * solution.dissipation;
    field.iterations  = solution.iterations;
    field.converged   = solution.converged;

    LargeArray<double>   &u = field.u = std::move(solution.u);
    const Microstructure &voxels      = links.microstructure;
    slab.for_rows([&](const Row &row) {
      const Index         n        = slab.grid.extent[0];
      const std::uint8_t *conducts = &links.conducts(row.start);
      double             *values   = &u[row.start];
#pragma omp simd
      for (Index x = 0; x < n; ++x)
        values[x] = values[x] * conducts[x] + 0.; // Not minus zero.
    });
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      slab.for_face(face, [&](const Index i, const Voxel &) {
        const Index out       = slab.outward(face);
        const bool  has_slope = slab.grid.extent[face / 2] > 1 &&
                               voxels.material(i - out) == voxels.material(i);
        u[i + out] = has_slope ? 2 * u[i] - u[i - out] : u[i];
      });
    slab.update_halo(u, Slab::Beyond::untouched, Slab::halo);
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      if (rise[d] != 0)
        add_rise(slab, d, rise[d], u);
    return field;
  }

} // namespace Interflux::internal::Scans
