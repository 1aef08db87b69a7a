#include <interflux/internal/application/data_layers.h>
#include <interflux/internal/application/layer_steps.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/formula_function.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// A layer with its tails takes up at most this share of the domain's
    /// diagonal.
    constexpr double widest_layer = 0.2;

    /// Beyond a layer, g is constant to this share of its range.
    constexpr double saturation = 1e-12;

    /// The number of zones of a layer, and of one that ends at the border of
    /// its region. A cell can hold the levels of two layers.
    constexpr unsigned int zones_of_layer = 6, zones_of_half_layer = 4;

    /// A formula's values at a point, with @p nx as a variable that is free for
    /// other uses.
    template <int dim>
    double value_at(const EnclosedFormula &term,
                    const Point<dim>      &point,
                    const double           nx = 0)
    {
      return term.formula(
        variables_at<dim>({point, 0, 0, nx * Point<dim>::unit_vector(0)}));
    }

    /// A line across a layer, along its normal.
    template <int dim>
    struct Crossing
    {
      Point<dim> at(const double distance) const
      {
        return origin + distance * normal;
      }

      std::vector<double> values_of(const EnclosedFormula &term) const
      {
        std::vector<double> values;
        values.reserve(distances.size());
        for (const double distance : distances)
          values.push_back(value_at(term, at(distance)));
        return values;
      }

      Point<dim>          origin;
      Tensor<1, dim>      normal;
      std::vector<double> distances = {0}; ///< Of the samples, in rising order.
      /// Whether the region ends within the layer, at the first and at the last
      /// sample.
      std::array<bool, 2> is_cut_off = {};
    };

    /// The crossing through a @p point on the flank of @p g, if g settles on
    /// both sides within a @p reach or the @p region ends there.
    template <int dim>
    std::optional<Crossing<dim>>
    cross(const EnclosedFormula                  &g,
          const Point<dim>                       &point,
          const double                            width,
          const double                            reach,
          const typename LayerSteps<dim>::Region &region)
    {
      // The samples start at this share of the width apart, and each gap is
      // wider than the last by the factor.
      constexpr double first_gap = 1. / 64, growth = 1.01;
      Crossing<dim>    line{point, {}};
      for (unsigned int d = 0; d < dim; ++d)
        {
          const Tensor<1, dim> step =
            first_gap * width * Point<dim>::unit_vector(d);
          line.normal[d] =
            value_at<dim>(g, point + step) - value_at<dim>(g, point - step);
        }
      if (!std::isnormal(line.normal.norm()))
        return {};
      line.normal /= line.normal.norm();

      for (const unsigned int end : {0U, 1U})
        {
          const double sign = end == 0 ? -1 : 1, start = value_at(g, point);
          double       distance = 0, range = 0, level = start, level_since = 0;
          for (double gap = first_gap * width;
               distance <= 1.5 * level_since + width && !line.is_cut_off[end];
               gap *= growth)
            {
              double next          = distance + gap;
              line.is_cut_off[end] = !region(line.at(sign * next));
              for (double inside = distance, outside = next;
                   line.is_cut_off[end] && outside - inside > 1e-6 * gap;
                   next = inside)
                (region(line.at(sign * (inside + outside) / 2)) ? inside :
                                                                  outside) =
                  (inside + outside) / 2;
              const double value = value_at(g, line.at(sign * next));
              if (!std::isfinite(value) || next > reach)
                return {};
              range = std::max(range, std::abs(value - start));
              if (std::abs(value - level) > saturation * range)
                std::tie(level, level_since) = std::pair(value, next);
              if (next > distance)
                line.distances.push_back(sign * next);
              distance = next;
            }
          // A region that ends in the tail cuts nothing off.
          line.is_cut_off[end] =
            line.is_cut_off[end] && level_since >= distance;
        }
      std::sort(line.distances.begin(), line.distances.end());
      return line.is_cut_off[0] && line.is_cut_off[1] ? std::nullopt :
                                                        std::optional(line);
    }

    /// The outermost term through which alone @p g depends on the position, and
    /// which is about linear along a @p line.
    template <int dim>
    std::optional<Terms::Term>
    coordinate_of(const Terms &terms, Terms::Term g, const Crossing<dim> &line)
    {
      while (true)
        {
          std::set<Terms::Term> inner;
          for (const Terms::Term operand : terms[g].operands)
            if (terms[operand].uses_position)
              inner.insert(operand);
          if (inner.size() != 1)
            return {};
          g = *inner.begin();
          const std::vector<double> s =
                                      line.values_of(EnclosedFormula(terms, g)),
                                    &t = line.distances;
          const double slope = (s.back() - s.front()) / (t.back() - t.front());
          bool         is_linear = std::isnormal(slope) && !terms[g].may_jump;
          for (std::size_t i = 2; i + 1 < s.size(); ++i)
            is_linear =
              is_linear &&
              std::abs((s[i] - s[i - 1]) / (t[i] - t[i - 1]) / slope - 1) < 0.5;
          if (is_linear)
            return g;
        }
    }

    /// Whether a term depends on one coordinate only.
    bool is_of_one_axis(const Terms &terms, const Terms::Term term)
    {
      unsigned int n_axes = 0;
      for (const Terms::Term one : terms.closure(term))
        if (const Terms::Node &node = terms[one];
            node.uses_position &&
            std::none_of(node.operands.begin(),
                         node.operands.end(),
                         [&](const Terms::Term operand) {
                           return terms[operand].uses_position;
                         }))
          n_axes += node.operation == "variable" ? 1 : 2;
      return n_axes == 1;
    }

    /// The profile of a layer: the datum as a function of g, and g as one of s.
    struct Profile
    {
      /// The integral of a function of the datum and of s between two values of
      /// s, by the midpoint rule.
      template <typename Integrand>
      double integral(const double     from,
                      const double     to,
                      const Integrand &integrand) const
      {
        constexpr unsigned int n_points = 2000;
        double                 sum      = 0;
        for (unsigned int k = 0; k < n_points; ++k)
          {
            const double s = from + (to - from) * (k + 0.5) / n_points;
            sum += integrand(datum(g(s)), s);
          }
        return sum * (to - from) / n_points;
      }

      /// The values of s that bound @p n zones. Their density goes with the
      /// cube root of the datum's slope, which shifts its centroid least.
      std::vector<double> levels(const unsigned int n,
                                 const bool         with_reciprocal) const
      {
        constexpr unsigned int n_samples = 1000;

        const double        gap = (ends[1] - ends[0]) / n_samples;
        std::vector<double> shares(n_samples);
        for (unsigned int power = 0; power < (with_reciprocal ? 2 : 1); ++power)
          {
            std::vector<double> changes(n_samples);
            const auto          value = [&](const unsigned int k) {
              return std::pow(datum(g(ends[0] + k * gap)), power == 0 ? 1 : -1);
            };
            for (unsigned int k = 0; k < n_samples; ++k)
              changes[k] = std::abs(value(k + 1) - value(k));
            const double total =
              std::accumulate(changes.begin(), changes.end(), 0.);
            for (unsigned int k = 0; k < n_samples && total > 0; ++k)
              shares[k] += std::cbrt(changes[k] / total);
          }
        std::partial_sum(shares.begin(), shares.end(), shares.begin());
        std::set<double> result = {ends[0], ends[1]};
        for (unsigned int zone = 1; zone < n; ++zone)
          result.insert(ends[0] + gap * (0.5 + static_cast<double>(
                                                 std::lower_bound(
                                                   shares.begin(),
                                                   shares.end(),
                                                   shares.back() * zone / n) -
                                                 shares.begin())));
        return {result.begin(), result.end()};
      }

      /// The least and the greatest datum between two values of s, each with
      /// its g.
      std::array<std::pair<double, double>, 2> extremes(const double from,
                                                        const double to) const
      {
        constexpr unsigned int              n_samples = 1000;
        std::set<std::pair<double, double>> values;
        for (unsigned int k = 0; k <= n_samples; ++k)
          {
            const double own = g(from + (to - from) * k / n_samples);
            values.emplace(datum(own), own);
          }
        return {{*values.begin(), *values.rbegin()}};
      }

      /// The g that stands for a zone. @p background is the conductivity round
      /// the layer, or zero for other data. The step is as wrong as a shift of
      /// s by what is added to @p misfit.
      double step(const double from,
                  const double to,
                  const double background,
                  double      &misfit) const
      {
        double mean =
          integral(from, to, [](const double value, double) { return value; }) /
          (to - from);
        bool is_resistive = false;
        if (background > 0)
          {
            // Each mean is exact for the flux in one direction, and makes this
            // error in the other.
            const double harmonic = (to - from) /
                                    integral(from,
                                             to,
                                             [](const double value, double) {
                                               return 1 / value;
                                             }),
                         along  = (mean - harmonic) / background,
                         across = background * (1 / harmonic - 1 / mean);
            is_resistive        = along < across;
            misfit += (to - from) * std::min(along, across);
            mean = is_resistive ? harmonic : mean;
          }
        // A constant moves the centroid of what the layer adds to the datum, or
        // to the resistivity.
        const auto of = [&](const double value) {
          return is_resistive ? 1 / value : value;
        };
        const double before = of(datum(g(ends[0]))),
                     after  = of(datum(g(ends[1]))),
                     added  = integral(
                       ends[0], ends[1], [&](const double value, double) {
                         return std::min(std::abs(of(value) - before),
                                         std::abs(of(value) - after));
                       });
        misfit += std::abs(integral(from,
                                    to,
                                    [&](const double value, const double s) {
                                      return of(value) * (s - (from + to) / 2);
                                    })) /
                  added;

        const auto own = extremes(from, to);
        double     low = own[0].second, high = own[1].second;
        for (unsigned int k = 0; k < std::numeric_limits<double>::digits; ++k)
          (datum((low + high) / 2) < mean ? low : high) = (low + high) / 2;
        return low;
      }

      std::function<double(double)> datum, g;
      std::array<double, 2>         ends; ///< Of s, in rising order.
    };
  } // namespace

  template <int dim>
  LayerSteps<dim>::LayerSteps(Terms                  &terms,
                              const BoundingBox<dim> &domain,
                              const double            largest_error,
                              const bool              has_graded_lines)
    : terms(terms)
    , domain(domain)
    , largest_error(largest_error)
    , has_graded_lines(has_graded_lines)
  {}

  template <int dim>
  Terms::Term LayerSteps<dim>::stepped(const Term    datum,
                                       const bool    is_conductivity,
                                       const Region &region)
  {
    if (dim == 1 || !terms[datum].uses_position)
      return datum;
    Term           result = datum;
    std::set<Term> done;
    if (terms[datum].uses_more)
      for (const Term operand : std::vector<Term>(terms[datum].operands))
        result = terms.substituted(
          result, operand, stepped(operand, is_conductivity, region));
    else
      while (const std::optional<Term> next =
               step_once(result, is_conductivity, region, done))
        result = *next;
    return result;
  }

  template <int dim>
  std::vector<typename LayerSteps<dim>::Hit>
  LayerSteps<dim>::find_hits(const Term datum, const Region &region) const
  {
    // The lines meet any body that is a tenth of the domain in 2D, or a fifth
    // in 3D.
    constexpr unsigned int n_lines = dim == 2 ? 12 : 40;
    const EnclosedFormula  formula(terms, datum);
    std::vector<Hit>       hits;
    for (unsigned int line = 0; line < dim * n_lines; ++line)
      {
        const unsigned int d = line % dim;
        Point<dim>         point =
          domain.unit_to_real(scattered_point<dim>(line / dim));
        for (const auto &[from, to] : steep_stretches<dim>(
               formula,
               region,
               point,
               d,
               {{domain.lower_bound(d), domain.upper_bound(d)}}))
          if (point[d] = (from + to) / 2;
              to - from < largest_error * domain.side_length(d))
            hits.emplace_back(point, to - from);
      }
    // Where a line crosses a layer squarely, the stretch is shortest.
    std::stable_sort(hits.begin(), hits.end(), [](const Hit &a, const Hit &b) {
      return a.second < b.second;
    });
    return hits;
  }

  template <int dim>
  std::optional<Terms::Term>
  LayerSteps<dim>::step_once(const Term      datum,
                             const bool      is_conductivity,
                             const Region   &region,
                             std::set<Term> &done)
  {
    const std::vector<Hit> hits = terms[datum].uses_position ?
                                    find_hits(datum, region) :
                                    std::vector<Hit>();
    const auto &[lower, upper]  = domain.get_boundary_points();
    const Term free             = terms.parse("nx");
    for (const Term g :
         hits.empty() ? std::vector<Term>() : terms.closure(datum))
      {
        if (!terms[g].uses_position || terms[g].may_jump || done.count(g) > 0)
          continue;
        const EnclosedFormula      of_position(terms, g);
        std::vector<Crossing<dim>> lines;
        constexpr std::size_t      most_lines = 24;
        for (std::size_t k = 0; k < hits.size();
             k += hits.size() / most_lines + 1)
          if (const auto line = cross<dim>(of_position,
                                           hits[k].first,
                                           hits[k].second,
                                           widest_layer * lower.distance(upper),
                                           region))
            lines.push_back(*line);
        if (lines.empty())
          continue;

        // A line that leaves the region where the layer meets its border at an
        // angle is an exception. A border that runs along the layer must cut it
        // off at one value of s.
        const auto is_whole = [](const Crossing<dim> &line) {
          return !line.is_cut_off[0] && !line.is_cut_off[1];
        };
        std::stable_partition(lines.begin(), lines.end(), is_whole);
        const Crossing<dim>      &line = lines.front();
        const std::optional<Term> s    = coordinate_of(terms, g, line);
        if (!s || (has_graded_lines && is_of_one_axis(terms, *s)))
          continue;
        const EnclosedFormula coordinate(terms, *s),
          of_s(terms, terms.substituted(g, *s, free)),
          of_g(terms, terms.substituted(datum, g, free));
        const auto s_at = [&](const Crossing<dim> &one, const bool is_last) {
          return value_at(
            coordinate,
            one.at(is_last ? one.distances.back() : one.distances.front()));
        };
        const auto [least, most] =
          std::minmax({s_at(line, false), s_at(line, true)});
        const double border =
          is_whole(line) ? NAN : s_at(line, line.is_cut_off[1]);
        double size     = 0;
        bool   is_alike = true;
        for (const Crossing<dim> &other : lines)
          {
            size     = std::max(size, other.origin.distance(line.origin));
            is_alike = is_alike && !(std::abs(s_at(other, other.is_cut_off[1]) -
                                              border) > 1e-5 * (most - least));
          }

        const Profile profile{[&](const double value) {
                                return value_at(of_g, line.origin, value);
                              },
                              [&](const double value) {
                                return value_at(of_s, line.origin, value);
                              },
                              {{least, most}}};
        const double  first =
                       profile.datum(profile.g(border == least ? most : least)),
                     last =
                       profile.datum(profile.g(border == most ? least : most)),
                     background =
                       is_conductivity &&
                           profile.extremes(least, most)[0].first > 0 ?
                         std::sqrt(first * last) :
                         0;
        std::vector<double> bounds =
          levels.count(*s) > 0 &&
              levels[*s].front() <= least + 0.4 * (most - least) &&
              levels[*s].back() >= most - 0.4 * (most - least) &&
              is_whole(line) ?
            levels[*s] :
            profile.levels(is_whole(line) ? zones_of_layer :
                                            zones_of_half_layer,
                           background > 0);
        double                   misfit = 0;
        std::vector<std::string> values;
        for (std::size_t k = 1; k < bounds.size(); ++k)
          values.push_back(exact_text(
            profile.step(bounds[k - 1], bounds[k], background, misfit)));
        const double own_error =
          misfit / (most - least) *
          (line.distances.back() - line.distances.front()) / size;
        if (!is_alike || !(own_error <= largest_error))
          continue;
        error      = std::max(error, own_error);
        levels[*s] = bounds;
        done.insert(g);

        // Beyond the zones g stays what it is, unless it is constant there. No
        // level lies on the region's border.
        bounds.front() -= border == least ? (most - least) * 1e-2 : 0;
        bounds.back() += border == most ? (most - least) * 1e-2 : 0;
        const auto reached = coordinate.bounds(variables_at<dim>({lower}),
                                               variables_at<dim>({upper}));
        const auto beyond =
          [&](const double from, const double to, const double end) {
            const auto state = [&](const double value) {
              return variables_at<dim>(
                {line.origin, 0, 0, value * Point<dim>::unit_vector(0)});
            };
            const auto [low, high] =
              of_s.bounds(state(std::min(from, to)), state(std::max(from, to)));
            const auto all = profile.extremes(least, most);
            return high - low < 1e3 * saturation *
                                  std::abs(all[1].second - all[0].second) ?
                     exact_text(profile.g(end)) :
                     terms.text_of(g);
          };
        std::string text;
        for (std::size_t k = 0; k < bounds.size(); ++k)
          text += "if(" + terms.text_of(*s) + "<" + exact_text(bounds[k]) +
                  "," +
                  (k == 0 ? beyond(reached[0], bounds[0], reached[0]) :
                            values[k - 1]) +
                  ",";
        text += beyond(bounds.back(), reached[1], reached[1]) +
                std::string(bounds.size(), ')');
        return terms.substituted(datum, g, terms.parse(text));
      }
    return {};
  }

  template class LayerSteps<1>;
  template class LayerSteps<2>;
  template class LayerSteps<3>;
} // namespace Interflux::internal
