#include <interflux/internal/studies/law_remainder.h>
#include <interflux/internal/studies/nonlinear.h>

#include <deque>

namespace Interflux::internal
{
  namespace
  {
    /// Anderson's method: the mean of the last results whose changes cancel
    /// best.
    template <int dim>
    class Anderson
    {
    public:
      void add(const Field<dim> &result, std::vector<double> change)
      {
        // Older results are too far away to help.
        if (results.size() == 8)
          {
            results.pop_front();
            changes.pop_front();
          }
        results.push_back(result);
        changes.push_back(std::move(change));
      }

      void clear()
      {
        results.clear();
        changes.clear();
      }

      /// Collective.
      Field<dim> mean() const
      {
        // The weights add up to one, and go with the inverse of the changes'
        // Gram matrix.
        const std::size_t   n = results.size();
        std::vector<double> products;
        for (const auto &a : changes)
          for (const auto &b : changes)
            products.push_back(dot(a.size(), a.data(), b.data()));
        Utilities::MPI::sum(products, results[0].grid.communicator, products);
        Matrix gram(n, n);
        std::copy(products.begin(), products.end(), gram[0]);
        for (std::size_t k = 0; k < n; ++k)
          gram[k][k] *= 1 + 1e-10;
        if (!cholesky(gram))
          return results.back();
        std::vector<double> weights(n, 1.);
        cholesky_solve(gram, weights.data());

        const double total =
          std::accumulate(weights.begin(), weights.end(), 0.);
        Field<dim> sum = results.back();
        for (std::size_t k = 0; k + 1 < n; ++k)
          {
            Field<dim> difference = results[k];
            difference.add(-1, results.back());
            sum.add(weights[k] / total, difference);
          }
        return sum;
      }

    private:
      std::deque<Field<dim>>          results;
      std::deque<std::vector<double>> changes;
    };

    /**
     * The first root of a @p residual that is -1 at zero and NaN beyond the
     * laws' range, given its value at one. Where it turns away before a root,
     * as at a source that runs away, the result is one.
     */
    double first_root(const std::function<double(double)> &residual,
                      const double                         at_one)
    {
      double low = 1, high = 1, at_high = at_one;
      if (at_one < 0)
        for (double at_low = -1; at_high < 0; at_high = residual(high *= 2))
          {
            if (!(at_high > std::exchange(at_low, at_high) - 1e-12) ||
                high > 1e6)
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

      while (high > 1.02 * low)
        if (const double middle = std::sqrt(low * high),
            value               = residual(middle);
            value < 0)
          low = middle;
        else
          std::tie(high, at_high) = std::pair(middle, value);

      // The end of a law's range is no place to linearise it.
      return std::isnan(at_high) ? 0.7 * low : low;
    }

    template <int dim>
    class NonlinearIteration
    {
    public:
      NonlinearIteration(EquationSolver<dim> &solver, const NonlinearGoal &goal)
        : solver(solver)
        , goal(goal)
        , gauge(solver.gauge())
        , equation(solver.system->equation())
        , known_range(equation.range)
      {}

      NonlinearResult run()
      {
        double tolerance = 0, contraction = 1,
               best            = std::numeric_limits<double>::max();
        unsigned int n_stalled = 0;
        for (iteration = 1;; ++iteration)
          {
            solve();
            const Field<dim> result    = solver.field();
            Field<dim>       direction = result;
            direction.add(-1, *equation.about());
            const double last_change = change;
            measure(result, direction);
            if (iteration == 1)
              tolerance = std::clamp(0.01 * change, goal.least, goal.most);

            // Round-off may end the descent just short of a tight goal.
            n_stalled = change < best / 2 ? 0 : n_stalled + 1;
            best      = n_stalled == 0 ? change : best;
            if (iteration == 2)
              contraction = change / last_change;
            // In a runaway, the step relative to the range of u tends to zero
            // while the absolute step does not. So test both.
            const bool has_shrunk =
              step < first_step / 2 || step < 1e-7 * first.size();
            if (iteration == 1 ?
                  change * goal.contraction <= tolerance :
                  has_shrunk &&
                    (change <= tolerance || (n_stalled > 3 && change < 1e-7)))
              return {iteration, contraction};
            if (iteration == goal.iterations)
              give_up("did not converge");

            Field<dim> weighted = direction;
            weighted.multiply(
              [&](const Part part) { return equation.error_weight(part); });
            anderson.add(result, gauge.values(weighted));
            advance(direction, iteration > 1 && change > 0.03 * last_change);
          }
      }

    private:
      void solve()
      {
        try
          {
            if (iteration > 1)
              solver.assemble(equation);
            solver.solve(*equation.about(), 1e-6);
          }
        catch (const std::runtime_error &error)
          {
            // At the start, the fault is the input's.
            if (iteration == 1)
              throw;
            if (obstacle.empty())
              {
                const auto *input = dynamic_cast<const InputError *>(&error);
                obstacle =
                  (input != nullptr ? input->key() + ": " : "") + error.what();
                obstacle.pop_back();
              }
            give_up("broke down");
          }
      }

      void measure(const Field<dim> &result, const Field<dim> &direction)
      {
        const Span span = gauge.span(result);
        if (!(span.size() < 1e100))
          give_up("diverged");
        Span all = seen = gauge.span(*equation.about());
        equation.range =
          std::max(known_range, std::max(all.width(), span.width()));
        step   = gauge.error_size(direction, equation);
        change = step > 0 ?
                   step / std::max(equation.range,
                                   1e-3 * std::max(all.size(), span.size())) :
                   0;
        if (iteration == 1)
          std::tie(first, first_step) = std::pair(span, step);
        if (goal.shows_progress && solver.settings.progress)
          solver.settings.progress({"nonlinear solve", iteration, change});
      }

      /// Move the equation on to the next field.
      void advance(const Field<dim> &direction, const bool is_slow)
      {
        solver.clock.enter(&Seconds::assembly, "assembly");
        const double energy   = solver.energy(direction);
        double       feedback = 0;
        const auto   residual = [&](const double length) {
          const Remainder remainder =
            law_remainder(*solver.system, direction, length);
          if (!remainder.failure.empty())
            obstacle = remainder.failure;
          feedback = -remainder.supply / energy;
          return length - 1 + remainder.value / energy;
        };
        obstacle.clear();
        const double at_one      = residual(1);
        const bool   is_unstable = feedback > 1.0001 && at_one < -1;
        n_unstable += is_unstable ? 1 : 0;

        // Anderson's method assumes linear laws, and would find an unstable
        // solution too.
        const bool is_close  = std::abs(at_one) < 0.1;
        const bool is_linear = !is_unstable && (is_slow || !is_close) &&
                               std::abs(residual(0.5) - (at_one - 1) / 2) <
                                 0.05 * std::abs(1 + at_one);
        std::shared_ptr<Field<dim>> next;
        if (is_linear && is_slow)
          next = std::make_shared<Field<dim>>(anderson.mean());
        if (!next || !has_values_at(equation, *next))
          {
            const double length = is_close ? 1 :
                                  is_linear && at_one > 0 ?
                                             1 / (1 + at_one) :
                                             first_root(residual, at_one);
            if (length < 1e-30)
              give_up("is stuck");
            next = std::make_shared<Field<dim>>(*equation.about());
            next->add(length, direction);
            if (!is_close && !is_linear)
              anderson.clear();
          }
        equation.range = std::max(known_range, gauge.span(*next).width());
        // With fixed windows the laws are monotone, and the iteration
        // converges. A step's first iterations are enough to find them.
        constexpr unsigned int free_in_time = 3, free_if_steady = 30;
        equation.linearize(
          next,
          iteration >=
            (equation.rate.leading > 0 ? free_in_time : free_if_steady));
      }

      [[noreturn]] void give_up(const std::string &what) const
      {
        std::string text =
          "The nonlinear iteration " + what + " in " +
          std::to_string(iteration) +
          " iterations. The first solve gave u from " + to_text(first.lowest) +
          " to " + to_text(first.highest) + ". At the end u was from " +
          to_text(seen.lowest) + " to " + to_text(seen.highest) +
          ", and still changed by " + to_text(change) + " of its range. ";
        if (n_unstable > 0)
          text += "The sources rose with u faster than the materials could "
                  "conduct them away, so there is probably no stable solution, "
                  "as in thermal runaway. ";
        else if (!obstacle.empty())
          text += "The cause is this: " + obstacle + ". ";
        else
          text += "There may be no solution, as when a law cannot carry the "
                  "load, or a law may jump. ";
        if (equation.rate.leading == 0)
          text += "To follow what happens, set Time/End. To start elsewhere, "
                  "set Initial value.";
        throw NoConvergence(text);
      }

      EquationSolver<dim> &solver;
      const NonlinearGoal &goal;
      const Gauge<dim>    &gauge;
      Equation<dim>        equation;
      const double         known_range;
      Anderson<dim>        anderson;
      unsigned int         iteration = 0, n_unstable = 0;
      double      step = 0, first_step = 0; ///< The largest changes of u.
      double      change = 0;               ///< The step over the range of u.
      Span        first{0, 0}, seen{0, 0};
      std::string obstacle;
    };
  } // namespace

  NonlinearGoal steady_goal(const Settings &settings)
  {
    const double change = std::clamp(1e-4 * settings.tolerance, 1e-9, 1e-7);
    return {change, change, 100, true};
  }

  template <int dim>
  NonlinearResult solve_nonlinear(EquationSolver<dim> &solver,
                                  const NonlinearGoal &goal)
  {
    return NonlinearIteration<dim>(solver, goal).run();
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template NonlinearResult solve_nonlinear(EquationSolver<dim> &,              \
                                           const NonlinearGoal &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
