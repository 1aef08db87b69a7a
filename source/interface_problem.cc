#include <interflux/geometry/level_set_vector.h>
#include <interflux/interface_problem.h>
#include <interflux/internal/analysis/checks.h>
#include <interflux/internal/analysis/cycle.h>
#include <interflux/internal/analysis/refinement.h>

#include <interflux/internal/base/threads.h>

#include <deal.II/dofs/dof_accessor.h>

#include <numeric>

namespace Interflux
{
  using namespace internal;

  template <int dim>
  class InterfaceProblem<dim>::Implementation
  {
  public:
    Implementation(Triangulation<dim> &triangulation, Settings given)
      : triangulation(triangulation)
      , settings(std::move(given))
      , clock(settings)
    {}

    /// Forget the last solve, and cut the grid as it is.
    void start(const Problem<dim> &new_problem)
    {
      clock.read();
      clock.enter(&Seconds::setup, "setup");
      cycle.reset();
      check_settings(triangulation, new_problem, settings);
      problem = new_problem;
      cut_grid();
    }

    bool run(const Observer &observer)
    {
      refine_round_interface();
      resolve_features();

      ToleranceWatch<dim> watch(settings);
      for (unsigned int n_solves = 1;; ++n_solves)
        {
          balance_grid();
          new_cycle().solve();
          if (settings.tolerance > 0 ?
                cycle->estimate.value() <= settings.tolerance :
                n_solves == settings.cycles)
            {
              finish_cycle({}, observer);
              return true;
            }

          const RefinementPlan<dim> plan = next_refinement();
          const auto                obstacle =
            settings.tolerance == 0 ?
                             std::nullopt :
                             watch.obstacle(
                *cycle->grid, cycle->estimate, plan, cycle->may_be_singular);
          finish_cycle(obstacle, observer);
          if (obstacle)
            return false;

          clock.enter(&Seconds::setup, "setup");
          plan.apply(triangulation);
          cycle.reset();
          cut_grid();
        }
    }

    std::vector<std::string> validate()
    {
      if (settings.interface_levels > 0)
        check_interface_levels(*grid,
                               cells_round_interface(*grid),
                               settings.interface_levels,
                               settings);
      new_cycle().validate();
      return cycle->summary.warnings;
    }

    Cycle<dim> &new_cycle()
    {
      cycle =
        std::make_unique<Cycle<dim>>(std::move(grid), problem, settings, clock);
      return *cycle;
    }

    /// An @p obstacle to the tolerance is the better warning of a large error.
    const Summary &finish_cycle(std::optional<std::string> obstacle = {},
                                const Observer            &observer = {})
    {
      if (!obstacle)
        obstacle = accuracy_warning(cycle->summary, settings);
      if (obstacle)
        cycle->summary.warnings.push_back(*obstacle);
      cycle->summary.seconds = clock.read();
      if (observer)
        observer(cycle->summary);
      return cycle->summary;
    }

    const Cycle<dim> &last_cycle() const
    {
      if (!cycle || cycle->solutions.empty())
        throw ComputationError(
          "There is no solution yet. Call solve() or run() first.");
      return *cycle;
    }

  private:
    void cut_grid()
    {
      grid.reset();
      // Terms on faces and the smoother's blocks reach into ghost cells.
      const bool with_ghosts =
        settings.degree > 1 ||
        chosen_space(problem, settings) == Space::immersed;
      grid = std::make_unique<CutGrid<dim>>(
        triangulation,
        problem.level_set.get(),
        typename CutGrid<dim>::Options{
          settings.degree, settings.sample_spacing, with_ghosts});
    }

    /// Refine and cut anew. False if the plan is empty.
    bool refine_grid(const RefinementPlan<dim> &plan)
    {
      if (plan.empty())
        return false;
      plan.apply(triangulation);
      cut_grid();
      return true;
    }

    void refine_round_interface()
    {
      for (unsigned int level = settings.interface_levels; level > 0; --level)
        {
          const auto cells = cells_round_interface(*grid);
          check_interface_levels(*grid, cells, level, settings);
          refine_grid({*grid, cells});
        }
    }

    void resolve_features()
    {
      FeatureRefinement<dim> features(*grid, settings);
      while (refine_grid(features.next(*grid)))
        {}
    }

    /// Level the cut cells if the space needs that, and share out the work.
    void balance_grid()
    {
      while (chosen_space(problem, settings) == Space::immersed &&
             refine_grid({*grid, cells_at_hanging_cuts(*grid)}))
        {}
      if (is_unbalanced(*grid))
        {
          RefinementPlan<dim>(*grid, {}).apply(triangulation);
          cut_grid();
        }
    }

    RefinementPlan<dim> next_refinement() const
    {
      if (settings.strategy == Strategy::adaptive &&
          cycle->estimate.value() > 0)
        return adapt(*cycle->grid, cycle->estimate, settings);
      std::vector<unsigned int> all(cycle->grid->n_owned);
      std::iota(all.begin(), all.end(), 0U);
      return {*cycle->grid, std::move(all)};
    }

    Triangulation<dim>           &triangulation;
    const Settings                settings;
    PhaseClock                    clock;
    Problem<dim>                  problem;
    std::unique_ptr<CutGrid<dim>> grid; ///< Until a cycle takes it over.
    std::unique_ptr<Cycle<dim>>   cycle;
  };

  template <int dim>
  InterfaceProblem<dim>::InterfaceProblem(
    dealii::Triangulation<dim> &triangulation, const Settings &settings)
    : implementation(std::make_unique<Implementation>(triangulation, settings))
  {}

  template <int dim>
  InterfaceProblem<dim>::~InterfaceProblem() = default;

  template <int dim>
  const Summary &InterfaceProblem<dim>::solve(const Problem<dim> &problem)
  {
    const SerialBlas serial_blas;
    implementation->start(problem);
    implementation->new_cycle().solve();
    return implementation->finish_cycle();
  }

  template <int dim>
  bool InterfaceProblem<dim>::run(const Problem<dim> &problem,
                                  const Observer     &observer)
  {
    if (dynamic_cast<const LevelSetVector<dim> *>(problem.level_set.get()) !=
        nullptr)
      throw InputError("Interface/Level set",
                       "run() changes the grid, which a LevelSetVector does "
                       "not survive. Call solve().");
    const SerialBlas serial_blas;
    implementation->start(problem);
    return implementation->run(observer);
  }

  template <int dim>
  std::vector<std::string>
  InterfaceProblem<dim>::validate(const Problem<dim> &problem)
  {
    const SerialBlas serial_blas;
    implementation->start(problem);
    return implementation->validate();
  }

  template <int dim>
  const Summary &InterfaceProblem<dim>::recover(
    const Problem<dim>                                           &problem,
    const dealii::DoFHandler<dim>                                &dof_handler,
    const std::function<double(dealii::types::global_dof_index)> &entry)
  {
    const SerialBlas serial_blas;
    implementation->start(problem);
    Cycle<dim> &cycle = implementation->new_cycle();
    cycle.adopt(immersed_field(*cycle.grid, problem, dof_handler, entry));
    cycle.summary.space = Space::immersed;
    cycle.summary.dofs  = dof_handler.n_dofs();
    return implementation->finish_cycle();
  }

  template <int dim>
  const Summary &InterfaceProblem<dim>::summary() const
  {
    return implementation->last_cycle().summary;
  }

  template <int dim>
  const Solution<dim> &
  InterfaceProblem<dim>::solution(const unsigned int direction) const
  {
    const auto &solutions = implementation->last_cycle().solutions;
    if (direction >= solutions.size())
      throw InputError("Analysis/Effective conductivity",
                       "There is no solution for direction " +
                         std::to_string(direction) + ".");
    return *solutions[direction];
  }

  template class InterfaceProblem<1>;
  template class InterfaceProblem<2>;
  template class InterfaceProblem<3>;
} // namespace Interflux
