#include <interflux/internal/assembly/law_tables.h>

namespace Interflux::internal
{
  namespace
  {
    /// A law is sampled this many times across the range of u, with bounds and
    /// without them.
    constexpr double samples_with_bounds = 256, samples_without_bounds = 4000;

    /// A smaller window, relative to the range of u, would lose the mean to
    /// round-off.
    constexpr double least_window = 1e-6;

    template <int dim>
    LawTable::Source source_at(const Law<dim> &law, const Point<dim> &point)
    {
      LawTable::Source source{[&law, point](const double u) {
                                return law.at({point, 0, u});
                              },
                              {}};
      if (law.bounds)
        source.bounds = [&law, point](const double from, const double to) {
          return law.bounds({point, 0, from}, {point, 0, to});
        };
      return source;
    }

    /// The least and the greatest u of a part.
    template <int dim>
    LawTable::Range range_on(const Field<dim> &u, const Part part)
    {
      LawTable::Range  range    = {HUGE_VAL, -HUGE_VAL};
      const bool       is_whole = u.grid.is_whole(part);
      const Rule<dim> &rule     = u.grid.rule(part);
      for (std::size_t i = 0; i < (is_whole ? u.basis.size : rule.size()); ++i)
        {
          const double value =
            is_whole ? u[part][i] :
                       u.basis.interpolate(u[part], rule[i].unit).value;
          range = {std::min(range[0], value), std::max(range[1], value)};
        }
      return range;
    }
  } // namespace

  template <int dim>
  LawTables<dim>::LawTables(const CutGrid<dim> &grid, const bool in_time)
    : grid(grid)
    , capacities(grid.materials.size())
    , conductivities(grid.materials.size())
    , at_points(grid.n_parts())
  {
    for (unsigned int zone = 0; zone < grid.materials.size(); ++zone)
      {
        const Material<dim> &material = grid.materials[zone].material;
        if (in_time && depends_on_u<dim>(material.capacity))
          capacities[zone].law = law_of<dim>(material.capacity);
        if (const Law<dim> *law = law_of<dim>(material.conductivity);
            law != nullptr && !law->depends(Law<dim>::on_t) &&
            material.conductivity->n_components == 1)
          conductivities[zone].law = law;
      }
  }

  template <int dim>
  void LawTables<dim>::extend(Shared                &shared,
                              const unsigned int     zone,
                              const LawTable::Range &range) const
  {
    if (shared.law == nullptr)
      return;
    shared.spacing =
      (range[1] - range[0]) /
      (shared.law->bounds ? samples_with_bounds : samples_without_bounds);
    std::optional<LawTable::Source>        source;
    std::vector<std::pair<double, double>> samples;
    for (Part part = 0; part < grid.n_parts() && shared.is_uniform; ++part)
      {
        if (grid.zone_of(part) != zone)
          continue;
        const Rule<dim> &rule = grid.rule(part);
        if (!source)
          {
            source =
              source_at(*shared.law, grid.shape_of(part).point(rule[0].unit));
            const bool is_new = !shared.table;
            if (is_new)
              shared.table.emplace(*source, shared.origin = range[0]);
            if (!shared.table->cover(*source, range, shared.spacing) && !is_new)
              return;
            for (const double u : shared.table->midpoints())
              samples.emplace_back(u, source->value(u));
          }
        // The parts take turns at the samples, so that the check costs little.
        const std::size_t stride =
          std::min<std::size_t>(part / 16 + 1, samples.size() / 4 + 1);
        const Point<dim> point = grid.shape_of(part).point(rule.back().unit);
        for (std::size_t k = part % stride; k < samples.size(); k += stride)
          if (const auto [u, value] = samples[k];
              std::abs(shared.law->at({point, 0, u}) - value) >
              1e-12 * std::abs(value))
            shared.is_uniform = false;
      }
  }

  template <int dim>
  double LawTables<dim>::extend_points(const Part             part,
                                       const LawTable::Range &range)
  {
    const Shared &shared = capacities[grid.zone_of(part)];
    double        width  = HUGE_VAL;
    for (std::size_t q = 0; q < grid.rule(part).size(); ++q)
      {
        const LawTable::Source source = source_at(
          *shared.law, grid.shape_of(part).point(grid.rule(part)[q].unit));
        if (q == at_points[part].size())
          at_points[part].emplace_back(source, shared.origin);
        at_points[part][q].cover(source, range, shared.spacing);
        width = std::min(width, at_points[part][q].feature_width(range));
      }
    return width;
  }

  template <int dim>
  double LawTables<dim>::settling_time(const Part             part,
                                       const LawTable::Range &range) const
  {
    const Coefficients<dim> &material = grid.coefficients(part);
    const Point<dim> point = grid.shape_of(part).point(grid.rule(part)[0].unit);
    double           slowness = HUGE_VAL;
    for (const double u : range)
      slowness =
        std::min(slowness,
                 material.capacity_law(point, 0, u) /
                   magnitude(material.unchecked_conductivity(point, 0, u)));
    return slowness > 0 && std::isfinite(slowness) ?
             slowness *
               std::pow(grid.shape_of(part).size() / grid.options.degree, 2) :
             0;
  }

  template <int dim>
  std::vector<typename LawTables<dim>::OnPart>
  LawTables<dim>::follow(const Field<dim>          &u,
                         const std::vector<OnPart> *before,
                         const double               duration)
  {
    const unsigned int n_zones = grid.materials.size();
    const auto         has_law = [&](const unsigned int zone) {
      return capacities[zone].law != nullptr ||
             conductivities[zone].law != nullptr;
    };
    const auto window_of = [&](const OnPart &on_part) {
      return on_part.spread / (2 * (grid.options.degree + 1));
    };

    // By zone: minus the least value that a window reaches, and the greatest.
    std::vector<OnPart> parts(grid.n_parts());
    std::vector<double> ends(2 * n_zones, -HUGE_VAL);
    for (Part part = 0; part < grid.n_parts(); ++part)
      if (const unsigned int zone = grid.zone_of(part); has_law(zone))
        {
          OnPart &own = parts[part];
          own.range   = range_on(u, part);
          own.spread  = own.range[1] - own.range[0];
          if (before != nullptr)
            {
              const double past = (*before)[part].spread,
                           share =
                             duration > 0 ?
                               duration /
                                 (duration + settling_time(part, own.range)) :
                               0;
              own.spread = past + share * (own.spread - past);
            }
          ends[2 * zone] =
            std::max(ends[2 * zone], window_of(own) - own.range[0]);
          ends[2 * zone + 1] =
            std::max(ends[2 * zone + 1], window_of(own) + own.range[1]);
        }
    Utilities::MPI::max(ends, grid.communicator, ends);

    // By zone: the feature widths of the capacity and of the conductivity.
    std::vector<std::array<double, 2>> widths(n_zones, {HUGE_VAL, HUGE_VAL});
    for (unsigned int zone = 0; zone < n_zones; ++zone)
      for (const unsigned int k : {0U, 1U})
        if (const LawTable::Range range = {-ends[2 * zone], ends[2 * zone + 1]};
            range[0] <= range[1])
          {
            Shared &shared = (k == 0 ? capacities : conductivities)[zone];
            extend(shared, zone, range);
            if (shared.table && shared.is_uniform)
              widths[zone][k] = shared.feature_width = std::min(
                shared.feature_width, shared.table->feature_width(range));
          }

    for (Part part = 0; part < grid.n_parts(); ++part)
      if (const unsigned int zone = grid.zone_of(part); has_law(zone))
        {
          const LawTable::Range range = {-ends[2 * zone], ends[2 * zone + 1]};
          // The law's own width and the window add up like variances.
          const auto window_beside = [&](const double width) {
            const double square =
              std::pow(window_of(parts[part]), 2) - width * width;
            return square > std::pow(least_window * (range[1] - range[0]), 2) ?
                     std::sqrt(square) :
                     0;
          };
          parts[part].capacity_window = window_beside(
            capacities[zone].is_uniform ? widths[zone][0] :
                                          extend_points(part, range));
          parts[part].conductivity_window = window_beside(widths[zone][1]);
        }
    return parts;
  }

  template <int dim>
  const LawTable *LawTables<dim>::capacity(const Part         part,
                                           const unsigned int q) const
  {
    const Shared &shared = capacities[grid.zone_of(part)];
    Assert(
      shared.table,
      ExcMessage("The capacity must be a law of u that follow() has read."));
    return shared.is_uniform ? &*shared.table :
           q == no_index     ? nullptr :
                               &at_points[part][q];
  }

  template <int dim>
  const LawTable &LawTables<dim>::conductivity(const Part part) const
  {
    return conductivities[grid.zone_of(part)].table.value();
  }

  template <int dim>
  LawTable LawTables<dim>::capacity_at(const Part             part,
                                       const Point<dim>      &point,
                                       const LawTable::Range &range) const
  {
    const Shared          &shared = capacities[grid.zone_of(part)];
    const LawTable::Source source = source_at(*shared.law, point);
    LawTable               table(source, range[0]);
    table.cover(source, range, shared.spacing);
    return table;
  }

  template class LawTables<1>;
  template class LawTables<2>;
  template class LawTables<3>;
} // namespace Interflux::internal
