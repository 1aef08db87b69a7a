#include <interflux/internal/application/derivatives.h>
#include <interflux/internal/application/differences.h>
#include <interflux/internal/application/variants.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/terminal.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/setup/case_queries.h>

namespace Interflux::internal
{
  namespace
  {
    /// Five equidistant values of a constant, and the weights of the first
    /// derivative at its own value, in twelfths (Fornberg 1988).
    struct Stencil
    {
      int                   first; ///< The first value's offset, in steps.
      std::array<double, 5> weights;
      /// How much more of the errors it passes on than the central one.
      double amplification;
    };
    constexpr Stencil central  = {-2, {1, -8, 0, 8, -1}, 1},
                      upward   = {0, {-25, 48, -36, 16, -3}, 7},
                      downward = {-4, {3, -16, 36, -48, 25}, 7};

    /// Differentiates the answers by one constant.
    class Differentiator
    {
    public:
      /// The @p center has the answers of the run with the constant unchanged.
      Differentiator(const Case    &given,
                     std::string    name,
                     const Outcome &center,
                     const CaseRun &run)
        : given(given)
        , name(std::move(name))
        , center(center)
        , run(run)
        , value(constant_to_vary(this->name, given))
        , scale(scale_of_constant(value, run.used))
      {}

      /// Shrink the step for as long as that helps some answer. Those that stay
      /// bent have a kink or a jump.
      NamedSlopes differentiate()
      {
        constexpr double       shrinking = 8, least_gain = 2;
        constexpr unsigned int most_steps = 5;

        // The first step is this share of the constant's scale. The runs in 3D
        // are less accurate, which calls for a wider one.
        const double first_share = given.dimension == 3 ? 0.04 : 0.01;
        double       step        = scale * first_share;

        std::map<std::string, Slope> best;
        for (unsigned int n = 0; n < most_steps; ++n, step /= shrinking)
          {
            const std::optional<std::map<std::string, Slope>> found =
              differences(step, value == 0 || n + 1 == most_steps);
            bool goes_on = !found;
            for (const auto &[path, next] :
                 found.value_or(std::map<std::string, Slope>()))
              {
                const auto [kept, is_new] = best.emplace(path, next);
                // Across a jump the error grows as the step shrinks, until the
                // step no longer reaches it.
                const bool persists =
                  !is_new && next.error > kept->second.error / least_gain &&
                  next.error < kept->second.error * least_gain;
                if (kept->second.is_kink &&
                    (!next.is_kink || next.error < kept->second.error))
                  kept->second = next;
                goes_on = goes_on || (kept->second.is_kink && !persists);
              }
            if (!goes_on)
              break;
          }
        if (best.empty())
          throw InputError(
            derivatives_key,
            "The answers cannot be differentiated by " + quote(name) +
              ", because the run fails when it changes a little: " + failure);
        NamedSlopes slopes;
        for (const NamedAnswer &answer : center.answers)
          slopes.emplace_back(answer.path, best.at(answer.path));
        return slopes;
      }

    private:
      /// Add the outcomes that a @p stencil needs to the @p known ones. False
      /// if a run fails.
      bool solve(const Stencil          &stencil,
                 const double            step,
                 std::map<int, Outcome> &known)
      {
        std::vector<int>                 offsets;
        std::vector<std::vector<double>> points;
        for (int k = stencil.first; k < stencil.first + 5; ++k)
          if (known.count(k) == 0)
            points.push_back({value + offsets.emplace_back(k) * step});
          else if (known[k].answers.empty())
            return false;

        bool is_whole = true;
        run_variants(given,
                     {name},
                     points,
                     run.options,
                     [&](const std::size_t point, const Outcome &outcome) {
                       known[offsets[point]] = outcome;
                       if (outcome.answers.empty() &&
                           std::exchange(is_whole, false))
                         failure = join(outcome.warnings, " ");
                     });
        return is_whole;
      }

      /// By path, or nothing if a run fails. A value that @p may_be_limit, as a
      /// resistance of 0 is, can be approached from one side.
      std::optional<std::map<std::string, Slope>>
      differences(const double step, const bool may_be_limit)
      {
        std::map<int, Outcome> known = {{0, center}};
        for (const Stencil &stencil : {central, upward, downward})
          if ((may_be_limit || stencil.first == central.first) &&
              solve(stencil, step, known))
            {
              std::map<std::string, std::vector<NamedAnswer>> samples;
              for (int k = stencil.first; k < stencil.first + 5; ++k)
                for (const NamedAnswer &answer : known[k].answers)
                  samples[answer.path].push_back(answer);
              std::map<std::string, Slope> found;
              for (const NamedAnswer &answer : center.answers)
                found[answer.path] =
                  samples[answer.path].size() == 5 ?
                    difference(stencil, step, samples[answer.path]) :
                    Slope{0, HUGE_VAL, true};
              return found;
            }
        return {};
      }

      /// The derivative of one answer, from one step. It counts as a kink if
      /// the answer strays from a parabola by more than its errors explain, and
      /// by so much that a smaller step is worth the runs.
      Slope difference(const Stencil                  &stencil,
                       const double                    step,
                       const std::vector<NamedAnswer> &f) const
      {
        double slope = 0, noise = 0, size = 0;
        for (std::size_t k = 0; k < f.size(); ++k)
          {
            slope += stencil.weights[k] / 12 * (f[k].value - f[0].value);
            // An answer without an estimate is taken to be within a percent.
            noise =
              std::max(noise,
                       std::isnan(f[k].error) ? 0.01 * std::abs(f[k].value) :
                                                f[k].error);
            size = std::max(size, std::abs(f[k].value));
          }
        noise = std::max(noise, 1e-13 * size);

        // The third and fourth differences hold the truncation, a kink, and the
        // errors that change from run to run. Errors that change slowly add
        // their own slope.
        const double third = (f[4].value - 2 * f[3].value + 2 * f[1].value -
                              f[0].value) /
                             2,
                     fourth = f[4].value - 4 * f[3].value + 6 * f[2].value -
                              4 * f[1].value + f[0].value,
                     bend = std::abs(third) + std::abs(fourth);
        // Their weights sum to 19, and a bend of 1% of the slope leaves an
        // error near 1e-4.
        constexpr double sum_of_weights = 19, largest_bend = 0.01;
        return {slope / step,
                stencil.amplification * bend / (2 * step) + noise / scale,
                bend > sum_of_weights * noise &&
                  bend > largest_bend * std::abs(slope)};
      }

      const Case       &given;
      const std::string name;
      const Outcome    &center;
      const CaseRun    &run;
      const double      value;
      const double scale;   ///< Over which the answers are expected to change.
      std::string  failure; ///< The message of the last run that failed.
    };

    /// The case for the runs whose differences are taken. A difference loses
    /// two digits, which they make up for where that is cheap: on a free grid
    /// in 1D and 2D.
    Case case_for_differences(Case given, const Case &used)
    {
      constexpr double least_tolerance = 1e-8;
      given.analysis.derivatives.clear();
      if (const double tolerance = used.refinement.tolerance.number();
          tolerance > 0 && given.dimension < 3 && !has_image(given))
        {
          given.refinement.tolerance =
            std::max(std::min(tolerance, least_tolerance),
                     tolerance / (used.time.end.number() > 0 ? 10 : 100));
          given.refinement.maximum_unknowns = used.refinement.maximum_unknowns;
          given.refinement.missed_tolerance = Case::Refinement::warning;
        }
      return given;
    }
  } // namespace

  std::vector<NamedSlopes>
  differences_of_runs(const Case                     &given,
                      const std::vector<std::string> &names,
                      const CaseRun                  &run)
  {
    if (names.empty())
      return {};
    Terminal   terminal(rank_in(run.options.communicator) == 0 &&
                        !run.description.is_silent,
                      run.description.quiet);
    const auto announce = [&](const std::string &phase) {
      terminal.say("Runs for the " + phase + " ...");
      if (run.options.progress)
        run.options.progress({phase});
    };

    const Case variant = case_for_differences(given, run.used);
    Outcome    center  = {};
    announce("derivatives");
    run_variants(
      variant, {}, {{}}, run.options, [&](std::size_t, const Outcome &outcome) {
        center = outcome;
      });
    if (center.status == 2)
      return {};
    if (center.answers.empty())
      throw ComputationError(join(center.warnings, " "));

    std::vector<NamedSlopes> all;
    for (const std::string &name : names)
      {
        announce("derivatives by " + name);
        all.push_back(
          Differentiator(variant, name, center, run).differentiate());
      }
    return all;
  }
} // namespace Interflux::internal
