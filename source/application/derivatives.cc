#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/application/derivatives.h>
#include <interflux/internal/application/differences.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/studies/setup/case_queries.h>

namespace Interflux::internal
{
  namespace
  {
    /// The step of a constant for the rates of its data, as a share of its
    /// scale. It about evens out truncation and round-off.
    constexpr double tangent_step = 1e-5;

    /// The @p slopes with the walls by their names, as in summary.json.
    NamedSlopes with_wall_names(Slopes                slopes,
                                const RunDescription &description)
    {
      for (const auto &[id, name] : description.boundary_names)
        if (auto wall = slopes.extract(answer_path("boundary_fluxes", id)))
          {
            Slope &sum = slopes[answer_path("boundary_fluxes", name)];
            sum.value += wall.mapped().value;
            sum.error += wall.mapped().error;
          }
      return {slopes.begin(), slopes.end()};
    }

    /// Enter the @p slopes by a constant into a @p description. Those at a kink
    /// get a warning instead.
    void record_slopes(const std::string &name,
                       const NamedSlopes &slopes,
                       RunDescription    &description)
    {
      constexpr std::size_t    most_named = 4;
      std::vector<NamedAnswer> list;
      std::vector<std::string> rough;
      for (const auto &[path, slope] : slopes)
        if (!slope.is_kink)
          list.push_back({path, slope.value, slope.error});
        else if (rough.size() <= most_named)
          rough.push_back(rough.size() < most_named ? path : "and more");
      if (!rough.empty())
        description.warnings.push_back(
          std::string(derivatives_key) +
          ": These answers have a kink or a jump at this value of " +
          quote(name) + ", and so no derivative: " + join(rough, ", ") + ".");
      description.derivatives.emplace_back(name, list);
    }

    /// Have a @p run differentiate by the constant with a @p name. False if it
    /// cannot.
    bool add_tangent(const Case &given, const std::string &name, CaseRun &run)
    {
      const double value = constant_to_vary(name, given),
                   scale = scale_of_constant(value, run.used),
                   step  = tangent_step * scale;
      try
        {
          std::array<Case, 2> nearby     = {{given, given}};
          definition_of(name, nearby[0]) = value - step;
          definition_of(name, nearby[1]) = value + step;
          return run.add_tangent(
            {{evaluated(nearby[0]), evaluated(nearby[1])}}, scale, step);
        }
      catch (const InputError &)
        {
          // Whole runs approach a limit from one side, or explain the failure.
          return false;
        }
    }
  } // namespace

  double constant_to_vary(const std::string &name, Case given)
  {
    return with_key(derivatives_key, [&] {
      const std::optional<double> value =
        constant_of(definition_of(name, given), definitions_of(given));
      if (!value)
        throw InputError(
          "",
          "The definition " + quote(name) +
            " depends on a variable. Only a constant can be varied, so give it "
            "a constant factor and name that.");
      return *value;
    });
  }

  double scale_of_constant(const double value, const Case &used)
  {
    const Case::Domain &domain = used.domain;
    if (value != 0)
      return std::abs(value);
    if (domain.shape == Case::Domain::ball)
      return domain.radius.number();
    double size = domain.upper_corner.empty() ? 1 : HUGE_VAL;
    for (std::size_t d = 0;
         d < std::min(domain.lower_corner.size(), domain.upper_corner.size());
         ++d)
      size = std::min(size,
                      domain.upper_corner[d].number() -
                        domain.lower_corner[d].number());
    return size;
  }

  void solve_with_derivatives(const Case &given, CaseRun &run)
  {
    const std::vector<std::string>    &names = given.analysis.derivatives;
    std::map<std::string, NamedSlopes> found;
    const auto add_differences = [&](const std::vector<std::string> &some) {
      const std::vector<NamedSlopes> all =
        differences_of_runs(given, some, run);
      for (std::size_t k = 0; k < all.size(); ++k)
        found[some[k]] = all[k];
    };
    const auto record_all = [&] {
      for (const std::string &name : names)
        if (found.count(name) > 0)
          record_slopes(name, found[name], run.description);
    };

    // A function of the user's may jump where the grid does not know.
    std::vector<std::string> of_tangents, of_runs;
    for (const std::string &name : names)
      (!has_functions(given) && add_tangent(given, name, run) ? of_tangents :
                                                                of_runs)
        .push_back(name);
    add_differences(of_runs);
    if (of_tangents.empty())
      record_all();

    run.take_tangents = [&](const std::vector<std::optional<Slopes>> &all) {
      std::vector<std::string> failed;
      for (std::size_t k = 0; k < all.size(); ++k)
        if (all[k])
          found[of_tangents[k]] = with_wall_names(*all[k], run.description);
        else
          failed.push_back(of_tangents[k]);
      add_differences(failed);
      record_all();
    };
    run.solve();
    run.take_tangents = {};
  }
} // namespace Interflux::internal
