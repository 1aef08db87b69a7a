#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/studies/setup/data_layers.h>

namespace Interflux::internal
{
  namespace
  {
    /// A stretch is steep if the data change by this share of their range in
    /// it.
    constexpr double steep_share = 1. / 8;

    /// A layer is thin if it is at most this share of a cell.
    constexpr double thin_share = 1. / 32;

    /// What is still steep after this many halvings is a jump.
    constexpr unsigned int most_halvings = 28;

    /// Data with more steep stretches than this oscillate, and have no layers.
    constexpr std::size_t most_stretches = 200;

    /// The number of lines along each axis that are searched.
    constexpr unsigned int n_lines = 7;
  } // namespace

  template <int dim>
  std::vector<Stretch>
  steep_stretches(const EnclosedFormula                         &formula,
                  const std::function<bool(const Point<dim> &)> &holds,
                  const Point<dim>                              &point,
                  const unsigned int                             axis,
                  const Stretch                                 &whole)
  {
    const auto at = [&](const double coordinate) {
      Point<dim> result = point;
      result[axis]      = coordinate;
      return result;
    };
    // The range grows as the search comes upon the peaks.
    double     least = HUGE_VAL, most = -HUGE_VAL;
    const auto change_in = [&](const Stretch &stretch) {
      bool is_held = false;
      for (const double coordinate :
           {stretch[0], (stretch[0] + stretch[1]) / 2, stretch[1]})
        if (const double value =
              formula.formula(variables_at<dim>({at(coordinate)}));
            std::isfinite(value) && holds(at(coordinate)))
          std::tie(least, most, is_held) =
            std::tuple(std::min(least, value), std::max(most, value), true);
      const auto [low, high] =
        formula.bounds(variables_at<dim>({at(stretch[0])}),
                       variables_at<dim>({at(stretch[1])}));
      return is_held ||
                 stretch[1] - stretch[0] > thin_share * (whole[1] - whole[0]) ?
               high - low :
               0;
    };
    const auto is_steep = [&](const double change) {
      return change > steep_share * (most - least) &&
             (most < least || change > 1e-6 * std::abs(most));
    };

    std::vector<std::pair<Stretch, double>> active = {{whole,
                                                       change_in(whole)}},
                                            found;
    for (unsigned int level = 0; level < most_halvings; ++level)
      {
        for (const auto &[stretch, change] : std::exchange(active, {}))
          {
            const std::size_t before = active.size();
            const double      middle = (stretch[0] + stretch[1]) / 2;
            for (const Stretch &half :
                 {Stretch{{stretch[0], middle}}, Stretch{{middle, stretch[1]}}})
              if (const double own = change_in(half); is_steep(own))
                active.emplace_back(half, own);
            if (active.size() == before)
              found.emplace_back(stretch, change);
          }
        if (active.size() > most_stretches)
          return {};
      }

    // A stretch beside which the formula ceases to hold may owe its bounds to
    // the other side.
    std::vector<Stretch> result;
    for (const auto &[stretch, change] : found)
      if (is_steep(change) && holds(at(stretch[0])) && holds(at(stretch[1])))
        result.push_back(stretch);
    return result;
  }

  template <int dim>
  Point<dim> scattered_point(const unsigned int number)
  {
    Point<dim> unit;
    for (unsigned int e = 0; e < dim; ++e)
      unit[e] =
        std::fmod(0.5 + (number + 1) * std::sqrt(2. + e * (e + 1) / 2.), 1);
    return unit;
  }

  template <int dim>
  Widths find_data_layers(const std::vector<DataFormula> &formulas,
                          const Geometry<dim>            &geometry,
                          const Materials<dim>           &materials,
                          const Box<dim>                 &box)
  {
    Widths                 widths;
    const BoundingBox<dim> bounds({box.lower_corner, box.upper_corner});
    for (const DataFormula &data : formulas)
      {
        if (data.place != DataFormula::in_zones &&
            data.place != DataFormula::in_material)
          continue;
        // The formula of all zones stands for that of each, unless they are all
        // linear.
        const unsigned int number   = *data.numbers.begin(),
                           material = materials.owner(number);
        const auto is_of_a_zone     = [&](const DataFormula &other) {
          return other.place == DataFormula::in_material &&
                 other.key == data.key;
        };
        if (data.place == DataFormula::in_material ?
              number != material :
              std::none_of(formulas.begin(), formulas.end(), is_of_a_zone))
          continue;
        const auto holds = [&](const Point<dim> &point) {
          return geometry.material_at(point) == material;
        };

        // A layer across an axis lies at the same place on several lines.
        for (unsigned int d = 0; d < dim; ++d)
          {
            std::map<Stretch, unsigned int> counts;
            for (unsigned int line = 0; line < n_lines; ++line)
              {
                for (const Stretch &stretch : steep_stretches<dim>(
                       data.formula,
                       holds,
                       bounds.unit_to_real(scattered_point<dim>(line)),
                       d,
                       {{box.lower_corner[d], box.upper_corner[d]}}))
                  if (const double width = stretch[1] - stretch[0];
                      ++counts[stretch] == 2 &&
                      width * box.cells[d] < thin_share * bounds.side_length(d))
                    widths[d].emplace(stretch[0] + width / 2, 2 * width);
              }
          }
      }
    return widths;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<Stretch> steep_stretches(                               \
    const EnclosedFormula &,                                                   \
    const std::function<bool(const Point<dim> &)> &,                           \
    const Point<dim> &,                                                        \
    unsigned int,                                                              \
    const Stretch &);                                                          \
  template Point<dim> scattered_point(unsigned int);                           \
  template Widths     find_data_layers(const std::vector<DataFormula> &,       \
                                       const Geometry<dim> &,                  \
                                       const Materials<dim> &,                 \
                                       const Box<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
