#include <interflux/internal/problem/collective.h>
#include <interflux/internal/problem/threads.h>
#include <interflux/internal/recovery/patches.h>

#include <mutex>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    double longest(const Tensor<1, dim> &extents)
    {
      return *std::max_element(extents.begin_raw(), extents.end_raw());
    }

    /// The box of the lattice that holds a cell, after its level.
    template <int dim>
    std::array<long, dim + 1>
    lattice_box(const Tube<dim> &tube, const typename Samples<dim>::Cell &cell)
    {
      // Cells that are not boxes vary in size, and share their level's lattice.
      const CutGrid<dim> &grid = tube.grid;
      const double        size = longest(cell.extents);
      const long level = std::lround(std::log2(size / grid.diameter) + 0.0123);
      const double boxes = grid.diameter / size;
      const double step  = std::abs(boxes - std::round(boxes)) < 1e-6 ?
                             size :
                             std::ldexp(grid.diameter, static_cast<int>(level));

      // Far from its centre a patch is less accurate. In 3D, speed wins.
      const double cells = std::max(
        dim == 3 || cell.measure == 0 ? 2. : 1.,
        std::floor(
          tube.patch_radius(step) / dim == 3 && grid.options.degree < 3 ? 1.3 :
                                                                          2.4));
      std::array<long, dim + 1> box{{level}};
      for (unsigned int d = 0; d < dim; ++d)
        box[d + 1] =
          std::lround(std::floor((cell.center[d] - grid.bounds.center()[d]) /
                                   (cells * step * cell.extents[d] / size) +
                                 1e-6));
      return box;
    }

    /// Split @p members into sets that are connected through vertices.
    template <int dim>
    void add_components(const Samples<dim>                     &samples,
                        std::vector<unsigned int>               members,
                        std::vector<std::vector<unsigned int>> &groups)
    {
      while (!members.empty())
        {
          std::vector<unsigned int> group = {members.back()};
          members.pop_back();
          for (std::size_t k = 0; k < group.size() && !members.empty(); ++k)
            for (const unsigned int v : samples.cells[group[k]].vertices)
              for (const unsigned int c : samples.cells_at(v))
                if (const auto found =
                      std::lower_bound(members.begin(), members.end(), c);
                    found != members.end() && *found == c)
                  {
                    members.erase(found);
                    group.push_back(c);
                  }
          if (std::any_of(
                group.begin(), group.end(), [&](const unsigned int c) {
                  return samples.cells[c].owned != no_index;
                }))
            groups.push_back(std::move(group));
        }
    }

    /// Centred on the group's interface, or on its cells if they are not cut.
    template <int dim>
    Ball<dim> ball_round(const Tube<dim>                 &tube,
                         const Samples<dim>              &samples,
                         const std::vector<unsigned int> &group)
    {
      Point<dim>     center;
      Tensor<1, dim> extents;
      double         total = 0;
      for (const unsigned int c : group)
        {
          const auto  &cell   = samples.cells[c];
          const double weight = cell.measure > 0 ? cell.measure : 1;
          total += weight;
          center += weight * cell.centroid;
          extents += weight * cell.extents;
        }
      return {center / total,
              extents / total,
              tube.patch_radius(longest(extents) / total)};
    }
  } // namespace

  template <int dim>
  Patches<dim>::Patches(const Tube<dim>         &tube,
                        const Nodes             &nodes,
                        const Field<dim>        &u,
                        const Coefficients<dim> &material,
                        const Side               side)
    : patch_of(tube.grid.n_owned, no_index)
  {
    const Samples<dim> samples(tube, nodes, u, material, side);
    collectively(tube.grid.communicator, [&] {
      cover(tube, samples, [](const auto &cell) { return cell.measure > 0; });
      cover(tube, samples, [&](const auto &cell) {
        return tube.contains(cell.owned) && patch_of[cell.owned] == no_index;
      });
    });
  }

  template <int dim>
  void Patches<dim>::cover(
    const Tube<dim>                                                &tube,
    const Samples<dim>                                             &samples,
    const std::function<bool(const typename Samples<dim>::Cell &)> &is_member)
  {
    std::map<std::array<long, dim + 1>, std::vector<unsigned int>> boxes;
    for (unsigned int c = 0; c < samples.cells.size(); ++c)
      if (is_member(samples.cells[c]))
        boxes[lattice_box(tube, samples.cells[c])].push_back(c);
    std::vector<std::vector<unsigned int>> groups;
    for (auto &[box, members] : boxes)
      add_components(samples, std::move(members), groups);

    // A cell that no group holds takes the nearest patch that it is well
    // within.
    std::vector<double> nearest(samples.cells.size(), 0.5);
    std::mutex          mutex;
    const auto          keep = [&](Patch<dim>                       patch,
                          const Ball<dim>                 &largest,
                          const std::vector<unsigned int> &group,
                          const std::vector<unsigned int> &reached) {
      const Ball<dim> ball(largest.center, largest.extents, patch.radius);
      const std::lock_guard<std::mutex> lock(mutex);
      for (std::size_t k = 0; k < reached.size(); ++k)
        {
          const auto &cell = samples.cells[reached[k]];
          const bool  is_spare =
            cell.measure == 0 && samples.cells[group[0]].measure > 0;
          const double distance = k < group.size() ? 0 :
                                           is_spare ? ball.distance_square(cell.center) :
                                                      1;
          if (cell.owned != no_index && distance < nearest[reached[k]])
            {
              nearest[reached[k]]  = distance;
              patch_of[cell.owned] = patches.size();
            }
        }
      patches.push_back(std::move(patch));
    };

    const unsigned int degree = tube.grid.options.degree;
    for_ranges(
      groups.size(),
      std::max<std::size_t>(8, groups.size() / (4 * n_threads())),
      [&](const std::size_t begin, const std::size_t end) {
        PatchFit<dim> fitter(samples, degree);
        for (std::size_t g = begin; g < end; ++g)
          {
            const Ball<dim> ball  = ball_round(tube, samples, groups[g]);
            Patch<dim>      patch = fitter.fit(groups[g], ball);
            if (!patch.is_strained || degree == 1 || groups[g].size() == 1)
              {
                keep(std::move(patch), ball, groups[g], fitter.cells);
                continue;
              }
            // The grid barely resolves u here, so each cell gets its own patch.
            for (const unsigned int c : groups[g])
              if (const auto &cell = samples.cells[c]; cell.owned != no_index)
                {
                  const Ball<dim> own(cell.centroid, cell.extents, 2);
                  patch = fitter.fit({c}, own);
                  keep(std::move(patch), own, {c}, fitter.cells);
                }
          }
      });
  }

  template class Patches<1>;
  template class Patches<2>;
  template class Patches<3>;
} // namespace Interflux::internal
