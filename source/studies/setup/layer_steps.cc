#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/studies/setup/data_layers.h>
#include <interflux/internal/studies/setup/layer_profile.h>
#include <interflux/internal/studies/setup/layer_steps.h>

#include <algorithm>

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

    /// The variables at a @p point. Data of a material have no use for `nx`, so
    /// it stands for a term that is to take a @p free value.
    template <int dim>
    Variables variables_with(const Point<dim> &point, const double free = 0)
    {
      return variables_at<dim>(
        {point, 0, 0, free * Point<dim>::unit_vector(0)});
    }

    template <int dim>
    double value_at(const EnclosedFormula &term,
                    const Point<dim>      &point,
                    const double           free = 0)
    {
      return term.formula(variables_with(point, free));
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

      bool is_whole() const
      {
        return !is_cut_off[0] && !is_cut_off[1];
      }

      /// A @p term at the first sample, or at the @p last.
      double at_end(const EnclosedFormula &term, const bool last) const
      {
        return value_at(term, at(last ? distances.back() : distances.front()));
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
               distance <= 1.2 * level_since + width && !line.is_cut_off[end];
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
    coordinate_of(Terms &terms, const Terms::Term g, const Crossing<dim> &line)
    {
      const std::vector<Terms::Term> inner = terms.closure(g);
      for (auto term = std::next(inner.rbegin()); term != inner.rend(); ++term)
        if (terms[*term].uses_position &&
            !terms[terms.substituted(g, *term, terms.parse("nx"))]
               .uses_position)
          {
            const std::vector<double> s = line.values_of(
                                        EnclosedFormula(terms, *term)),
                                      &t = line.distances;
            const double slope =
              (s.back() - s.front()) / (t.back() - t.front());
            bool is_linear = std::isnormal(slope);
            for (std::size_t i = 2; i + 1 < s.size(); ++i)
              is_linear =
                is_linear &&
                std::abs((s[i] - s[i - 1]) / (t[i] - t[i - 1]) / slope - 1) <
                  0.5;
            if (is_linear)
              return *term;
          }
      return {};
    }

    /// Whether a @p profile gives the @p datum at some values of @p s, to a
    /// twentieth of its range. It does not if another term changes as fast as
    /// g.
    bool explains(const LayerProfile        &profile,
                  const std::vector<double> &datum,
                  const std::vector<double> &s)
    {
      for (const int power :
           {1, profile.role == LayerProfile::conductivity ? -1 : 1})
        {
          const auto [least, most] =
            std::minmax_element(datum.begin(), datum.end());
          const double range =
            std::abs(std::pow(*most, power) - std::pow(*least, power));
          for (std::size_t i = 0; i < s.size(); ++i)
            if (!(std::abs(std::pow(profile.datum(profile.g(s[i])), power) -
                           std::pow(datum[i], power)) < range / 20))
              return false;
        }
      return true;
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
  Terms::Term LayerSteps<dim>::stepped(const Term               datum,
                                       const LayerProfile::Role role,
                                       const Region            &region)
  {
    if (dim == 1 || !terms[datum].uses_position)
      return datum;
    Term           result = datum;
    std::set<Term> done;
    if (terms[datum].uses_more)
      for (const Term operand : std::vector<Term>(terms[datum].operands))
        result =
          terms.substituted(result, operand, stepped(operand, role, region));
    else
      while (const std::optional<Term> next =
               step_once(result, role, region, done))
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
  LayerSteps<dim>::step_once(const Term               datum,
                             const LayerProfile::Role role,
                             const Region            &region,
                             std::set<Term>          &done)
  {
    const std::vector<Hit> hits = terms[datum].uses_position ?
                                    find_hits(datum, region) :
                                    std::vector<Hit>();
    for (const Term g :
         hits.empty() ? std::vector<Term>() : terms.closure(datum))
      if (terms[g].uses_position && !terms[g].may_jump && done.count(g) == 0)
        if (const std::optional<Term> steps =
              steps_for(datum, g, role, hits, region))
          {
            done.insert(g);
            return terms.substituted(datum, g, *steps);
          }
    return {};
  }

  template <int dim>
  std::optional<Terms::Term>
  LayerSteps<dim>::steps_for(const Term               datum,
                             const Term               g,
                             const LayerProfile::Role role,
                             const std::vector<Hit>  &hits,
                             const Region            &region)
  {
    constexpr std::size_t most_lines = 24;
    const auto &[lower, upper]       = domain.get_boundary_points();
    const EnclosedFormula      of_position(terms, g);
    std::vector<Crossing<dim>> lines;
    for (std::size_t k = 0; k < hits.size(); k += hits.size() / most_lines + 1)
      if (const auto line = cross<dim>(of_position,
                                       hits[k].first,
                                       hits[k].second,
                                       widest_layer * lower.distance(upper),
                                       region))
        lines.push_back(*line);
    // A line may leave the region where the layer meets its border at an angle,
    // so whole ones come first.
    std::stable_partition(
      lines.begin(), lines.end(), std::mem_fn(&Crossing<dim>::is_whole));
    const std::optional<Term> s =
      lines.empty() ? std::nullopt : coordinate_of(terms, g, lines[0]);
    if (!s || (has_graded_lines && is_of_one_axis(terms, *s)))
      return {};

    const Crossing<dim>  &line = lines[0];
    const Term            free = terms.parse("nx");
    const EnclosedFormula coordinate(terms, *s),
      of_s(terms, terms.substituted(g, *s, free)),
      of_g(terms, terms.substituted(datum, g, free));
    LayerProfile profile{
      [&](const double value) { return value_at(of_g, line.origin, value); },
      [&](const double value) { return value_at(of_s, line.origin, value); },
      {{line.at_end(coordinate, false), line.at_end(coordinate, true)}},
      role};
    std::sort(profile.ends.begin(), profile.ends.end());
    const auto [least, most] = profile.ends;
    const double border =
      line.is_whole() ? NAN : line.at_end(coordinate, line.is_cut_off[1]);
    const double before =
                   profile.datum(profile.g(border == least ? most : least)),
                 after =
                   profile.datum(profile.g(border == most ? least : most));
    // The entries of a tensor off its diagonal may have any sign.
    if (role == LayerProfile::conductivity &&
        !(profile.extremes(least, most)[0].first > 0))
      profile.role = LayerProfile::sink;
    profile.surroundings = profile.role == LayerProfile::conductivity ?
                             std::sqrt(before * after) :
                           std::abs(before) < std::abs(after) ? before :
                                                                after;
    if (!explains(profile,
                  line.values_of(EnclosedFormula(terms, datum)),
                  line.values_of(coordinate)))
      return {};

    // A border that runs along the layer must cut it off at one value of s.
    double size = 0;
    for (const Crossing<dim> &other : lines)
      {
        size = std::max(size, other.origin.distance(line.origin));
        if (std::abs(other.at_end(coordinate, other.is_cut_off[1]) - border) >
            1e-5 * (most - least))
          return {};
      }

    // Another datum's levels will do if they leave out no more than tails.
    std::vector<double> bounds = levels[*s];
    if (const double tail = (most - least) / 4;
        bounds.empty() || bounds.front() > least + tail ||
        bounds.back() < most - tail || !line.is_whole())
      bounds =
        profile.levels(line.is_whole() ? zones_of_layer : zones_of_half_layer);
    const double unit =
      (line.distances.back() - line.distances.front()) / (most - least);
    double                    misfit = 0;
    const std::vector<double> values =
      profile.steps(bounds, size / unit, misfit);
    // Refinement is slow to find the edge of a steep conductivity, whose steps
    // are mostly far better than their misfit.
    const double allowance = profile.role == LayerProfile::conductivity ? 4 : 1;
    if (!(misfit * unit <= allowance * largest_error * size))
      return {};
    error      = std::max(error, misfit * unit / size);
    shift      = std::max(shift, misfit * unit);
    levels[*s] = bounds;

    // No level may lie on the region's border.
    bounds.front() -= border == least ? (most - least) / 100 : 0;
    bounds.back() += border == most ? (most - least) / 100 : 0;
    const Term steps = staircase(g, *s, bounds, values);
    written.push_back(
      {coordinate,
       EnclosedFormula(terms, datum),
       EnclosedFormula(terms, terms.substituted(datum, g, steps)),
       bounds,
       profile.role == LayerProfile::conductivity,
       profile.role == LayerProfile::source});
    return steps;
  }

  template <int dim>
  Terms::Term LayerSteps<dim>::staircase(const Term                 g,
                                         const Term                 s,
                                         const std::vector<double> &bounds,
                                         const std::vector<double> &values)
  {
    const auto &[lower, upper] = domain.get_boundary_points();
    const auto reached         = EnclosedFormula(terms, s).bounds(
      variables_with(lower), variables_with(upper));
    const EnclosedFormula of_s(terms,
                               terms.substituted(g, s, terms.parse("nx")));
    const double range = *std::max_element(values.begin(), values.end()) -
                         *std::min_element(values.begin(), values.end());
    const Point<dim> anywhere = lower;

    // Beyond the zones g stays what it is, unless it is constant there.
    const auto beyond = [&](const double level, const double end) {
      const auto [low, high] =
        of_s.bounds(variables_with(anywhere, std::min(level, end)),
                    variables_with(anywhere, std::max(level, end)));
      return high - low < 1e3 * saturation * range ?
               exact_text(value_at(of_s, anywhere, end)) :
               terms.text_of(g);
    };
    std::string text;
    for (std::size_t k = 0; k < bounds.size(); ++k)
      text +=
        "if(" + terms.text_of(s) + "<" + exact_text(bounds[k]) + "," +
        (k == 0 ? beyond(bounds[0], reached[0]) : exact_text(values[k - 1])) +
        ",";
    return terms.parse(text + beyond(bounds.back(), reached[1]) +
                       std::string(bounds.size(), ')'));
  }

  template class LayerSteps<1>;
  template class LayerSteps<2>;
  template class LayerSteps<3>;
} // namespace Interflux::internal
