#include <interflux/internal/base/machine.h>
#include <interflux/internal/solvers/multigrid.h>
#include <interflux/internal/solvers/stopping_rule.h>
#include <interflux/internal/solvers/system_solver.h>

#include <deal.II/distributed/tria_base.h>

namespace Interflux::internal
{
  namespace
  {
    /// Collective: whether many parts lie in stacks of films within one cell,
    /// on which multigrid hardly converges.
    template <int dim>
    bool has_stacks(const CutGrid<dim> &grid)
    {
      constexpr std::size_t least_stack = 5;
      constexpr double      least_share = 0.1;
      double                excess =
        -least_share * static_cast<double>(grid.owned_parts().size());
      for (const unsigned int c : grid.cells_with_facets())
        excess += grid.parts(c).size() >= least_stack ?
                    static_cast<double>(grid.parts(c).size()) :
                    0;
      return !grid.geometry.has_solids() &&
             Utilities::MPI::sum(excess, grid.communicator) > 0;
    }

    /**
     * The sizes are where the two methods take about the same time. In the thin
     * walls of parts nearly all cells are cut, which makes the smoother dear
     * and the factor sparse. Stretched cells make it dear too, and the factor
     * is then allowed as long as it fits well into the memory.
     */
    template <int dim>
    Solver choose_method(const LinearSystem<dim> &system,
                         const Solver             requested)
    {
      const CutGrid<dim> &grid     = system.grid;
      const Unknowns     &unknowns = system.unknowns();
      if (requested != Solver::automatic)
        return requested;
      const double at_surface =
        grid.geometry.has_solids() ?
          static_cast<double>(grid.cells_with_facets().size()) /
            std::max(1U, grid.n_parts()) :
          0;
      constexpr double bytes_per_unknown = 16000;
      // The limit on memory comes from files, and time steps make many solvers.
      static const double memory       = memory_of_node();
      const double        if_stretched = std::min(
        {1000 * system.anisotropy(), 300000., memory / bytes_per_unknown});
      if (has_stacks(grid) &&
          unknowns.partitioner->size() <
            std::min(300000.,
                     Utilities::MPI::min(memory, grid.communicator) /
                       bytes_per_unknown))
        return Solver::direct;
      const double limit =
        dim == 3 ?
          std::max(6000 + 60000 * std::min(1., at_surface), if_stretched) :
        unknowns.nodes.degree < 3 ? 30000 :
                                    100000;
      const bool is_small = dim == 1 || unknowns.partitioner->size() < limit;
      return is_small && unknowns.partitioner->n_mpi_processes() == 1 ?
               Solver::direct :
               Solver::multigrid;
    }

    template <int dim>
    BandLayout band_layout(const CutGrid<dim> &grid)
    {
      BandLayout layout;
      if (const auto *parallel =
            dynamic_cast<const parallel::TriangulationBase<dim> *>(
              &grid.triangulation))
        layout.neighbor_ranks = parallel->ghost_owners();
      for (Part part = 0; part < grid.n_parts(); ++part)
        if (!grid.is_whole(part))
          {
            layout.cut_parts.push_back(part);
            // Larger parts keep their functions independent.
            if (grid.fraction(part) < 0.6)
              layout.small_parts.push_back(part);
          }
      return layout;
    }
  } // namespace

  template <int dim>
  SystemSolver<dim>::SystemSolver(const LinearSystem<dim> &system,
                                  const Settings          &settings)
    : method(choose_method(system, settings.solver))
    , system(system)
    , settings(settings)
    , matrix(system.matrices(), system.unknowns())
  {
    if (method == Solver::direct)
      {
        preconditioner = direct_solver(system.matrices(), system.unknowns());

        return;
      }
    const FunctionSpace<dim> &space = system.space;
    Multigrid::Options        options;
    options.anisotropy = system.anisotropy();
    std::optional<FunctionSpace<dim>> doubled_space;
    std::optional<LinearSystem<dim>>  doubled;
    if (space.kind == Space::immersed && system.contrast() > 20)
      {
        doubled_space.emplace(
          space.grid, Space::doubled, system.equation().problem());
        doubled.emplace(*doubled_space, system.equation());
        options.doubled = &doubled->matrices();
      }
    if (const LinearSystem<dim> &model = doubled ? *doubled : system;
        space.basis.degree > 1 || doubled)
      {
        coarse_nodes    = std::make_unique<Nodes>(space.grid, FE_Q<dim>(1));
        coarse_unknowns = std::make_unique<Unknowns>(
          space.grid, *coarse_nodes, model.unknowns().layout);
        model.fix_boundary(*coarse_unknowns);
      }

    preconditioner = std::make_unique<Multigrid>(
      matrix,
      coarse_unknowns ? *coarse_unknowns : system.unknowns(),
      TensorBasis<dim>::of_degree(1).values_at(space.basis.nodes.get_points()),
      band_layout(space.grid),
      options);
  }

  template <int dim>
  DistributedVector
  SystemSolver<dim>::local_residual(const DistributedVector &solution) const
  {
    DistributedVector residual(system.unknowns().partitioner);
    std::copy_n(
      system.rhs().begin(), system.unknowns().n_local(), residual.begin());
    matrix.add_local_product(-1, solution, residual);
    return residual;
  }

  template <int dim>
  double SystemSolver<dim>::energy(const DistributedVector &u,
                                   const DistributedVector &v) const
  {
    DistributedVector product(system.unknowns().partitioner);
    matrix.add_local_product(1, v, product);
    return Utilities::MPI::sum(
      dot(system.unknowns().n_local(), u.begin(), product.begin()),
      system.grid.communicator);
  }

  template <int dim>
  unsigned int SystemSolver<dim>::solve(DistributedVector &solution,
                                        const double       reduction) const
  {
    const Unknowns &unknowns = system.unknowns();
    AssertDimension(solution.size(), unknowns.partitioner->size());
    // Its ghosts come with their values, and every update below includes them.
    solution.set_ghost_state(true);
    DistributedVector residual = local_residual(solution);
    unknowns.condense(residual);
    DistributedVector found(unknowns.partitioner), direction(found),
      work(found);
    const auto add_found = [&] {
      unknowns.complete(found);
      for (unsigned int i = 0; i < unknowns.n_local(); ++i)
        solution.local_element(i) += found.local_element(i);
      unknowns.reduce(found);
      found = 0.;
    };

    if (reduction > 0 && method == Solver::direct)
      {
        preconditioner->solve(residual, found);
        add_found();
        return 0;
      }

    // The preconditioned residual measures the error's energy.
    StoppingRule<dim> rule(system, settings);
    // The energy says little about a poor conductor.
    const double goal    = reduction * reduction / std::sqrt(system.contrast());
    double       product = 0, first_product = 0;
    bool         is_renewed = false, is_recalibrated = false;
    for (unsigned int iteration = 0;; ++iteration)
      {
        // The first iterates can be far too large in a good conductor. Their
        // round-off stays in the updated residual, and would limit the flux.
        const bool renews = !is_renewed && product < 1e-10 * first_product;
        if (renews)
          {
            add_found();
            local_residual(solution).swap(residual);
            unknowns.condense(residual);
            is_renewed = true;
          }
        preconditioner->solve(residual, work);
        const double previous = std::exchange(product, residual * work);
        const bool   recalibrates =
          product < 0 && !std::exchange(is_recalibrated, true);
        if (recalibrates)
          {
            preconditioner->recalibrate();
            preconditioner->solve(residual, work);
            product = residual * work;
          }
        if (iteration == 0)
          rule.start(first_product = product);
        if (!std::isfinite(product) || product < -1e-20 * first_product)
          throw ComputationError(
            "The linear solver broke down. Try Solver/Method = direct, or the "
            "doubled space. If the data exceed 1e100, choose other units.");

        if (reduction > 0 && product <= goal * first_product)
          {
            add_found();
            return iteration;
          }
        if (reduction == 0 && rule.is_met(product))
          {
            add_found();
            if (product > 0)
              rule.measure(solution, energy(solution, solution));
            if (rule.is_met(product))
              return method == Solver::direct ? 0 : iteration;
          }
        const double relative = rule.relative(product);
        if (iteration >= settings.maximum_iterations)
          throw ComputationError(
            "The linear solver did not converge in " +
            std::to_string(iteration) + " iterations: the residual is " +
            to_text(relative) + " and should be " + to_text(rule.tolerance) +
            ". Raise Solver/Maximum iterations or Solver/Tolerance, or set "
            "Solver/Method = direct.");
        if (settings.progress && method != Solver::direct && reduction == 0)
          settings.progress({"solve", iteration + 1, relative});

        const bool restarts = iteration == 0 || renews || recalibrates;
        direction.sadd(restarts ? 0 : product / previous, work);
        work = 0.;
        matrix.add_product(1, direction, work);
        const double step = product / (direction * work);
        Assert(!(step * product < 0),
               ExcMessage("The matrix must be positive definite."));
        found.add(step, direction);
        residual.add(-step, work);

        // After so few iterations, it pays to trust the last one's rate without
        // a check.
        if (!restarts && product * (product / previous) < goal * first_product)
          {
            add_found();
            return iteration + 1;
          }
      }
  }

  template class SystemSolver<1>;
  template class SystemSolver<2>;
  template class SystemSolver<3>;
} // namespace Interflux::internal
