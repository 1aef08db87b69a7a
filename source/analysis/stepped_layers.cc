#include <interflux/internal/analysis/stepped_layers.h>
#include <interflux/internal/import/formulas/formula_function.h>

namespace Interflux::internal
{
  namespace
  {
    /// The factor by which the errors of the ordinary equation are raised.
    constexpr double safety = 2;

    /// The number of points of the midpoint rule in each step.
    constexpr unsigned int points_per_step = 32;

    template <int dim>
    double value_at(const EnclosedFormula &term, const Point<dim> &point)
    {
      return term.formula(variables_at<dim>({point}));
    }

    /// The sizes of the first and the second integral of a @p function of the
    /// coordinate up to @p end. Each is the larger of those from the two sides
    /// of a layer with some @p levels.
    template <typename Function>
    std::array<double, 2> integrals_up_to(const double        end,
                                          std::vector<double> levels,
                                          const Function     &function)
    {
      std::array<double, 2> largest{};
      for (const double sign : {1., -1.})
        {
          double first = 0, second = 0;
          for (std::size_t k = 0; sign * (end - levels[k]) > 0; ++k)
            {
              const double length = std::min(sign * (levels[k + 1] - levels[k]),
                                             sign * (end - levels[k])) /
                                    points_per_step;
              for (unsigned int i = 0; i < points_per_step; ++i)
                {
                  const double rise =
                    length * function(levels[k] + sign * (i + 0.5) * length);
                  second += length * (first + rise / 2);
                  first += rise;
                }
            }
          largest = {{std::max(largest[0], std::abs(first)),
                      std::max(largest[1], std::abs(second))}};
          std::reverse(levels.begin(), levels.end());
        }
      return largest;
    }
  } // namespace

  template <int dim>
  PointErrors errors_within_layers(const std::vector<SteppedLayer> &layers,
                                   const Equation<dim>             &equation,
                                   const Location<dim>             &at,
                                   const double                     u,
                                   const Tensor<1, dim>            &flux)
  {
    PointErrors errors;
    for (const SteppedLayer &layer : layers)
      {
        const double here = value_at(layer.coordinate, at.point);
        if (!(here > layer.levels.front() && here < layer.levels.back()))
          continue;
        const double   step = 1e-8 * equation.grid().reach();
        Tensor<1, dim> slope;
        for (unsigned int d = 0; d < dim; ++d)
          slope[d] =
            (value_at<dim>(layer.coordinate,
                           at.point + step * Point<dim>::unit_vector(d)) -
             here) /
            step;
        const double         unit   = 1 / slope.norm();
        const Tensor<1, dim> normal = unit * slope;
        const auto [first, second] =
          integrals_up_to(here, layer.levels, [&](const double coordinate) {
            const Point<dim> point =
              at.point + (coordinate - here) * unit * normal;
            const double smooth  = value_at(layer.smooth, point),
                         stepped = value_at(layer.stepped, point);
            return layer.is_conductivity ? 1 / smooth - 1 / stepped :
                                           smooth - stepped;
          });

        // The datum may be only a factor of its term in the equation.
        const double conductivity = magnitude(equation.conductivity(at)),
                     stepped      = value_at(layer.stepped, at.point),
                     source       = equation.source(at, u),
                     term =
                       layer.is_conductivity ? conductivity :
                       layer.is_source       ? source :
                                         source - equation.divergence(at, u),
                     factor = stepped != 0 ? std::abs(term / stepped) : 1;
        const PointErrors own =
          layer.is_conductivity ?
            PointErrors{
              std::abs(flux * normal) * first * unit / factor,
              (flux - (flux * normal) * normal).norm() *
                std::abs(value_at(layer.smooth, at.point) / stepped - 1)} :
            PointErrors{factor * second * unit * unit / conductivity,
                        factor * first * unit};
        if (std::isfinite(own.u + own.flux))
          errors = {errors.u + safety * own.u, errors.flux + safety * own.flux};
      }
    return errors;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template PointErrors errors_within_layers(const std::vector<SteppedLayer> &, \
                                            const Equation<dim> &,             \
                                            const Location<dim> &,             \
                                            double,                            \
                                            const Tensor<1, dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
