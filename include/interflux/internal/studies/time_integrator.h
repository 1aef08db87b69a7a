#ifndef interflux_internal_studies_time_integrator_h
#define interflux_internal_studies_time_integrator_h

#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/studies/nonlinear.h>
#include <interflux/internal/studies/step_control.h>

#include <deque>

namespace Interflux::internal
{
  /// How long layers take to reach the grid's resolution, and other scales of
  /// the materials.
  struct TimeScales
  {
    /// The largest values of c / β, β / c, c and β.
    struct Extremes
    {
      void include(double capacity, double conductivity);

      std::vector<double> largest =
        std::vector<double>(4, std::numeric_limits<double>::min());
    };

    /// From this rank's @p extremes, on nodes with some @p spacing. Collective.
    TimeScales(Extremes         extremes,
               double           spacing,
               const DataWatch &data,
               MPI_Comm         communicator);

    double earliest = 0, latest = 0;
    double least_range = 0; ///< Less than the data will make of the range of u.
  };

  /**
   * A discretization's side of the time steps. `Values` is a u that can be
   * copied, and has `add(factor, other)`. All functions are collective.
   */
  template <typename Values>
  class TimeEquations
  {
  public:
    /// The solutions of the last steps, with the latest first.
    using Past = std::deque<std::shared_ptr<const Values>>;

    TimeEquations(const bool is_nonlinear, const TimeScales &scales)
      : is_nonlinear(is_nonlinear)
      , scales(scales)
    {}

    virtual ~TimeEquations() = default;

    virtual std::shared_ptr<const Values> initial_values() const = 0;

    /// The sum of the @p past values with some @p factors.
    virtual Values combine(const std::vector<double> &factors,
                           const Past                &past) const = 0;

    virtual Span span(const Values &u) const = 0;

    /// The largest size of a @p change of u.
    virtual double size_of(Values change) const = 0;

    /// Take up the equations of a @p step, with the data at some @p time.
    /// Changes of u count against a @p range. Returns whether a linear problem
    /// has the matrix of the last step.
    virtual bool begin_step(const StepControl::Step &step,
                            double                   time,
                            const Past              &past,
                            double                   range) = 0;

    /// Solve linear equations, until the error of a @p guess has fallen by the
    /// factor @p reduction.
    virtual std::shared_ptr<const Values> solve(const Values &guess,
                                                double        reduction) = 0;

    /// Solve nonlinear ones from a @p prediction, or from the @p last values if
    /// the laws have none there. Throws NoConvergence.
    virtual std::pair<std::shared_ptr<const Values>, NonlinearResult>
    iterate(const Values                        &prediction,
            const std::shared_ptr<const Values> &last,
            const NonlinearGoal                 &goal) = 0;

    /// See StepControl::Outcome::noise.
    virtual double noise() const
    {
      return 0;
    }

    /// The last solution @p u is accepted. Enter its totals in the @p summary,
    /// and there in Summary::time the source and the stored energy.
    virtual void accept(const Values &u, Summary &summary) = 0;

    /// Advance the error of @p u over the accepted @p step, with a solve to
    /// some @p reduction. Returns its largest size.
    virtual double carry_error(const StepControl::Step &step,
                               const Values            &u,
                               const Past              &past,
                               double                   reduction) = 0;

    const bool       is_nonlinear;
    const TimeScales scales;
  };

  /**
   * Takes the steps of a StepControl for any discretization, and keeps the
   * balance of energy. All functions are collective.
   *
   * The error that the steps have left obeys the steps' own linear equation,
   * with the defect of their formula as its source. So one more rough solve in
   * each step carries it along, with its sign.
   */
  template <typename Values>
  class TimeIntegrator
  {
  public:
    /// The steps follow the settings of the @p time, which may be tighter than
    /// those that the user has @p given.
    TimeIntegrator(TimeEquations<Values> &equations,
                   const Settings        &given,
                   const Settings::Time  &time,
                   const DataWatch       &data)
      : equations(equations)
      , settings(given)
      , control(time, data, equations.scales.earliest, !equations.is_nonlinear)
      , past({equations.initial_values()})
      , initial_span(equations.span(field()))
      , span(initial_span)
      , extent(span.width())
    {}

    bool is_finished() const
    {
      return control.is_finished();
    }

    /**
     * Step to the next row of the history, and fill in its totals and
     * Summary::time. Returns whether fields are due. Throws ComputationError
     * where the solution cannot be continued.
     */
    bool advance(Summary &summary)
    {
      while (true)
        {
          if (control.is_stuck())
            give_up();

          const StepControl::Step             step = control.propose();
          const std::shared_ptr<const Values> u    = try_step(step);
          if (!u)
            continue;

          keep_balance(step, *u, summary);
          carry_error(step, *u, summary);

          past.push_front(u);
          supplied.push_front(summary.time->supplied_energy);
          past.resize(std::min(past.size(), StepControl::most_values));
          supplied.resize(past.size());

          if (settings.progress)
            settings.progress(
              {"time steps", static_cast<unsigned int>(n_rows), 0, 0, step.to});
          if (step.is_reported)
            return step.is_output;
        }
    }

    /// The present solution.
    const Values &field() const
    {
      return *past.front();
    }

    /// Of u over all times so far.
    const Span &span_so_far() const
    {
      return span;
    }

  private:
    [[noreturn]] void give_up() const
    {
      const Span now = equations.span(field());
      throw ComputationError(
        "The solution cannot be continued beyond t = " +
        to_text(control.time()) +
        ": the time steps have shrunk to nothing, and u is from " +
        to_text(now.lowest) + " to " + to_text(now.highest) + ". " +
        (failure.empty() ? "It grows without bound there, as in thermal "
                           "runaway, or the data are singular." :
                           failure));
    }

    /// The new solution. Null if the step has to be shorter.
    std::shared_ptr<const Values> try_step(const StepControl::Step &step)
    {
      // Until the data have had their effect, errors count against what it will
      // be.
      const double least_range = equations.scales.least_range,
                   expected    = span.width() < least_range ? least_range : 0;

      // u keeps the errors of its rise, but those of a peak that has spread
      // have spread too.
      constexpr double kept_of_peak = 0.01;
      range = std::max({extent, kept_of_peak * span.width(), expected});

      // Data that jump at the end of the step count as they were before.
      const bool has_same_matrix = equations.begin_step(
        step,
        step.to - std::max(1e-10 * step.length, 2e-12 * step.to),
        past,
        range);

      std::shared_ptr<const Values> u;
      try
        {
          u = equations.is_nonlinear ? iterate(step) :
                                       solve(step, has_same_matrix);
        }
      catch (const NoConvergence &fault)
        {
          failure = fault.what();
          control.retreat();
          return nullptr;
        }

      const Span now = equations.span(*u);
      if (!std::isfinite(now.width()))
        throw ComputationError(
          "u has grown beyond all numbers by t = " + to_text(step.to) + ".");

      Span all = span, with_start = initial_span;
      all.include(now);
      with_start.include(now);

      const auto excess_of = [&](const std::vector<double> &factors) {
        Values difference = equations.combine(factors, past);
        difference.add(-1, *u);
        return difference;
      };

      // A departure of 1e-9 of u itself may be the round-off of small parts.
      const double least =
        std::max({expected,
                  1e-9 * all.size() / control.allowed_error(),
                  std::numeric_limits<double>::min()});
      const double own_noise = equations.noise();
      if (!control.judge({[&](const std::vector<double> &factors) {
                            return equations.size_of(excess_of(factors));
                          },
                          now.width(),
                          with_start.width(),
                          all.width(),
                          least,
                          own_noise}))
        return nullptr;

      excess.reset();
      if (settings.time.step > 0 && step.weights.size() > 2)
        excess.emplace(excess_of(step.prediction));

      std::tie(span, extent, noise) =
        std::tuple(all, with_start.width(), own_noise);
      return u;
    }

    /// The prediction is nearly as good as the step, so a rough solve will do,
    /// except at a start and for fields.
    static bool needs_care(const StepControl::Step &step)
    {
      return step.is_output || step.weights.size() < 3;
    }

    std::shared_ptr<const Values> solve(const StepControl::Step &step,
                                        const bool has_same_matrix)
    {
      Values     guess      = equations.combine(step.prediction, past);
      const bool is_regular = has_same_matrix && excess;
      if (is_regular)
        guess.add(-1, *excess);

      const double reduction = needs_care(step) ? 1e-8 :
                               is_regular       ? 1e-2 :
                                                  1e-3;
      return equations.solve(
        guess,
        settings.solver_tolerance > 0 ? settings.solver_tolerance : reduction);
    }

    std::shared_ptr<const Values> iterate(const StepControl::Step &step)
    {
      // As in IDA, the iteration may leave a third of the error that the step
      // may have. Within a peak of latent heat, a small change of u stands for
      // much energy.
      constexpr double share_of_noise = 1. / 150;
      const bool       is_fixed       = settings.time.step > 0;
      const double     most =
        is_fixed ? 1e-5 :
                       std::max(1e-9,
                            control.allowed_error() / 3 +
                              (noise > 0 ? share_of_noise * noise / range : 0));

      const auto [u, result] =
        equations.iterate(equations.combine(step.prediction, past),
                          past.front(),
                          {is_fixed ? 1e-9 : most,
                           most,
                           25,
                           false,
                           needs_care(step) ? 1 : contraction});
      nonlinear_iterations = std::max(nonlinear_iterations, result.iterations);

      // A rate that has not been seen for a while is trusted less and less.
      contraction = std::clamp(result.iterations > 1 ? 2 * result.contraction :
                                                       1.5 * contraction,
                               5e-3,
                               1.);
      return u;
    }

    void keep_balance(const StepControl::Step &step,
                      const Values            &u,
                      Summary                 &summary)
    {
      Summary::Time &now = summary.time.emplace(Summary::Time());
      now.t              = step.to;
      now.steps          = n_rows += step.is_reported ? 1 : 0;
      now.resolved_from  = equations.scales.latest;

      equations.accept(u, summary);
      summary.nonlinear_iterations = nonlinear_iterations;

      // The supply is integrated by the steps' own formula.
      double supply = now.source;
      for (const auto &boundary : summary.boundary_fluxes)
        supply -= boundary.second;
      for (const auto &skin : skin_fluxes(summary))
        supply -= skin.second;
      for (std::size_t j = 0; j < step.weights.size(); ++j)
        supply -= step.weights[j] * supplied[j];
      now.supplied_energy = supply / step.leading;
    }

    void carry_error(const StepControl::Step &step,
                     const Values            &u,
                     Summary                 &summary)
    {
      // The last error is a good guess, and one digit of the change is enough.
      constexpr double reduction = 0.1;
      const double     size      = equations.carry_error(
        step,
        u,
        past,
        step.is_output ? reduction * reduction * reduction : reduction);
      summary.time->estimated_error =
        size > 0 ? size / std::max({extent, range, 1e-4 * span.size()}) : 0;
    }

    TimeEquations<Values> &equations;
    const Settings        &settings;
    StepControl            control;

    typename TimeEquations<Values>::Past past;
    std::deque<double>                   supplied = {
                        0}; ///< The energy since t = 0, at the times of the past values.

    /// The last fixed step's prediction less its result. With equal steps it
    /// changes slowly.
    std::optional<Values> excess;

    Span initial_span, span; ///< Of u at t = 0, and over all times so far.

    /// Of the last step; see StepControl::Outcome.
    double extent = 0, noise = 0;

    double        range  = 0; ///< That changes of u count against.
    std::uint64_t n_rows = 0;
    unsigned int  nonlinear_iterations = 0;
    double        contraction          = 1; ///< For NonlinearGoal.
    std::string   failure;                  ///< Of the last step that had one.
  };
} // namespace Interflux::internal

#endif
