#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/recovery/patches.h>

namespace Interflux::internal
{
  namespace
  {

    template <int dim>
    bool is_at_junction(const std::vector<Point<dim>> &junctions,
                        const Ball<dim>               &ball)
    {
      return std::any_of(
        junctions.begin(), junctions.end(), [&](const Point<dim> &point) {
          return ball.distance_square(point) < 0.5;
        });
    }

    /// The points at which the fits to a group are compared.
    template <int dim>
    std::vector<Point<dim>> test_points(const Samples<dim> &samples,
                                        const Group        &group)
    {
      std::vector<Point<dim>> points;
      for (const unsigned int c : group)
        {
          if (c < samples.cells.size())
            {
              points.push_back(samples.cells[c].center);
              continue;
            }
          const auto &wall        = samples.wall(c);
          const auto [first, end] = first_or_rest(
            wall.contacts[wall.cells[inside] != no_index ? inside : outside],
            dim == 3 && group.size() > 1);
          for (unsigned int i = first; i < end; ++i)
            points.push_back(samples.contacts[i].point);
        }
      return points;
    }

    /// Those of the @p groups of facets that come closest to a cell in focus.
    template <int dim>
    std::vector<Group> nearest_groups(const Tube<dim>          &tube,
                                      const Samples<dim>       &samples,
                                      const std::vector<Group> &groups)
    {
      std::set<Group> chosen;
      for (const unsigned int cell : *tube.focus)
        {
          const CellShape<dim> &shape = tube.grid.shape(cell);
          std::vector<double>   distances(groups.size(),
                                        std::numeric_limits<double>::max());
          for (std::size_t g = 0; g < groups.size(); ++g)
            for (const unsigned int number : groups[g])
              distances[g] =
                std::min(distances[g],
                         samples.wall(number).center.distance(shape.center()));
          const auto least =
            std::min_element(distances.begin(), distances.end());
          for (std::size_t g = 0; g < groups.size(); ++g)
            if (&distances[g] == &*least || distances[g] < 1e-6 * shape.size())
              chosen.insert(groups[g]);
        }
      return {chosen.begin(), chosen.end()};
    }

    std::size_t grain_for(const std::size_t n_groups)
    {
      return std::max<std::size_t>(8, n_groups / (4 * n_threads()));
    }

  } // namespace

  template <int dim>
  Patches<dim>::Patches(const Tube<dim>     &tube,
                        const Unknowns      &pieces,
                        const Field<dim>    &u,
                        const Equation<dim> &equation)
    : tube(tube)
    , patch_of(tube.grid.owned_parts().size(), no_index)
    , patch_of_facet(tube.grid.facets().size(), {{no_index, no_index}})
    // A part that no group holds takes only a patch that it is well within.
    , distances(patch_of.size(), 0.5)
  {
    const Samples<dim> samples(tube, pieces, u, equation);
    collectively(tube.grid.communicator, [&] {
      cover_interface(samples);
      cover_rest(samples);
    });
    distances = {};
  }

  template <int dim>
  void Patches<dim>::cover_interface(const Samples<dim> &samples)
  {
    Group facets;
    for (unsigned int number = samples.cells.size(); number < samples.n_sites();
         ++number)
      {
        const auto &wall = samples.wall(number);
        if (wall.is_fitted > 0)
          facets.push_back(number);
        if (wall.at_junction > 0)
          junctions.push_back(wall.center);
      }

    std::vector<Group> groups = groups_of(tube, samples, facets, 0);
    if (tube.focus)
      groups = nearest_groups(tube, samples, groups);
    for_ranges(groups.size(),
               grain_for(groups.size()),
               [&](const std::size_t begin, const std::size_t end) {
                 PairFit<dim> fitter(samples, tube.grid.options.degree);
                 for (std::size_t g = begin; g < end; ++g)
                   cover_group(fitter, groups[g], 0, 0, nullptr);
               });
  }

  template <int dim>
  void Patches<dim>::cover_group(PairFit<dim>      &fitter,
                                 const Group       &group,
                                 const unsigned int halvings,
                                 double             radius,
                                 const std::array<PatchLadder<dim>, 2> *larger)
  {
    const Samples<dim> &samples = fitter.sides[inside].samples;
    std::vector<Side>   sides;
    for (const Side s : both_sides)
      if (samples.wall(group[0]).cells[s] != no_index)
        sides.push_back(s);
    const Ball<dim>  ball  = ball_round(tube, samples, group);
    const PatchSizes sizes = tube.patch_sizes(longest(ball.extents), halvings);
    const double     side  = group.size() == 1 ? 1 : sizes.group;
    if (larger == nullptr)
      radius =
        ball.radius *
        (is_at_junction(junctions, ball) ? Tube<dim>::junction_stretch : 1);

    const std::vector<Point<dim>>   points  = test_points(samples, group);
    std::array<PatchLadder<dim>, 2> ladders = {
      {PatchLadder<dim>(points, larger ? &(*larger)[inside] : nullptr),
       PatchLadder<dim>(points, larger ? &(*larger)[outside] : nullptr)}};

    // Lepski's rule takes the misfit for noise. But large balls that all reach
    // a near-singularity have the same large misfit, and two of them can agree
    // by chance. So a misfit also counts as bias if it falls faster than the
    // radius squared, by a factor of ten, towards a small ball.
    const double          small_radius = 2 * sizes.least;
    std::optional<double> small_misfit;
    const auto            misfit_is_bias = [&] {
      const double ratio = ladders[sides[0]].last().radius / small_radius;
      if (ratio < PatchLadder<dim>::step * PatchLadder<dim>::step)
        return false;
      double     misfit   = 0;
      const bool is_known = small_misfit.has_value();
      for (const Side s : sides)
        {
          misfit = std::max(misfit, ladders[s].last().misfit);
          if (!is_known)
            small_misfit = std::max(
              small_misfit.value_or(0),
              fitter.sides[s].fit(ball.with_radius(small_radius)).misfit);
        }
      return misfit > 10 * ratio * ratio * *small_misfit;
    };
    const auto is_biased = [&](const double factor) {
      return std::any_of(
               sides.begin(),
               sides.end(),
               [&](const Side s) { return ladders[s].is_biased(factor); }) ||
             misfit_is_bias();
    };
    for (const Side s : sides)
      {
        std::vector<unsigned int> seeds;
        for (const unsigned int number : group)
          if (const unsigned int c = samples.wall(number).cells[s];
              std::count(seeds.begin(), seeds.end(), c) == 0)
            seeds.push_back(c);
        fitter.sides[s].find_cells(seeds, ball.with_radius(radius));
      }

    while (radius > 0 && is_biased(1))
      {
        if (side > 1 && radius < PatchSizes::radius_for(side))
          {
            // Halves cost several fits for one, which a slight bias is not
            // worth.
            const double worth = 5;
            if (!is_biased(worth))
              break;
            for (const Group &half :
                 groups_of(tube, samples, group, halvings + 1))
              cover_group(fitter, half, halvings + 1, radius, &ladders);
            return;
          }
        // Near its rim a patch is too inexact to hold it to the interface
        // conditions, unless it is to be read there.
        const double held =
          std::clamp(side, (dim == 3 ? 0.85 : 0.7) * radius, radius);
        std::array<Patch<dim>, 2> pair;
        if (sides.size() == 2)
          pair = fitter.fit(ball.with_radius(radius), held);
        else
          pair[sides[0]] =
            fitter.sides[sides[0]].patch(ball.with_radius(radius));
        for (const Side s : sides)
          ladders[s].add(std::move(pair[s]));
        radius = ladders[sides[0]].next_radius(sizes.least);
      }

    for (const Side s : sides)
      keep(ladders[s].mean(), fitter.sides[s], group, s, ball);
  }

  template <int dim>
  void Patches<dim>::cover_rest(const Samples<dim> &samples)
  {
    Group bare;
    for (unsigned int c = 0; c < samples.cells.size(); ++c)
      if (const Part part = samples.cells[c].owned;
          part != no_index && tube.contains(tube.grid.cell_of(part)) &&
          patch_of[part] == no_index &&
          (!tube.focus || std::count(tube.focus->begin(),
                                     tube.focus->end(),
                                     tube.grid.cell_of(part)) > 0))
        bare.push_back(c);
    const std::vector<Group> groups = groups_of(tube, samples, bare, 1);
    for_ranges(
      groups.size(),
      grain_for(groups.size()),
      [&](const std::size_t begin, const std::size_t end) {
        PatchFit<dim> fitter(samples, tube.grid.options.degree);
        for (std::size_t g = begin; g < end; ++g)
          {
            // Away from the interface there is less noise to average.
            const Ball<dim>  ball  = ball_round(tube, samples, groups[g]);
            const PatchSizes sizes = tube.patch_sizes(longest(ball.extents), 1);
            const double     least =
              std::max(sizes.least, PatchSizes::radius_for(sizes.group));
            double radius =
              std::max(least * PatchLadder<dim>::step, 0.6 * ball.radius);
            fitter.find_cells(groups[g], ball.with_radius(radius));
            PatchLadder<dim> ladder(test_points(samples, groups[g]));
            for (; radius > 0 && ladder.is_biased();
                 radius = ladder.next_radius(least))
              ladder.add(fitter.patch(ball.with_radius(radius)));
            keep(ladder.mean(), fitter, groups[g], inside, ball);
          }
      });
  }

  template <int dim>
  void Patches<dim>::keep(Patch<dim>           patch,
                          const PatchFit<dim> &fitter,
                          const Group         &group,
                          const Side           side,
                          const Ball<dim>     &largest)
  {
    const Samples<dim>               &samples = fitter.samples;
    const std::lock_guard<std::mutex> lock(mutex);
    const auto offer = [&](const unsigned int c, const double distance) {
      if (const Part part = samples.cells[c].owned;
          part != no_index && distance < distances[part])
        {
          distances[part] = distance;
          patch_of[part]  = patches.size();
        }
    };

    for (const unsigned int number : group)
      if (number < samples.cells.size())
        offer(number, 0);
      else
        {
          const auto &wall = samples.wall(number);
          offer(wall.cells[side], -wall.measure);
          if (wall.owned != no_index)
            patch_of_facet[wall.owned][side] = patches.size();
        }

    if (const Ball<dim> ball = largest.with_radius(patch.radius);
        group[0] >= samples.cells.size())
      for (const unsigned int c : fitter.cells_within(ball.radius))
        if (samples.cells[c].measure == 0)
          offer(c, ball.distance_square(samples.cells[c].center));
    patches.push_back(std::move(patch));
  }

  template class Patches<1>;
  template class Patches<2>;
  template class Patches<3>;
} // namespace Interflux::internal
