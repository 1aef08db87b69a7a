#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/recovery/patches.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim, typename Predicate>
    std::vector<unsigned int> cells_where(const Samples<dim> &samples,
                                          const Predicate    &is_wanted)
    {
      std::vector<unsigned int> cells;
      for (unsigned int c = 0; c < samples.cells.size(); ++c)
        if (is_wanted(samples.cells[c]))
          cells.push_back(c);
      return cells;
    }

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
          const auto &cell = samples.cells[c];
          const auto [first, end] =
            first_or_rest(cell.contacts, dim == 3 && group.size() > 1);
          for (unsigned int i = first; i < end; ++i)
            points.push_back(samples.contacts[i].point);
          if (first == end)
            points.push_back(cell.center);
        }
      return points;
    }

    std::size_t grain_for(const std::size_t n_groups)
    {
      return std::max<std::size_t>(8, n_groups / (4 * n_threads()));
    }

  } // namespace

  template <int dim>
  Patches<dim>::Patches(const Tube<dim>    &tube,
                        const Nodes        &nodes,
                        const Field<dim>   &u,
                        const Problem<dim> &problem)
    : tube(tube)
  {
    const std::array<Samples<dim>, 2> samples = {
      {Samples<dim>(tube, nodes, u, problem, inside),
       Samples<dim>(tube, nodes, u, problem, outside)}};
    for (const Side side : both_sides)
      {
        patch_of[side].assign(tube.grid.n_owned, no_index);
        // A cell that no group holds takes only a patch that it is well within.
        distances[side].assign(tube.grid.n_owned, 0.5);
      }
    collectively(tube.grid.communicator, [&] {
      cover_interface(samples);
      for (const Side side : both_sides)
        cover_rest(samples[side], side);
    });
    distances = {};
    twin      = {};
  }

  template <int dim>
  void Patches<dim>::cover_interface(const std::array<Samples<dim>, 2> &samples)
  {
    const auto  is_cut      = [](const auto &cell) { return cell.measure > 0; };
    const Group cut         = cells_where(samples[inside], is_cut),
                cut_outside = cells_where(samples[outside], is_cut);
    // The sides list the same cut cells in the same order.
    twin.resize(samples[inside].cells.size());
    for (std::size_t k = 0; k < cut.size(); ++k)
      {
        twin[cut[k]] = cut_outside[k];
        if (const auto &cell = samples[inside].cells[cut[k]];
            cell.at_junction > 0)
          junctions.push_back(cell.center);
      }

    const std::vector<Group> groups = groups_of(tube, samples[inside], cut, 0);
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
    const Samples<dim>  &samples = fitter.sides[inside].samples;
    std::array<Group, 2> seeds   = {{group, group}};
    for (unsigned int &c : seeds[outside])
      c = twin[c];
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
    for (const Side s : both_sides)
      fitter.sides[s].find_cells(seeds[s], ball.with_radius(radius));
    while (radius > 0 &&
           (ladders[inside].is_biased() || ladders[outside].is_biased()))
      {
        if (side > 1 && radius < PatchSizes::radius_for(side))
          {
            // Halves cost several fits for one, which a slight bias is not
            // worth.
            const double worth = 5;
            if (!ladders[inside].is_biased(worth) &&
                !ladders[outside].is_biased(worth))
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
        auto pair = fitter.fit(ball.with_radius(radius), held);
        for (const Side s : both_sides)
          ladders[s].add(std::move(pair[s]));
        radius = ladders[inside].next_radius(sizes.least);
      }
    for (const Side s : both_sides)
      keep(ladders[s].mean(), fitter.sides[s], s, ball, seeds[s].size());
  }

  template <int dim>
  void Patches<dim>::cover_rest(const Samples<dim> &samples, const Side side)
  {
    const auto is_bare = [&](const auto &cell) {
      return tube.contains(cell.owned) &&
             patch_of[side][cell.owned] == no_index;
    };
    const std::vector<Group> groups =
      groups_of(tube, samples, cells_where(samples, is_bare), 1);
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
            keep(ladder.mean(), fitter, side, ball, groups[g].size());
          }
      });
  }

  template <int dim>
  void Patches<dim>::keep(Patch<dim>           patch,
                          const PatchFit<dim> &fitter,
                          const Side           side,
                          const Ball<dim>     &largest,
                          const std::size_t    n_seeds)
  {
    const Ball<dim> ball       = largest.with_radius(patch.radius);
    const auto      cells      = fitter.cells_within(ball.radius);
    const bool is_on_interface = fitter.samples.cells[cells[0]].measure > 0;
    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t k = 0; k < cells.size(); ++k)
      {
        const auto  &cell     = fitter.samples.cells[cells[k]];
        const bool   is_spare = is_on_interface && cell.measure == 0;
        const double distance = k < n_seeds ? 0 :
                                is_spare ? ball.distance_square(cell.center) :
                                           1;
        if (cell.owned != no_index && distance < distances[side][cell.owned])
          {
            distances[side][cell.owned] = distance;
            patch_of[side][cell.owned]  = patches.size();
          }
      }
    patches.push_back(std::move(patch));
  }

  template class Patches<1>;
  template class Patches<2>;
  template class Patches<3>;
} // namespace Interflux::internal
