#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/studies/answer_watch.h>
#include <interflux/internal/studies/refinement.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// An answer's relative error is taken to be at least this multiple of the
    /// indicator, and the second while no earlier grid tells more. For a
    /// conductance that is the third. Over seeded problems the true multiple is
    /// about 1, and below 4 in nine cases of ten.
    constexpr double least_factor = 2.5, first_factor = 10, energy_factor = 4;

    /// The factor by which an extrapolated error is raised.
    constexpr double safety = 2;

    /// The bounds on the share of an error that a refinement is taken to leave.
    /// At an edge it is at least a quarter.
    constexpr double least_ratio = 0.25, greatest_ratio = 0.66;

    /// Where the indicator falls fast, an error falls at least like this power
    /// of it.
    constexpr double slowest_rate = 0.75;

    /// One request for smaller cells is for this many levels at most.
    constexpr int most_levels = 3;

    /// Dörfler's rule marks the cells that hold a share of the indicator. A
    /// modest step takes the first share, and a full one at least the second,
    /// because a small step costs a whole solve too. Beyond the third share,
    /// nearly all cells would be marked.
    constexpr double modest_marked_share = 0.5, least_marked_share = 0.6;
    template <int dim>
    constexpr double greatest_marked_share = dim == 3 ? 0.85 : 0.97;

    /// A refinement aims at this share of the tolerance. It expects a marked
    /// cell to lose the second share of its indicator, as a cell at an edge
    /// does.
    constexpr double aimed_share = 0.8, removed_share = 0.5;

    /// The error that arises in an answer's own cell may take this share of the
    /// tolerance.
    constexpr double local_share = 0.5;

    /// A request for this share of a cell's size refines the cell once.
    constexpr double one_level = 0.7;

    /// Collective: the requests that go with refining some @p cells, which are
    /// sorted, on the interfaces for which @p keeps_even is set. Each cut one
    /// takes a patch with it. Where the patches would cover much of an
    /// interface, they cover all.
    template <int dim>
    std::vector<SizeRequest<dim>>
    requests_for_even_levels(const CutGrid<dim>              &grid,
                             const std::vector<unsigned int> &cells,
                             const std::vector<bool>         &keeps_even)
    {
      // A patch reaches this many cells, and patches cover much of an interface
      // if the marked cells hold this share of it.
      constexpr double reach = 3, much = 0.05;
      const auto       is_even = [&](const Facet<dim> &facet) {
        return facet.interface < keeps_even.size() &&
               keeps_even[facet.interface] && !grid.is_far(facet.cell);
      };
      const auto is_marked = [&](const Facet<dim> &facet) {
        return std::binary_search(cells.begin(), cells.end(), facet.cell);
      };
      std::vector<double> excess(keeps_even.size());
      for (const Facet<dim> &facet : grid.facets())
        if (is_even(facet))
          excess[facet.interface] +=
            facet.measure * ((is_marked(facet) ? 1 : 0) - much);
      Utilities::MPI::sum(excess, grid.communicator, excess);

      std::vector<SizeRequest<dim>> requests;
      for (const Facet<dim> &facet : grid.facets())
        if (is_even(facet) && (is_marked(facet) || excess[facet.interface] > 0))
          requests.push_back(
            {facet.centroid, one_level * grid.shape(facet.cell).size(), reach});
      return requests;
    }
  } // namespace

  template <int dim>
  AnswerWatch<dim>::AnswerWatch(const Settings &settings)
    : settings(settings)
  {}

  template <int dim>
  void AnswerWatch<dim>::open(const CutGrid<dim> &next)
  {
    grid = &next;
    steps.emplace_back();
    largest_remote = largest_of_steps = 0;
    cell_indicators.assign(grid->n_owned_cells(), 0.);
    site_errors = cell_indicators;
    at_probes.clear();
  }

  template <int dim>
  double AnswerWatch<dim>::remote_error(const std::string &path,
                                        const Answer      &answer) const
  {
    const std::size_t solution  = steps.back().solutions.size() - 1;
    const double      indicator = steps.back().solutions[solution].indicator;

    // The last two grids count whose indicator was clearly larger. Over a
    // smaller step the answers change as much for other reasons.
    double       extrapolated = 0, factor = first_factor;
    unsigned int n_earlier = 0;
    for (auto step = std::next(steps.rbegin());
         step != steps.rend() && n_earlier < 2;
         ++step)
      if (const Record &before = step->solutions.at(solution);
          indicator < greatest_ratio * before.indicator &&
          before.answers.count(path) > 0)
        {
          const Answer &then = before.answers.at(path);
          const double  fall = indicator / before.indicator,
                       ratio =
                         std::max(fall,
                                  std::min(std::pow(fall, slowest_rate),
                                           std::pow(least_ratio, ++n_earlier))),
                       change = std::abs(answer.number - then.number) -
                                answer.noise - then.noise;
          // The raw flux's own error is local, and changes with the probe's
          // place in its cell.
          extrapolated = std::max(
            extrapolated,
            safety *
              (change - (answer.kind == Answer::probe_flux ? then.local : 0)) *
              ratio / (1 - ratio));
          // An answer that has not changed at all follows from the data, as the
          // outflow does from the power.
          const bool has_changed = change + answer.steps + then.steps > 0;
          factor = has_changed ? least_factor : n_earlier > 1 ? factor : 0;
        }
    if (answer.kind == Answer::energy)
      factor = std::min(factor, energy_factor);
    // The error of a front is known in size, and not only in proportion.
    const double of_fronts = steps.back().solutions[solution].of_fronts,
                 least     = factor * (indicator - of_fronts) +
                         std::min(factor, least_factor) * of_fronts;
    return answer.scale > 0 ? std::max(extrapolated, least * answer.scale) : 0;
  }

  template <int dim>
  double AnswerWatch<dim>::front_error() const
  {
    return least_factor * steps.back().solutions.back().of_fronts;
  }

  template <int dim>
  bool AnswerWatch<dim>::diverges(const std::string &path,
                                  const Answer      &answer) const
  {
    for (auto step = std::next(steps.rbegin());
         step != steps.rend() && answer.kind == Answer::probe_flux;
         ++step)
      if (const Answer &then =
            step->solutions.at(steps.back().solutions.size() - 1)
              .answers.at(path);
          then.cell_size > 0.9 * std::ldexp(answer.cell_size, 2 * most_levels))
        return answer.local / answer.scale > then.local / then.scale / 4;
    return false;
  }

  template <int dim>
  void AnswerWatch<dim>::add(const Solved<dim> &solved)
  {
    AnswerList<dim> list = list_answers(solved, jump_reach);
    Step           &step = steps.back();
    step.solutions.push_back({list.answers, list.indicator, list.of_fronts});
    of_data          = list.of_data;
    step.is_in_films = step.is_in_films || list.of_films > list.indicator / 2;
    if (&solved.totals == &solved.summary)
      raw_flux_errors = std::move(list.flux_errors);

    flux_floors.resize(list.least_fluxes.size());
    for (std::size_t m = 0; m < flux_floors.size(); ++m)
      flux_floors[m] = step.solutions.size() == 1 ?
                         list.least_fluxes[m] :
                         std::min(flux_floors[m], list.least_fluxes[m]);

    double remote = 0;
    for (const auto &[path, answer] : list.answers)
      {
        const bool is_tied =
          solved.steps != nullptr && solved.steps->are_tied_to_grid;
        const double own      = remote_error(path, answer),
                     error    = std::max(own, answer.local),
                     of_steps = is_tied ? answer.steps : 0;
        solved.summary.estimated_errors[path] =
          answer.kind == Answer::infinite ?
            std::numeric_limits<double>::infinity() :
            error + answer.noise;
        if (answer.kind == Answer::infinite || !(answer.scale > 0) ||
            !is_goal(settings.goals, path) || diverges(path, answer))
          continue;
        const double scale = std::max(answer.scale, answer.least_goal);
        remote             = std::max({remote, own / scale, of_steps / scale});
        largest_of_steps =
          std::max(largest_of_steps, (answer.steps - of_steps) / scale);
        if (const double relative = std::max(error, of_steps) / scale;
            relative > step.error)
          std::tie(step.error, worst_path) = std::pair(relative, path);
        if (const double excess =
              answer.local / (local_share * tolerance() * answer.scale);
            answer.cell_size > 0 && excess > 1 && tolerance() > 0)
          {
            const std::vector<double> &point =
              settings.probes.at(std::stoul(path.substr(path.find('/') + 1)));
            SizeRequest<dim> &request =
              at_probes.emplace_back(SizeRequest<dim>(), answer.cell_size)
                .first;
            std::copy_n(point.begin(), dim, request.point.begin_raw());
            request.size = answer.cell_size *
                           std::clamp(std::pow(excess, -1. / settings.degree),
                                      std::ldexp(1.01, -most_levels),
                                      one_level);
          }
      }

    largest_remote = std::max(largest_remote, remote);
    for (unsigned int c = 0; c < grid->n_owned_cells(); ++c)
      {
        // A solution weighs as much as its answers are off.
        cell_indicators[c] +=
          list.indicator > 0 ?
            remote * list.cell_indicators[c] / list.indicator :
            0;
        site_errors[c] = std::max(site_errors[c], list.site_errors[c]);
      }
    if (const double flow = Utilities::MPI::sum(
          std::accumulate(list.unresolved.begin(), list.unresolved.end(), 0.),
          grid->communicator);
        flow > local_share * tolerance())
      for (unsigned int c = 0; c < grid->n_owned_cells(); ++c)
        site_errors[c] =
          std::max(site_errors[c], list.unresolved[c] > 0 ? flow : 0);
  }

  template <int dim>
  bool AnswerWatch<dim>::has_stalled() const
  {
    constexpr std::size_t patience = 8;
    // A film has one polynomial across it, however small the cells, until they
    // are as thin as it is.
    return steps.size() > patience &&
           error() > steps[steps.size() - 1 - patience].error / 2 &&
           std::none_of(steps.end() - 1 - patience,
                        steps.end(),
                        [](const Step &step) { return step.is_in_films; });
  }

  template <int dim>
  RefinementPlan<dim>
  AnswerWatch<dim>::plan(const double             least_size,
                         const std::vector<bool> &keeps_even,
                         const bool               is_modest) const
  {
    const double total = Utilities::MPI::sum(
                   std::accumulate(
                     cell_indicators.begin(), cell_indicators.end(), 0.),
                   grid->communicator),
                 share = is_modest ? modest_marked_share :
                                     std::clamp((1 - aimed_share * tolerance() /
                                                       largest_remote) /
                                                  removed_share,
                                                least_marked_share,
                                                greatest_marked_share<dim>);
    const double threshold =
      largest_remote > tolerance() ?
        threshold_for(
          cell_indicators, total, share * total, grid->communicator) :
        std::numeric_limits<double>::max();
    std::vector<unsigned int> cells;
    for (unsigned int c = 0; c < grid->n_owned_cells(); ++c)
      if (settings.strategy == Strategy::global ||
          ((cell_indicators[c] >= threshold ||
            site_errors[c] > local_share * tolerance()) &&
           grid->shape(c).size() > least_size))
        cells.push_back(c);
    std::vector<SizeRequest<dim>> requests =
      requests_for_even_levels(*grid, cells, keeps_even);
    for (const auto &[request, cell_size] : at_probes)
      requests.push_back(
        {request.point, is_modest ? one_level * cell_size : request.size});
    return {*grid, cells, requests};
  }

  template class AnswerWatch<1>;
  template class AnswerWatch<2>;
  template class AnswerWatch<3>;
} // namespace Interflux::internal
