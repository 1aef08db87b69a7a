#include <interflux/internal/import/images/image_smoothing.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    using Neighbors = VoxelGrid::Neighbors;

    /**
     * Shift @p level_set so that it encloses the volume of the inside voxels,
     * judging by evenly scattered points in the voxels of @p band. Returns the
     * excess that remains, in voxels.
     */
    double restore_volume(const VoxelGrid                &grid,
                          const VoxelSigns               &signs,
                          const std::vector<std::size_t> &band,
                          VoxelSpline                    &level_set)
    {
      constexpr std::size_t n_samples = 200000;
      // Irrational steps, which fill the unit cube evenly.
      const std::array<double, 3> step = {
        std::sqrt(2.), std::sqrt(3.), std::sqrt(5.)};

      std::vector<double> samples(n_samples);
      std::ptrdiff_t      wanted = 0;
      for (std::size_t s = 0; s < n_samples; ++s)
        {
          const std::size_t     voxel = band[s * band.size() / n_samples];
          std::array<double, 3> point;
          for (unsigned int axis = 0; axis < 3; ++axis)
            {
              const double      turns = static_cast<double>(s) * step[axis];
              const std::size_t layer =
                voxel / grid.stride(axis) % grid.extent[axis];
              point[axis] =
                static_cast<double>(layer) + turns - std::floor(turns);
            }
          samples[s] = grid.extent[2] > 1 ?
                         level_set.value<3>(point) :
                         level_set.value<2>({point[0], point[1]});
          wanted += signs[voxel] < 0 ? 1 : 0;
        }
      const auto excess = [&](const double level) {
        return static_cast<double>(
          std::count_if(samples.begin(),
                        samples.end(),
                        [&](const double value) { return value < level; }) -
          wanted);
      };

      // A shift within the noise of sampling would only move exact planes.
      double level = 0;
      if (std::abs(excess(0)) > std::sqrt(n_samples))
        {
          const auto quantile =
            samples.begin() + std::min<std::ptrdiff_t>(wanted, n_samples - 1);
          std::nth_element(samples.begin(), quantile, samples.end());
          // More would close features that the narrowest blur just kept.
          level = std::clamp(*quantile, -0.15, 0.15);
          level_set.add(static_cast<float>(-level));
        }
      return excess(level) * static_cast<double>(band.size()) / n_samples;
    }

    /// A crossing's axis, and its first voxel's column, row and page.
    struct Edge
    {
      Edge(const VoxelGrid &grid, const Crossing &crossing)
      {
        for (unsigned int a = 0; a < 3; ++a)
          {
            start[a] = crossing.from / grid.stride(a) % grid.extent[a];
            if (start[a] != crossing.to / grid.stride(a) % grid.extent[a])
              axis = a;
          }
      }

      /// The voxel some steps from the first along the axis @p along.
      std::size_t voxel(const VoxelGrid     &grid,
                        const unsigned int   along,
                        const std::ptrdiff_t steps) const
      {
        std::size_t index = 0;
        for (unsigned int a = 0; a < 3; ++a)
          index +=
            grid.stride(a) * grid.fold(a,
                                       static_cast<std::ptrdiff_t>(start[a]) +
                                         (a == along ? steps : 0));
        return index;
      }

      std::array<std::size_t, 3> start;
      unsigned int               axis = 0;
    };

    /// The slope one voxel beside the contour over that at it; 1 for a ramp.
    double straightness(const VoxelContour &contour, const VoxelValues &values)
    {
      double beside = 0, across = 0;
      for (const Crossing &crossing : contour.crossings)
        {
          const Edge   edge(contour.grid, crossing);
          const double step = values[crossing.to] - values[crossing.from];
          const double three_steps =
            values[edge.voxel(contour.grid, edge.axis, 2)] -
            values[edge.voxel(contour.grid, edge.axis, -1)];
          beside += step * (three_steps - step) / 2;
          across += step * step;
        }
      return beside / across;
    }

    /// Put the crossings on the spline's contour. Returns its mean slope there.
    double measure_crossings(const VoxelValues &values, VoxelContour &contour)
    {
      const VoxelSpline spline(contour.grid, values);
      double            slopes = 0;
      for (Crossing &crossing : contour.crossings)
        {
          const Edge edge(contour.grid, crossing);
          const auto value = [&](const double       position,
                                 const unsigned int axis,
                                 const double       offset) {
            std::array<double, 3> point;
            for (unsigned int a = 0; a < 3; ++a)
              point[a] = static_cast<double>(edge.start[a]) + 0.5;
            point[edge.axis] += position;
            point[axis] += offset;
            return spline.value<3>(point);
          };

          double position = 0.5;
          for (int halving = 2; halving < 14; ++halving)
            position += std::ldexp(
              value(position, 0, 0) * contour.signs[crossing.from] > 0 ? 1 : -1,
              -halving);

          std::array<double, 3> gradient;
          for (unsigned int a = 0; a < 3; ++a)
            gradient[a] = value(position, a, 0.5) - value(position, a, -0.5);
          const double slope =
            std::hypot(gradient[0], gradient[1], gradient[2]);
          crossing.position = static_cast<float>(position);
          crossing.facing =
            slope > 0 ?
              static_cast<float>(std::pow(gradient[edge.axis] / slope, 2)) :
              0;
          slopes += slope;
        }
      contour.measured = true;
      return slopes / static_cast<double>(contour.crossings.size());
    }
  } // namespace

  SmoothedImage smooth_segmented_image(const VoxelContour &contour)
  {
    const VoxelGrid  &grid  = contour.grid;
    const VoxelSigns &signs = contour.signs;

    // The narrowest blur keeps every voxel, by a margin.
    VoxelValues distance = estimate_distance(contour, 0.5);
    for (std::size_t i = 0; i < distance.size(); ++i)
      distance[i] = signs[i] > 0 ? std::max(distance[i], 0.2F) :
                                   std::min(distance[i], -0.2F);
    widen_distance(contour, distance);

    std::vector<std::size_t> band;
    double                   n_inside = 0, n_at_contour = 0, n_thin = 0;
    grid.for_each_voxel(
      [&](const std::size_t voxel, const Neighbors &neighbors) {
        const bool touches = contour.touches(voxel, neighbors);
        bool       thin    = false;
        for (unsigned int n = 0; n < 6; n += 2)
          thin = thin || (signs[neighbors[n]] != signs[voxel] &&
                          signs[neighbors[n + 1]] != signs[voxel]);
        if (touches || std::abs(distance[voxel]) < 1)
          band.push_back(voxel);
        n_inside += signs[voxel] < 0 ? 1 : 0;
        n_at_contour += touches ? 1 : 0;
        n_thin += thin ? 1 : 0;
      });

    VoxelSpline  level_set(grid, std::move(distance));
    const double excess = restore_volume(grid, signs, band, level_set);
    const double rarer =
      std::min(n_inside, static_cast<double>(grid.size()) - n_inside);
    return {std::move(level_set), excess / rarer, n_thin / n_at_contour};
  }

  bool smooth_grey_image(const VoxelGrid &grid, VoxelValues &values)
  {
    // Beyond this it would take minutes, and a grid that such an image leaves
    // room for is too coarse to gain from it.
    if (grid.size() > std::size_t(512) * 512 * 512)
      return false;

    VoxelSigns signs(values.size());
    for (std::size_t i = 0; i < signs.size(); ++i)
      signs[i] = values[i] < 0 ? -1 : 1;
    VoxelContour contour(grid, std::move(signs));
    // An edge several voxels wide is better interpolated as it is.
    if (straightness(contour, values) > 0.9)
      return false;

    const double slope = measure_crossings(values, contour);
    if (!(slope > 0))
      return false;
    for (float &value : values)
      value = static_cast<float>(value / slope);
    widen_distance(contour, values);
    return true;
  }
} // namespace Interflux::internal
