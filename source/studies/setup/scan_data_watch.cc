#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/studies/setup/case_queries.h>
#include <interflux/internal/studies/setup/scan_data_watch.h>

namespace Interflux::internal
{
  template <int dim>
  std::shared_ptr<const DataWatch>
  watch_data(const Case                  &given,
             Laws<dim>                    laws,
             const Scans::ImageGrid      &grid,
             const std::array<double, 2> &greys)
  {
    Point<dim> lower, upper;
    for (unsigned int d = 0; d < dim; ++d)
      {
        lower[d] = grid.origin[d];
        upper[d] = grid.point_at(grid.extent)[d];
      }

    const auto variables = [=](const State<dim> &state) {
      Variables all = variables_at<dim>(state);
      all.back()    = greys[0] + (greys[1] - greys[0]) *
                                (state.point[0] - lower[0]) /
                                (upper[0] - lower[0]);
      return all;
    };

    for (const auto &[title, data, name] : materials_of(given))
      for (GivenLaw<dim> &entry : laws.all)
        {
          const Expression value =
            entry.key == title + "/Conductivity" ? data->conductivity[0] :
            entry.key == title + "/Reaction"     ? data->reaction :
            entry.key == title + "/Source"       ? data->source :
                                                   Expression();
          if (value.empty())
            continue;

          const Formula formula = Formula::of(value, definitions_of(given));
          if ((formula.state() & with_grey) == 0 ||
              (formula.state() & with_t) == 0)
            continue;

          entry.law = Law<dim>(Law<dim>::on_t, [=](const State<dim> &state) {
            return formula(variables(state));
          });
          if (const std::optional<EnclosedFormula> enclosed = enclose(formula))
            entry.law.bounds = [=](const State<dim> &from,
                                   const State<dim> &to) {
              return enclosed->bounds(variables(from), variables(to));
            };
        }
    return std::make_shared<const DataWatch>(
      laws, BoundingBox<dim>({lower, upper}), given.time.end.number());
  }

  template std::shared_ptr<const DataWatch>
  watch_data(const Case &,
             Laws<2>,
             const Scans::ImageGrid &,
             const std::array<double, 2> &);
  template std::shared_ptr<const DataWatch>
  watch_data(const Case &,
             Laws<3>,
             const Scans::ImageGrid &,
             const std::array<double, 2> &);
} // namespace Interflux::internal
