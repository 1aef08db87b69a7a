#include <interflux/internal/studies/nonlinear_iteration.h>

namespace Interflux::internal
{
  namespace
  {
    /// The nonlinear equations of the finite elements.
    template <int dim>
    class ElementEquations : public NonlinearEquations<Field<dim>>
    {
    public:
      /// Older results are too far away to help Anderson's method.
      static constexpr std::size_t n_useful_results = 8;

      /// A solve costs far more than a step of the line search.
      static constexpr double line_ratio = 1.02;

      explicit ElementEquations(EquationSolver<dim> &solver)
        : NonlinearEquations<Field<dim>>(
            solver.system->grid.communicator,
            solver.system->equation().rate.leading == 0,
            {n_useful_results, line_ratio})
        , solver(solver)
        , gauge(solver.gauge())
        , equation(solver.system->equation())
        , known_range(equation.range)
      {}

      const Field<dim> &about() const override
      {
        return *equation.about();
      }

      Field<dim> solve(const unsigned int iteration) override
      {
        if (iteration > 1)
          solver.assemble(equation);
        solver.solve(*equation.about(), 1e-6);
        return solver.field();
      }

      void linearize(const std::shared_ptr<Field<dim>> next,
                     const unsigned int                iteration) override
      {
        // With fixed windows the laws are monotone, and the iteration
        // converges. A step's first iterations are enough to find them.
        constexpr unsigned int free_in_time = 3, free_if_steady = 30;
        equation.linearize(
          next, iteration >= (this->is_steady ? free_if_steady : free_in_time));
      }

      Span span(const Field<dim> &u) const override
      {
        return gauge.span(u);
      }

      double set_range(const double width) override
      {
        return equation.range = std::max(known_range, width);
      }

      double size_of(const Field<dim> &change) const override
      {
        return gauge.error_size(change, equation);
      }

      std::vector<double> values_of(Field<dim> change) const override
      {
        change.multiply(
          [&](const Part part) { return equation.error_weight(part); });
        return gauge.values(change);
      }

      double energy_of(const Field<dim> &direction) override
      {
        solver.clock.enter(&Seconds::assembly, "assembly");
        return solver.energy(direction);
      }

      Remainder remainder(const Field<dim> &direction,
                          const double      length) override
      {
        return law_remainder(*solver.system, direction, length);
      }

      bool has_values_at(const Field<dim> &u) override
      {
        return internal::has_values_at(equation, u);
      }

      void show_progress(const Progress &progress) const override
      {
        if (solver.settings.progress)
          solver.settings.progress(progress);
      }

    private:
      EquationSolver<dim> &solver;
      const Gauge<dim>    &gauge;
      Equation<dim>        equation;
      const double         known_range;
    };
  } // namespace

  double first_root(const std::function<double(double)> &residual,
                    const double                         at_one,
                    const double                         ratio)
  {
    double low = 1, high = 1, at_high = at_one;
    if (at_one < 0)
      for (double at_low = -1; at_high < 0; at_high = residual(high *= 2))
        {
          if (!(at_high > std::exchange(at_low, at_high) - 1e-12) || high > 1e6)
            return 1;
          low = high;
        }
    else
      for (double at_low = at_one; !(at_low < 0); at_low = residual(low /= 4))
        {
          if (low < 1e-30)
            return 0;
          std::tie(high, at_high) = std::pair(low, at_low);
        }

    while (high > ratio * low)
      if (const double middle = std::sqrt(low * high), value = residual(middle);
          value < 0)
        low = middle;
      else
        std::tie(high, at_high) = std::pair(middle, value);

    // The end of a law's range is no place to linearise it, so a step goes only
    // this share of the way there.
    constexpr double share_to_end = 0.7;
    return std::isnan(at_high) ? share_to_end * low : low;
  }

  NonlinearGoal steady_goal(const Settings &settings)
  {
    const double change = std::clamp(1e-4 * settings.tolerance, 1e-9, 1e-7);
    return {change, change, 100, true};
  }

  template <int dim>
  NonlinearResult solve_nonlinear(EquationSolver<dim> &solver,
                                  const NonlinearGoal &goal)
  {
    ElementEquations<dim> equations(solver);
    return NonlinearIteration<Field<dim>>(equations, goal).run();
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template NonlinearResult solve_nonlinear(EquationSolver<dim> &,              \
                                           const NonlinearGoal &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
