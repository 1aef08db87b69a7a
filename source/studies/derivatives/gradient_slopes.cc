#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/derivatives/gradient_slopes.h>

namespace Interflux::internal
{
  namespace
  {
    /// A peak is looked for in this many places, which lie more than the second
    /// number of cells apart.
    constexpr unsigned int most_rivals = 3;
    constexpr double       rival_cells = 2;

    /// Whether an answer is finite and a goal.
    bool is_wanted(const Summary                  &summary,
                   const std::vector<std::string> &goals,
                   const std::string              &path)
    {
      return std::isfinite(error_of(summary, path).value_or(HUGE_VAL)) &&
             (is_goal(goals, path) ||
              (is_flux_goal(path) &&
               std::count(goals.begin(), goals.end(), "flux") > 0));
    }
  } // namespace

  template <int dim>
  GradientSlopes<dim>::GradientSlopes(const RecoveredSolution<dim>   &solution,
                                      const Summary                  &summary,
                                      const std::vector<std::string> &goals,
                                      const std::vector<ProbeSite<dim>> &probes,
                                      const Edges<dim>                  &edges,
                                      const ShapeSurvey<dim>            &shapes)
    : solution(solution)
    , grid(solution.grid)
    , summary(summary)
    , goals(goals)
    , shapes(shapes)
  {
    for (unsigned int k = 0; k < summary.interfaces.size(); ++k)
      {
        const auto fields = field_peaks_of(summary.interfaces[k]);
        const auto path   = [k](const std::string &key) {
          return answer_path("interfaces", k, key);
        };
        add_peak({path("max_flux"), true},
                 &summary.interfaces[k].peak,
                 k,
                 {inside, outside});
        for (const Side side : both_sides)
          add_peak({path(fields[side].first)}, fields[side].second, k, {side});
        add_peak({path(fields[2].first), false, true},
                 fields[2].second,
                 k,
                 {inside, outside});
      }
    for (std::size_t side = 0; side < summary.peaks.size(); ++side)
      add_peak(
        {side == inside ? "peak_inside/flux" : "peak_outside/flux", true},
        &summary.peaks[side],
        no_index,
        {static_cast<Side>(side)});

    for (unsigned int k = 0; k < probes.size(); ++k)
      for (const bool is_flux : {true, false})
        for (unsigned int d = 0; d < dim; ++d)
          if (const std::string path =
                answer_path("probes", k, is_flux ? "flux" : "field", d);
              is_wanted(summary, goals, path))
            {
              if (const ProbeSite<dim> &probe = probes[k];
                  probe.part != no_index)
                sites.push_back({static_cast<unsigned int>(readings.size()),
                                 probe.part,
                                 {probe.unit,
                                  grid.shape_of(probe.part).point(probe.unit),
                                  {}},
                                 no_index,
                                 inside,
                                 k});
              readings.push_back({path, is_flux, false, d});
            }
    if (readings.empty())
      return;

    std::set<unsigned int> cells;
    for (const Site &site : sites)
      cells.insert(site.facet != no_index ? grid.facets()[site.facet].cell :
                                            grid.cell_of(site.part));
    // A probe far from any interface gets a patch of its own.
    Tube<dim> everywhere(grid, {TubeWidth::whole}, &edges);
    everywhere.mean_width = 0;
    // The data of a derivative are as noisy as the recovered flux, whose
    // typical error is this share of the estimated one. Without that, the fits
    // would take balls that are too small for it, and their choice would change
    // with the step.
    constexpr double typical_share = 0.2;
    everywhere.least_noise =
      typical_share * summary.estimated_flux_error.value_or(0);
    tube.emplace(everywhere.focused({cells.begin(), cells.end()}));

    const Patches<dim> patches(
      *tube, solution.unknowns, solution.u, solution.equation);
    collectively(grid.communicator, [&] {
      for (Site &site : sites)
        {
          site.value = read(site, solution.u, solution.equation, patches);
          if (site.facet != no_index && patches.has_facet(site.facet))
            site.is_summit = climb(patches, site);
        }
    });
  }

  template <int dim>
  void GradientSlopes<dim>::add_peak(const Reading           &reading,
                                     const Peak              *peak,
                                     const unsigned int       interface,
                                     const std::vector<Side> &sides)
  {
    if (peak == nullptr || !is_wanted(summary, goals, reading.path))
      return;
    const double error = *error_of(summary, reading.path),
                 least = (1 - 2 * kink_range<dim>)*peak->flux - error;
    std::vector<Site> high;
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      for (std::size_t q = 0; q < solution.points_of_facet(k).size(); ++q)
        for (const Side side : sides)
          {
            const Facet<dim>          &facet = grid.facets()[k];
            const InterfacePoint<dim> &point = solution.points_of_facet(k)[q];
            const double               size =
              reading.is_tangential ?
                              tangential_field(point, side) :
                              (reading.is_flux ? point.flux : point.field)[side].norm();
            if (size >= least && facet.parts[side] != no_index &&
                (interface == no_index || interface == facet.interface))
              high.push_back(
                {static_cast<unsigned int>(readings.size()),
                 facet.parts[side],
                 {facet.points_of(side)[q].unit, point.point, point.normal},
                 k,
                 side,
                 no_index,
                 size});
          }
    readings.push_back(reading);

    // Each further site is the highest point of those that are nearer to the
    // most remote one than to the sites so far. A peak that is all error has no
    // rivals.
    std::vector<double> distances(high.size(), HUGE_VAL);
    for (unsigned int n = 0; n < (least > 0 ? most_rivals : 1) && !high.empty();
         ++n)
      {
        const std::size_t remote =
          std::max_element(distances.begin(), distances.end()) -
          distances.begin();
        if (distances[remote] <
            rival_cells * grid.shape_of(high[remote].part).size())
          break;
        std::size_t best = remote;
        for (std::size_t k = 0; k < high.size(); ++k)
          if (high[k].value > high[best].value &&
              high[k].at.point.distance(high[remote].at.point) < distances[k])
            best = k;
        sites.push_back(high[best]);
        for (std::size_t k = 0; k < high.size(); ++k)
          distances[k] = std::min(
            distances[k], high[k].at.point.distance(high[best].at.point));
      }
  }

  template <int dim>
  bool GradientSlopes<dim>::climb(const Patches<dim> &patches, Site &site) const
  {
    // A compass search, which stays within one cell of its start.
    constexpr double      first_step = 0.25, least_step = 1e-4;
    const CellShape<dim> &shape  = grid.shape_of(site.part);
    const Point<dim>      start  = site.at.point;
    const Tensor<1, dim>  period = shape.point(site.at.unit) - start;
    for (double step = first_step; step > least_step && dim > 1;)
      {
        const double before = site.value;
        for (unsigned int k = 0; k < 2 * dim; ++k)
          if (const auto foot = shapes.foot_on(
                site.facet,
                site.at.point + (k % 2 == 0 ? step : -step) * shape.size() *
                                  Point<dim>::unit_vector(k / 2));
              foot && foot->point.distance(start) < shape.size() &&
              foot->point.distance(site.at.point) > step * shape.size() / 2)
            {
              Site next = site;
              next.at   = *foot;
              next.at.unit =
                shape.unit_point(foot->point + period).value_or(site.at.unit);
              next.value = read(next, solution.u, solution.equation, patches);
              if (next.value > site.value)
                site = next;
            }
        if (site.value == before)
          step /= 2;
      }
    constexpr double near_end = 0.9;
    return site.at.point.distance(start) < near_end * shape.size();
  }

  template <int dim>
  double GradientSlopes<dim>::read(
    const Site                             &site,
    const Field<dim>                       &u,
    const Equation<dim>                    &equation,
    const Patches<dim>                     &patches,
    const std::vector<std::vector<double>> &probes) const
  {
    const auto [deformation, time] = equation.displacement;
    const CellShape<dim> &shape    = grid.shape_of(site.part);
    const Motion<dim>     motion   = deformation != nullptr ?
                                       deformation->at(site.part, site.at.unit) :
                                       Motion<dim>();

    // A peak moves with its interface, and a probe as it is told. Either may
    // drift against the grid.
    SurfacePoint<dim> moved = site.at;
    if (deformation != nullptr && site.facet != no_index)
      {
        moved.unit = grid.shape(grid.facets()[site.facet].cell)
                       .unit_point(site.at.point)
                       .value_or(site.at.unit);
        moved = deformation->on_facet(site.facet, moved).moved(moved, time);
      }
    for (unsigned int d = 0;
         d < dim && site.probe != no_index && !probes.empty();
         ++d)
      moved.point[d] +=
        probes[site.probe][d] - summary.probes[site.probe].point[d];
    const Tensor<1, dim> drift =
      moved.point - site.at.point - time * motion.velocity;
    const Point<dim> unit =
      site.at.unit + drift * shape.map(site.at.unit).covariant;
    const MappedPoint<dim> mapped = shape.map(unit);

    const Patch<dim> *patch =
      site.facet != no_index ?
        (patches.has_facet(site.facet) ? &patches.of(site.facet, site.side) :
                                         nullptr) :
        (patches.has(site.part) ? &patches.of(site.part) : nullptr);
    Tensor<1, dim> vector =
      -(patch != nullptr ?
          patch->polynomial.gradient(moved.point) :
          motion.carried(u.at(site.part, unit, mapped).gradient, time));

    const Reading &reading = readings[site.reading];
    if (reading.is_flux)
      vector = equation.unchecked_conductivity(
                 {site.part, unit, mapped.point + time * motion.velocity}) *
               vector;
    if (reading.is_tangential)
      vector -= (vector * moved.normal) * moved.normal;
    return reading.component != no_index ? vector[reading.component] :
                                           vector.norm();
  }

  template <int dim>
  Slopes GradientSlopes<dim>::slopes(
    const ChangedConstant<dim> &constant,
    const Variation<dim>       &variation,
    const Field<dim>           &derivative,
    const Summary              &totals,
    const std::function<double(const std::string &, double, double)> &error_of)
    const
  {
    if (readings.empty())
      return {};

    // The second difference shows a fit that has not changed smoothly.
    struct Sample
    {
      unsigned int reading;
      double       value, slope, bend;
      bool         is_summit;
    };
    std::vector<Sample> samples;
    for (const Site &site : sites)
      samples.push_back({site.reading,
                         site.value,
                         0,
                         -2 * site.value / constant.step,
                         site.is_summit});
    for (const unsigned int which : {0U, 1U})
      {
        Equation<dim>       equation      = variation.nearby(which);
        std::vector<double> on_conductors = equation.floating_values();
        for (std::size_t k = 0; k < on_conductors.size(); ++k)
          on_conductors[k] +=
            equation.displacement.time * totals.floating_values[k].second;
        equation.set_floating_values(on_conductors);
        Field<dim> u = solution.u;
        u.add(equation.displacement.time, derivative);
        const Patches<dim> patches(*tube, solution.unknowns, u, equation);
        collectively(grid.communicator, [&] {
          for (std::size_t k = 0; k < sites.size(); ++k)
            {
              const double value = read(
                sites[k], u, equation, patches, constant.nearby[which].probes);
              samples[k].slope += value / (2 * equation.displacement.time);
              samples[k].bend += value / constant.step;
            }
        });
      }
    samples = concatenate(samples, grid.communicator);
    std::sort(
      samples.begin(), samples.end(), [](const Sample &a, const Sample &b) {
        return a.value > b.value;
      });

    // The tangential field may be zero, so its errors go with the whole field.
    double largest_field = 0;
    for (const Sample &sample : samples)
      if (const Reading &reading = readings[sample.reading];
          !reading.is_flux && reading.component == no_index)
        largest_field = std::max({largest_field,
                                  std::abs(sample.slope),
                                  sample.value / constant.scale});

    Slopes                         found;
    std::map<unsigned int, Sample> highest;
    for (const Sample &sample : samples)
      {
        const std::string &path = readings[sample.reading].path;
        const Sample      &first =
          highest.try_emplace(sample.reading, sample).first->second;
        const double size = readings[sample.reading].is_tangential ?
                              largest_field :
                              std::abs(first.slope),
                     error =
                       error_of(path, first.slope, size) + std::abs(first.bend),
                     spread = std::abs(sample.slope - first.slope);
        Slope &slope =
          found.try_emplace(path, Slope{first.slope, error}).first->second;
        // A point on the slope of the first summit is no rival, unless the two
        // are equal but for the noise.
        if (first.value - sample.value <=
            (sample.is_summit ? kink_range<dim> * constant.scale * spread :
                                tube->least_noise * first.value))
          {
            slope.error = std::max(slope.error, error + spread);
            slope.is_kink =
              slope.is_kink ||
              spread > 2 * error + least_kink * (size + std::abs(first.value) /
                                                          constant.scale);
          }
      }
    // A peak of zero, as that within a void, has no site.
    for (const Reading &reading : readings)
      found.try_emplace(reading.path);
    return found;
  }

  template class GradientSlopes<1>;
  template class GradientSlopes<2>;
  template class GradientSlopes<3>;
} // namespace Interflux::internal
