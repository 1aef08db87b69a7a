#ifndef interflux_internal_studies_nonlinear_iteration_h
#define interflux_internal_studies_nonlinear_iteration_h

#include <interflux/internal/studies/law_remainder.h>
#include <interflux/internal/studies/nonlinear.h>

#include <deque>

namespace Interflux::internal
{
  /**
   * A discretization's side of the nonlinear iteration: equations that are
   * linearised about some u. An `Iterate` is a u that can be copied, and has
   * `add(factor, other)`. All functions are collective.
   */
  template <typename Iterate>
  class NonlinearEquations
  {
  public:
    /// What the iteration can afford.
    struct Effort
    {
      std::size_t n_remembered; ///< The results that Anderson's method keeps.
      double line_ratio; ///< The line search ends once its bounds are within
                         ///< this factor.
    };

    NonlinearEquations(MPI_Comm     communicator,
                       const bool   is_steady,
                       const Effort effort)
      : communicator(communicator)
      , is_steady(is_steady)
      , effort(effort)
    {}

    virtual ~NonlinearEquations() = default;

    /// The u that they are linearised about.
    virtual const Iterate &about() const = 0;

    /// Their solution, in some @p iteration from 1 on.
    virtual Iterate solve(unsigned int iteration) = 0;

    /// Linearise them about the @p next u, after some @p iteration.
    virtual void linearize(std::shared_ptr<Iterate> next,
                           unsigned int             iteration) = 0;

    virtual Span span(const Iterate &u) const = 0;

    /// u has a range of this @p width. Returns the range that changes count
    /// against.
    virtual double set_range(double width) = 0;

    /// The largest size of a @p change of u.
    virtual double size_of(const Iterate &change) const = 0;

    /// This rank's values of a @p change, weighted as in size_of().
    virtual std::vector<double> values_of(Iterate change) const = 0;

    /// The energy of a @p direction in the matrix of the last solve.
    virtual double energy_of(const Iterate &direction) = 0;

    /// At about() + @p length × @p direction.
    virtual Remainder remainder(const Iterate &direction, double length) = 0;

    /// Whether all laws have a value at @p u.
    virtual bool has_values_at(const Iterate &u) = 0;

    virtual void show_progress(const Progress &progress) const = 0;

    const MPI_Comm communicator;
    const bool     is_steady;
    const Effort   effort;
  };

  /// Anderson's method: the mean of the last results whose changes cancel
  /// best.
  template <typename Iterate>
  class Anderson
  {
  public:
    explicit Anderson(const NonlinearEquations<Iterate> &equations)
      : equations(equations)
    {}

    void add(const Iterate &result, std::vector<double> change)
    {
      if (results.size() == equations.effort.n_remembered)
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
    Iterate mean() const
    {
      // The weights add up to one, and go with the inverse of the changes'
      // Gram matrix.
      const std::size_t   n = results.size();
      std::vector<double> products;
      for (const auto &a : changes)
        for (const auto &b : changes)
          products.push_back(dot(a.size(), a.data(), b.data()));
      Utilities::MPI::sum(products, equations.communicator, products);
      Matrix gram(n, n);
      std::copy(products.begin(), products.end(), gram[0]);
      for (std::size_t k = 0; k < n; ++k)
        gram[k][k] *= 1 + 1e-10;
      if (!cholesky(gram))
        return results.back();
      std::vector<double> weights(n, 1.);
      cholesky_solve(gram, weights.data());

      const double total = std::accumulate(weights.begin(), weights.end(), 0.);
      Iterate      sum   = results.back();
      for (std::size_t k = 0; k + 1 < n; ++k)
        {
          Iterate difference = results[k];
          difference.add(-1, results.back());
          sum.add(weights[k] / total, difference);
        }
      return sum;
    }

  private:
    const NonlinearEquations<Iterate> &equations;
    std::deque<Iterate>                results;
    std::deque<std::vector<double>>    changes;
  };

  /**
   * The first root of a @p residual that is -1 at zero and NaN beyond the
   * laws' range, given its value at one. Where it turns away before a root,
   * as at a source that runs away, the result is one. It is below the root by
   * less than a @p ratio.
   */
  double first_root(const std::function<double(double)> &residual,
                    double                               at_one,
                    double                               ratio);

  /// The iteration of solve_nonlinear(), for any discretization.
  template <typename Iterate>
  class NonlinearIteration
  {
  public:
    NonlinearIteration(NonlinearEquations<Iterate> &equations,
                       const NonlinearGoal         &goal)
      : equations(equations)
      , goal(goal)
      , anderson(equations)
    {}

    NonlinearResult run()
    {
      double tolerance = 0, contraction = 1,
             best            = std::numeric_limits<double>::max();
      unsigned int n_stalled = 0;
      for (iteration = 1;; ++iteration)
        {
          const Iterate result    = solve();
          Iterate       direction = result;
          direction.add(-1, equations.about());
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
          if (iteration == 1 ? change * goal.contraction <= tolerance :
                               has_shrunk && (change <= tolerance ||
                                              (n_stalled > 3 && change < 1e-7)))
            return {iteration, contraction};
          if (iteration == goal.iterations)
            give_up("did not converge");

          anderson.add(result, equations.values_of(direction));
          advance(direction,
                  iteration > 1 && change > slow_contraction * last_change);
        }
    }

  private:
    /// The iteration is slow if a change is more than this share of the last.
    static constexpr double slow_contraction = 0.03;

    /// The sources outrun the conduction if their rise along a step is more
    /// than this multiple of its energy. The excess over one allows for
    /// round-off.
    static constexpr double unstable_feedback = 1.0001;

    /// A whole step is taken if it leaves less than this share of the residual.
    static constexpr double close_residual = 0.1;

    /// u is held up at the end of a law's range if that cuts this many steps in
    /// a row below this length.
    static constexpr unsigned int most_blocked   = 4;
    static constexpr double       blocked_length = 1e-4;

    Iterate solve()
    {
      try
        {
          return equations.solve(iteration);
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

    void measure(const Iterate &result, const Iterate &direction)
    {
      const Span span = equations.span(result);
      if (!(span.size() < 1e100))
        give_up("diverged");
      Span         all = seen = equations.span(equations.about());
      const double range =
        equations.set_range(std::max(all.width(), span.width()));
      step = equations.size_of(direction);
      change =
        step > 0 ?
          step / std::max(range, 1e-3 * std::max(all.size(), span.size())) :
          0;
      if (iteration == 1)
        std::tie(first, first_step) = std::pair(span, step);
      if (goal.shows_progress)
        equations.show_progress({"nonlinear solve", iteration, change});
    }

    /// Move the equation on to the next field.
    void advance(const Iterate &direction, const bool is_slow)
    {
      const double energy   = equations.energy_of(direction);
      double       feedback = 0;
      const auto   residual = [&](const double length) {
        const Remainder remainder = equations.remainder(direction, length);
        if (!remainder.failure.empty())
          obstacle = remainder.failure;
        feedback = -remainder.supply / energy;
        return length - 1 + remainder.value / energy;
      };
      obstacle.clear();
      const double at_one      = residual(1);
      const bool   is_unstable = feedback > unstable_feedback && at_one < -1;
      n_unstable += is_unstable ? 1 : 0;

      // Anderson's method assumes linear laws, and would find an unstable
      // solution too.
      const bool is_close  = std::abs(at_one) < close_residual;
      const bool is_linear = !is_unstable && (is_slow || !is_close) &&
                             std::abs(residual(0.5) - (at_one - 1) / 2) <
                               0.05 * std::abs(1 + at_one);
      std::shared_ptr<Iterate> next;
      if (is_linear && is_slow)
        next = std::make_shared<Iterate>(anderson.mean());
      if (!next || !equations.has_values_at(*next))
        {
          const double length =
            is_close ?
              1 :
            is_linear && at_one > 0 ?
              1 / (1 + at_one) :
              first_root(residual, at_one, equations.effort.line_ratio);
          n_blocked =
            !obstacle.empty() && length < blocked_length ? n_blocked + 1 : 0;
          if (length < 1e-30 || n_blocked == most_blocked)
            give_up("is stuck");
          next = std::make_shared<Iterate>(equations.about());
          next->add(length, direction);
          if (!is_close && !is_linear)
            anderson.clear();
        }
      equations.set_range(equations.span(*next).width());
      equations.linearize(next, iteration);
    }

    [[noreturn]] void give_up(const std::string &what) const
    {
      std::string text =
        "The nonlinear iteration " + what + " in " + std::to_string(iteration) +
        " iterations. The first solve gave u from " + to_text(first.lowest) +
        " to " + to_text(first.highest) + ". At the end u was from " +
        to_text(seen.lowest) + " to " + to_text(seen.highest) +
        ", and still changed by " + to_text(change) + " of its range. ";
      if (n_unstable > 0)
        text +=
          "The sources rose with u faster than the materials could "
          "conduct them away, so there is probably no stable solution, "
          "as in thermal runaway. A flux with the wrong sign acts alike. ";
      else if (!obstacle.empty())
        text += "The cause is this: " + obstacle + ". ";
      else
        text += "There may be no solution, as when a law cannot carry the "
                "load, or a law may jump. ";
      if (equations.is_steady)
        text += "To follow what happens, set Time/End. To start elsewhere, "
                "set Initial value.";
      throw NoConvergence(text);
    }

    NonlinearEquations<Iterate> &equations;
    const NonlinearGoal         &goal;
    Anderson<Iterate>            anderson;
    unsigned int                 iteration = 0, n_unstable = 0, n_blocked = 0;
    double      step = 0, first_step = 0; ///< The largest changes of u.
    double      change = 0;               ///< The step over the range of u.
    Span        first{0, 0}, seen{0, 0};
    std::string obstacle;
  };
} // namespace Interflux::internal

#endif
