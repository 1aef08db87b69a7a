#include <interflux/internal/recovery/groups.h>

namespace Interflux::internal
{
  namespace
  {
    /// The box of the lattice that holds a cell, after its level.
    template <int dim>
    std::array<long, dim + 1>
    lattice_box(const Tube<dim>                   &tube,
                const typename Samples<dim>::Site &cell,
                const unsigned int                 halvings)
    {
      // Cells that are not boxes vary in size, and share their level's lattice.
      const CutGrid<dim> &grid = tube.grid;
      const double        size = longest(cell.extents);
      const long          level =
        std::lround(std::log2(size / grid.diameter()) + 0.0123);
      const double boxes = grid.diameter() / size;
      const double step =
        std::abs(boxes - std::round(boxes)) < 1e-6 ?
          size :
          std::ldexp(grid.diameter(), static_cast<int>(level));

      const double              cells = tube.patch_sizes(step, halvings).group;
      std::array<long, dim + 1> box{{level}};
      for (unsigned int d = 0; d < dim; ++d)
        box[d + 1] =
          std::lround(std::floor((cell.center[d] - grid.bounds().center()[d]) /
                                   (cells * step * cell.extents[d] / size) +
                                 1e-6));
      return box;
    }

    /// Split @p members into sets that are connected through vertices.
    template <int dim>
    void add_components(const Samples<dim> &samples,
                        Group               members,
                        std::vector<Group> &groups)
    {
      while (!members.empty())
        {
          Group group = {members.back()};
          members.pop_back();
          for (std::size_t k = 0; k < group.size() && !members.empty(); ++k)
            for (const unsigned int c : samples.neighbors(group[k]))
              if (const auto found =
                    std::lower_bound(members.begin(), members.end(), c);
                  found != members.end() && *found == c)
                {
                  members.erase(found);
                  group.push_back(c);
                }
          groups.push_back(std::move(group));
        }
    }

    /**
     * The interface only grazes many boxes, whose patches would cost as much as
     * any. Their cells go to the nearest full group, which saves a quarter of
     * the time.
     */
    template <int dim>
    class SmallGroups
    {
    public:
      SmallGroups(const Tube<dim>    &tube,
                  const Samples<dim> &samples,
                  const unsigned int  halvings,
                  std::vector<Group> &groups)
        : samples(samples)
        , groups(groups)
      {
        for (unsigned int g = 0; g < groups.size(); ++g)
          {
            const Ball<dim>  ball  = ball_round(tube, samples, groups[g]);
            const double     size  = longest(ball.extents);
            const PatchSizes sizes = tube.patch_sizes(size, halvings);
            double measure = 0, face = std::pow(sizes.group, dim - 1) / size;
            for (const unsigned int c : groups[g])
              measure += samples.site(c).measure;
            for (unsigned int d = 0; d < dim; ++d)
              face *= ball.extents[d];
            if (sizes.reach == 0 || groups[g][0] < samples.cells.size())
              continue;
            if (measure < 0.55 * face)
              small_groups.emplace_back(g, size);
            else
              {
                reaches.emplace(g, ball.with_radius(sizes.reach));
                for (const unsigned int c : groups[g])
                  full_group_of[c] = g;
              }
          }
      }

      /// Empty each small group all of whose cells find a taker.
      void dissolve()
      {
        for (const auto &[g, size] : small_groups)
          {
            const std::set<unsigned int> near = touching(groups[g], size);
            std::vector<unsigned int>    takers;
            for (const unsigned int c : groups[g])
              takers.push_back(nearest(near, samples.site(c).centroid));
            if (std::count(takers.begin(), takers.end(), no_index) > 0)
              continue;
            for (std::size_t k = 0; k < takers.size(); ++k)
              groups[takers[k]].push_back(groups[g][k]);
            groups[g].clear();
          }
      }

    private:
      /// The full groups that share a vertex with @p small_group, and its cell
      /// @p size.
      std::set<unsigned int> touching(const Group &small_group,
                                      const double size) const
      {
        std::set<unsigned int> found;
        for (const unsigned int member : small_group)
          for (const unsigned int c : samples.neighbors(member))
            if (const auto entry = full_group_of.find(c);
                entry != full_group_of.end() &&
                std::abs(longest(samples.site(c).extents) / size - 1) < 0.3)
              found.insert(entry->second);
        return found;
      }

      /// A tie goes to the first in the lattice, which is the same on all
      /// ranks.
      unsigned int nearest(const std::set<unsigned int> &candidates,
                           const Point<dim>             &point) const
      {
        unsigned int best  = no_index;
        double       least = 1;
        for (const unsigned int g : candidates)
          if (const double distance = reaches.at(g).distance_square(point);
              distance < least - 1e-6)
            {
              least = distance;
              best  = g;
            }
        return best;
      }

      const Samples<dim> &samples;
      std::vector<Group> &groups;
      /// Each small group's place in `groups`, and its cell size.
      std::vector<std::pair<unsigned int, double>> small_groups;
      /// Where each full group may take cells.
      std::map<unsigned int, Ball<dim>>              reaches;
      std::unordered_map<unsigned int, unsigned int> full_group_of;
    };
  } // namespace

  template <int dim>
  std::vector<Group> groups_of(const Tube<dim>    &tube,
                               const Samples<dim> &samples,
                               Group               sites,
                               const unsigned int  halvings)
  {
    std::sort(sites.begin(), sites.end());
    std::map<std::array<long, dim + 1>, Group> boxes;
    for (const unsigned int c : sites)
      boxes[lattice_box(tube, samples.site(c), halvings)].push_back(c);
    std::vector<Group> groups;
    for (auto &[box, members] : boxes)
      add_components(samples, std::move(members), groups);
    SmallGroups<dim>(tube, samples, halvings, groups).dissolve();

    const auto is_remote = [&](const Group &group) {
      return std::all_of(group.begin(), group.end(), [&](const unsigned int c) {
        return !samples.site(c).is_wanted;
      });
    };
    groups.erase(std::remove_if(groups.begin(), groups.end(), is_remote),
                 groups.end());
    return groups;
  }

  template <int dim>
  Ball<dim> ball_round(const Tube<dim>    &tube,
                       const Samples<dim> &samples,
                       const Group        &group)
  {
    Point<dim>     center;
    Tensor<1, dim> extents;
    double         total = 0;
    for (const unsigned int c : group)
      {
        const auto  &cell     = samples.site(c);
        const bool   is_facet = c >= samples.cells.size();
        const double weight   = is_facet ? cell.measure : 1;
        total += weight;
        center += weight * (is_facet ? cell.centroid : cell.center);
        extents += weight * cell.extents;
      }
    return {center / total,
            extents / total,
            tube.patch_sizes(longest(extents) / total).largest};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<Group> groups_of(                                       \
    const Tube<dim> &, const Samples<dim> &, Group, unsigned int);             \
  template Ball<dim> ball_round(                                               \
    const Tube<dim> &, const Samples<dim> &, const Group &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
