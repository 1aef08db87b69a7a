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

  std::array<double, 2>
  ScanSolver::subtract_offset(NetworkProblem &problem) const
  {
    const auto for_values = [&](const auto &work) {
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        links.for_boundary_links(face, [&](Index, const Index beyond, double) {
          work(problem.u[beyond]);
        });
      double zero = 0;
      for (std::size_t i = 0; i < links.ground.size(); ++i)
        if (links.ground[i] > 0)
          work(problem.ambient.empty() ? zero : problem.ambient[i]);
    };
    std::array<double, 2> ends = {
      INFINITY, INFINITY}; // The least, and minus the greatest.
    for_values([&](const double value) {
      ends = {std::min(ends[0], value), std::min(ends[1], -value)};
    });
    MPI_Allreduce(
      MPI_IN_PLACE, ends.data(), 2, MPI_DOUBLE, MPI_MIN, slab.communicator);
    ends[1] = -ends[1];
    if (const double offset = offset_of(ends); offset != 0)
      for_values([=](double &value) { value -= offset; });
    return ends;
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
    const auto sums  = sum_over_pieces([&](const Index i) { return u[i]; });
    const auto sizes = sum_over_pieces([](Index) { return 1; });
    solver.for_conductors([&](const Index i, const Voxel &) {
      if (const Node a = solver.part(i); ground[a] == 0)
        u[i] -= sums[a] / sizes[a];
    });
  }

  ScanField
  ScanSolver::boundary_value_problem(const Loads               &loads,
                                     const IterationControl    &control,
                                     const Linearization *const tangents)
  {
    NetworkProblem problem = apply_loads(loads, tangents, links);

    const std::vector<double> ground     = ground_of_pieces({0, 1, 2, 3, 4, 5});
    const std::uint64_t       n_floating = count_floating(ground);
    const double unbalanced_share = n_floating > 0 && !problem.load.empty() ?
                                      balance_floating(ground, problem.load) :
                                      0;
    problem.solves_floating       = n_floating > 0 && !problem.load.empty();
    const std::array<double, 2> tied_values = subtract_offset(problem);
    const double                offset      = offset_of(tied_values);
    if (tangents == nullptr)
      guess_constants(ground, problem);
    else
      solver.for_conductors([&](const Index i, const Voxel &) {
        problem.u[i] =
          tangents->about[i] - (ground[solver.part(i)] > 0 ? offset : 0);
      });

    NetworkSolution solution = solver.solve(problem, control);
    if (n_floating > 0)
      centre_floating(ground, solution.u);
    Outflows outflows =
      control.reduction > 0 ?
        Outflows() :
        measure_outflows(loads,
                         links,
                         problem,
                         solution.u,
                         offset,
                         tangents != nullptr ? tangents->scale : 0);

    if (offset != 0)
      solver.for_conductors([&](const Index i, const Voxel &) {
        solution.u[i] += ground[solver.part(i)] > 0 ? offset : 0;
      });

    ScanField field        = finish(std::move(solution), {});
    field.loads            = loads;
    field.tied_values      = tied_values;
    field.outflows         = std::move(outflows);
    field.n_floating       = n_floating;
    field.unbalanced_share = unbalanced_share;
    return field;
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
