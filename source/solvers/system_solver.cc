#include <interflux/internal/solvers/multigrid.h>
#include <interflux/internal/solvers/system_solver.h>

#include <deal.II/distributed/tria_base.h>

namespace Interflux::internal
{
  namespace
  {
    /// The sizes are where the two methods take about the same time.
    template <int dim>
    Solver choose_method(const Unknowns &unknowns, const Solver wish)
    {
      if (wish != Solver::automatic)
        return wish;
      const bool is_small =
        dim == 1 || unknowns.partitioner->size() < (dim == 2 ? 30000 : 6000);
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
      for (const CutCell<dim> &cut : grid.cut_cells)
        {
          layout.cut_cells.push_back(cut.cell);
          for (const Side side : both_sides)
            // Larger parts keep their functions independent.
            if (cut.fraction(side) < (grid.options.degree > 3 ? 0.6 : 0.25))
              layout.small_parts.push_back({cut.cell, side});
        }
      return layout;
    }
  } // namespace

  template <int dim>
  SystemSolver<dim>::SystemSolver(const LinearSystem<dim> &system,
                                  const Settings          &settings)
    : method(choose_method<dim>(system.unknowns, settings.solver))
    , system(system)
    , settings(settings)
    , matrix(system.matrices, system.unknowns)
  {
    if (method == Solver::direct)
      {
        preconditioner = direct_solver(system.matrices, system.unknowns);
        return;
      }
    const FunctionSpace<dim> &space = system.space;
    if (space.basis.degree > 1)
      {
        coarse_nodes = std::make_unique<Nodes>(space.grid, 1);
        coarse_unknowns =
          std::make_unique<Unknowns>(space.unknowns_at(*coarse_nodes));
        system.fix_boundary(*coarse_unknowns);
      }

    preconditioner = std::make_unique<Multigrid>(
      matrix,
      coarse_unknowns ? *coarse_unknowns : system.unknowns,
      TensorBasis<dim>::of_degree(1).values_at(space.basis.nodes.get_points()),
      band_layout(space.grid));
  }

  template <int dim>
  double SystemSolver<dim>::tolerance() const
  {
    if (settings.solver_tolerance > 0)
      return settings.solver_tolerance;
    // Far below the flux error that this grid can reach. One side may hold as
    // little as 1 / contrast of the energy, and must be as accurate.
    const double       cells    = system.grid.diameter / system.grid.cell_size;
    const unsigned int degree   = system.space.basis.degree;
    const double       accuracy = std::clamp(
      (degree == 1 ? 1e-2 : 1e-4) * std::pow(cells, -1. - degree), 1e-12, 1e-9);
    return std::max(4e-14, accuracy / std::sqrt(system.contrast));
  }

  template <int dim>
  Values SystemSolver<dim>::local_residual(const Values &solution) const
  {
    Values residual(system.unknowns.partitioner);
    std::copy_n(
      system.rhs.begin(), system.unknowns.n_local(), residual.begin());
    matrix.add_local_product(-1, solution, residual);
    return residual;
  }

  template <int dim>
  double SystemSolver<dim>::energy(const Values &u, const Values &v) const
  {
    Values product(system.unknowns.partitioner);
    matrix.add_local_product(1, v, product);
    return Utilities::MPI::sum(
      dot(system.unknowns.n_local(), u.begin(), product.begin()),
      system.grid.communicator);
  }

  template <int dim>
  unsigned int SystemSolver<dim>::solve(Values &solution) const
  {
    const Unknowns &unknowns = system.unknowns;
    Values          residual = local_residual(solution);
    unknowns.condense(residual);
    Values     found(unknowns.partitioner), direction(found), work(found);
    const auto add_found = [&] {
      unknowns.complete(found);
      for (unsigned int i = 0; i < unknowns.n_local(); ++i)
        solution.local_element(i) += found.local_element(i);
      unknowns.reduce(found);
      found = 0.;
    };

    // The preconditioned residual measures the error's energy. The first one
    // mostly measures the step at the boundary, so the solution's own energy
    // takes over as the yardstick once it is known.
    double product = 0, first_product = 0, yardstick = 0;
    for (unsigned int iteration = 0;; ++iteration)
      {
        preconditioner->solve(residual, work);
        const double previous = std::exchange(product, residual * work);
        if (iteration == 0)
          yardstick = first_product = product;
        if (!std::isfinite(product) || product < -1e-20 * first_product)
          throw ComputationError(
            "The linear solver broke down. Try Solver/Method = direct, or the "
            "doubled space. If the data exceed 1e100, choose other units.");

        const auto is_done = [&] {
          return product <= std::max(tolerance() * tolerance() * yardstick,
                                     1e-30 * first_product);
        };
        if (is_done() && product > 0)
          {
            add_found();
            yardstick =
              std::min(first_product, std::abs(energy(solution, solution)));
          }
        const double relative = std::sqrt(std::abs(product / yardstick));
        if (is_done())
          {
            add_found();
            return method == Solver::direct ? 0 : iteration;
          }
        if (iteration >= settings.maximum_iterations)
          throw ComputationError(
            "The linear solver did not converge in " +
            std::to_string(iteration) + " iterations: the residual is " +
            to_text(relative) + " and should be " + to_text(tolerance()) +
            ". Raise Solver/Maximum iterations or Solver/Tolerance, or set "
            "Solver/Method = direct.");
        if (settings.progress && method != Solver::direct)
          settings.progress({"solve", iteration + 1, relative});

        direction.sadd(iteration == 0 ? 0 : product / previous, work);
        work = 0.;
        matrix.add_product(1, direction, work);
        const double step = product / (direction * work);
        found.add(step, direction);
        residual.add(-step, work);
      }
  }

  template class SystemSolver<1>;
  template class SystemSolver<2>;
  template class SystemSolver<3>;
} // namespace Interflux::internal
