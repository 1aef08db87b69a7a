#include <interflux/internal/analysis/data_range.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/analysis/residuals.h>
#include <interflux/internal/studies/answer_watch.h>
#include <interflux/internal/studies/refinement.h>
#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// An answer's relative error is taken to be at least this multiple of the
    /// indicator, and the second while no earlier grid tells more.
    constexpr double least_factor = 2, first_factor = 30;

    /// A total counts as at least this share of the largest: one through a wall
    /// or a skin, and one between two materials. The latter converges slowest.
    constexpr double least_outflow = 0.01, least_exchange = 0.1;

    /// The factor by which an extrapolated error is raised.
    constexpr double safety = 1.5;

    /// The bounds on the share of an error that a refinement is taken to leave.
    /// At an edge it is at least a quarter.
    constexpr double least_ratio = 0.25, greatest_ratio = 0.66;

    /// The integral of β |grad u|² over a part.
    template <int dim>
    double energy_of(const Field<dim>    &u,
                     const Equation<dim> &equation,
                     const Part           part)
    {
      double           sum = 0;
      MappedPoint<dim> at;
      for (const UnitPoint<dim> &q : u.grid.rule(part))
        {
          u.grid.shape_of(part).move(at, q.unit);
          const Tensor<1, dim> gradient = u.at(part, q.unit, at).gradient;
          sum += q.weight * at.volume * u.grid.sweep(at.point) * gradient *
                 equation.conductivity({part, q.unit, at.point}) * gradient;
        }
      return sum;
    }
  } // namespace

  template <int dim>
  AnswerWatch<dim>::AnswerWatch(const Settings &settings)
    : tolerance(settings.tolerance /
                (dim == 3 && settings.tolerance_is_aim ? 2 : 1))
  {}

  template <int dim>
  void AnswerWatch<dim>::open(const CutGrid<dim> &next)
  {
    grid        = &next;
    n_solutions = 0;
    steps.emplace_back();
    cell_indicators.assign(grid->n_owned_cells(), 0.);
    site_errors = cell_indicators;
  }

  template <int dim>
  void AnswerWatch<dim>::list_answers(const Summary            &totals,
                                      const std::vector<Probe> &probes,
                                      const double              range)
  {
    std::map<std::string, Answer> &answers = steps.back().answers;
    const std::string              prefix = std::to_string(n_solutions++) + '/';
    for (const Summary::InMaterial &material : totals.materials)
      for (const auto &[name, value] : {std::pair("mean/", material.mean_u),
                                        {"least/", material.min_u},
                                        {"greatest/", material.max_u}})
        if (value)
          answers[prefix + name + material.name] = {*value, range};
    for (std::size_t k = 0; k < probes.size(); ++k)
      answers[prefix + "probe/" + std::to_string(k)] = {probes[k].u, range};

    const auto add_total = [&](const std::string &name,
                               const double       total,
                               const double       least_share) {
      answers[prefix + name] = {
        total, std::max(std::abs(total), least_share * flow_scale), true};
    };
    const auto is_void = [&](const std::string &name) {
      return grid->materials[grid->materials.find(name, "")].is_void;
    };
    for (const auto &[id, flux] : totals.boundary_fluxes)
      add_total("wall/" + std::to_string(id), flux, least_outflow);
    for (const Summary::OnSurface &surface : totals.surfaces)
      add_total("surface/" + surface.name, surface.flux, least_outflow);
    for (const Summary::OnInterface &pair : totals.interfaces)
      add_total("pair/" + pair.inside + '/' + pair.outside,
                pair.total_flux,
                is_void(pair.inside) || is_void(pair.outside) ? least_outflow :
                                                                least_exchange);
  }

  template <int dim>
  void AnswerWatch<dim>::add(const Field<dim>                  &u,
                             const Equation<dim>               &equation,
                             const PartExtremes                &extremes,
                             const std::vector<ProbeSite<dim>> &probes,
                             Summary                           &totals)
  {
    DataRange data = data_range(equation);
    if (u.mean_gradient.norm() > 0)
      data.is_bound = {};
    std::array<double, 2>              ends = data.ends;
    std::vector<std::array<double, 2>> of_material(grid->materials.size());
    for (std::size_t k = 0; k < totals.materials.size(); ++k)
      if (Summary::InMaterial &material = totals.materials[k]; material.mean_u)
        {
          // An extreme that the data give has no error, however close a part
          // comes to it.
          constexpr double never = std::numeric_limits<double>::infinity();
          std::array<double, 2> &own =
            of_material[grid->materials.used()[k]] = {*material.min_u,
                                                      *material.max_u};
          if (data.is_bound[0] && own[0] <= data.ends[0])
            std::tie(material.min_u, own[0]) =
              std::pair(std::min(data.ends[0], *material.mean_u), -never);
          if (data.is_bound[1] && own[1] >= data.ends[1])
            std::tie(material.max_u, own[1]) =
              std::pair(std::max(data.ends[1], *material.mean_u), never);
          ends = {std::min(ends[0], *material.min_u),
                  std::max(ends[1], *material.max_u)};
        }
    // A constant has the solver's error, which no grid lowers.
    const double range =
      std::max(ends[1] - ends[0], 1e-4 * std::max(-ends[0], ends[1]));

    const std::vector<Indicator> indicators = residual_indicators(u, equation);
    double                       energy = 0, conductance = 0;
    for (const Part part : grid->owned_parts())
      {
        energy += energy_of(u, equation, part);
        conductance = std::max(
          conductance,
          magnitude(equation.conductivity(first_location(*grid, part))) *
            grid->box_volume() / std::pow(grid->diameter(), 2));
      }
    energy = std::max(
      {Utilities::MPI::sum(energy, grid->communicator),
       largest_total(totals) * range,
       round_off * Utilities::MPI::max(conductance, grid->communicator) *
         range * range});
    // Where inflow and outflow cancel in each total, the energy tells how much
    // flows.
    flow_scale =
      std::max(largest_total(totals), range > 0 ? energy / range : 0);
    list_answers(totals, read_probes(u, equation, probes), range);
    if (!(energy > 0))
      return;

    // A part counts for an extreme as far as its error exceeds its gap to that.
    const auto add_site = [&](const Part part, const double gap) {
      double &worst = site_errors[grid->cell_of(part)];
      worst =
        std::max(worst, (std::sqrt(indicators[part].value) - gap) / range);
    };
    double sum = 0;
    for (const Part part : grid->owned_parts())
      {
        const std::array<double, 2> &own = of_material[grid->material_of(part)];
        sum += indicators[part].energy / energy;
        cell_indicators[grid->cell_of(part)] +=
          indicators[part].energy / energy;
        add_site(
          part,
          std::min(extremes[part][0] - own[0], own[1] - extremes[part][1]));
      }
    for (const ProbeSite<dim> &site : probes)
      if (site.part != no_index)
        add_site(site.part, 0);
    steps.back().indicator += Utilities::MPI::sum(sum, grid->communicator);
  }

  template <int dim>
  void AnswerWatch<dim>::close()
  {
    // The last two grids count whose indicator was clearly larger. Over a
    // smaller step the answers change as much for other reasons.
    const Step               &now = steps.back();
    std::vector<const Step *> earlier;
    for (auto step = std::next(steps.rbegin());
         step != steps.rend() && earlier.size() < 2;
         ++step)
      if (now.indicator < greatest_ratio * step->indicator)
        earlier.push_back(&*step);

    remote_error = of_totals = 0;

    for (const auto &[name, answer] : now.answers)
      {
        double error = (earlier.empty() ? first_factor : least_factor) *
                       now.indicator * answer.scale;
        for (std::size_t k = 0; k < earlier.size(); ++k)
          if (const auto before = earlier[k]->answers.find(name);
              before != earlier[k]->answers.end())
            {
              const double ratio =
                std::max(now.indicator / earlier[k]->indicator,
                         std::pow(least_ratio, k + 1));
              error = std::max(error,
                               safety *
                                 std::abs(answer.value - before->second.value) *
                                 ratio / (1 - ratio));
            }

        remote_error =
          std::max(remote_error, answer.scale > 0 ? error / answer.scale : 0);
        of_totals = std::max(of_totals, answer.is_total ? error : 0);
      }
    local_error =
      Utilities::MPI::max(std::accumulate(site_errors.begin(),
                                          site_errors.end(),
                                          0.,
                                          [](const double a, const double b) {
                                            return std::max(a, b);
                                          }),
                          grid->communicator);
  }

  template <int dim>
  std::vector<unsigned int> AnswerWatch<dim>::cells_to_refine() const
  {
    // A refined cell at an edge keeps about half of its indicator. A small step
    // costs a whole solve too.
    const double total = steps.back().indicator,
                 share = std::clamp(
                   2 * (1 - 0.8 * tolerance / remote_error), 0.6, 0.85);
    const double threshold =
      remote_error > tolerance ?
        threshold_for(
          cell_indicators, total, share * total, grid->communicator) :
        std::numeric_limits<double>::max();
    std::vector<unsigned int> cells;
    for (unsigned int c = 0; c < grid->n_owned_cells(); ++c)
      if (cell_indicators[c] >= threshold || site_errors[c] > tolerance / 2)
        cells.push_back(c);
    return cells;
  }

  template class AnswerWatch<1>;
  template class AnswerWatch<2>;
  template class AnswerWatch<3>;
} // namespace Interflux::internal
