#include <interflux/internal/geometry/image_smoothing.h>

#include <boost/math/special_functions/erf.hpp>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    using Neighbors = VoxelGrid::Neighbors;

    /// A Gaussian blur whose width is in voxels.
    class Gaussian
    {
    public:
      Gaussian(const VoxelGrid &grid, const double width)
        : width(width)
        , grid(grid)
        , half_kernel(static_cast<std::size_t>(4 * width) + 1)
      {
        double sum = -1;
        for (unsigned int k = 0; k < half_kernel.size(); ++k)
          {
            half_kernel[k] =
              static_cast<float>(std::exp(-0.5 * k * k / (width * width)));
            sum += 2 * half_kernel[k];
          }
        for (float &weight : half_kernel)
          weight = static_cast<float>(weight / sum);
        for (const std::size_t n : grid.extent)
          if (n > 1)
            peak *= half_kernel[0];
      }

      void blur(VoxelValues &values) const
      {
        convolve(grid, half_kernel, values);
      }

      const double width;
      float        peak = 1; ///< What remains of a single voxel of value 1.

    private:
      const VoxelGrid   &grid;
      std::vector<float> half_kernel;
    };

    bool at_contour(const VoxelSigns &signs,
                    const std::size_t voxel,
                    const Neighbors  &neighbors)
    {
      return std::any_of(
        neighbors.begin(), neighbors.end(), [&](const std::size_t other) {
          return signs[other] != signs[voxel];
        });
    }

    /// σ Φ⁻¹ of the blurred image, levelling off at about 3σ.
    VoxelValues blurred_distance(const VoxelSigns &signs,
                                 const Gaussian   &gaussian)
    {
      const auto to_distance = [&](const double blurred) {
        return static_cast<float>(
          gaussian.width * std::sqrt(2.) *
          boost::math::erf_inv(
            0.998 * blurred,
            boost::math::policies::make_policy(
              boost::math::policies::promote_double<false>())));
      };
      const float far = to_distance(1);

      VoxelValues distance(signs.begin(), signs.end());
      gaussian.blur(distance);
      for (float &value : distance)
        value = std::abs(value) > 0.999999F ? std::copysign(far, value) :
                                              to_distance(value);
      return distance;
    }

    /// Make the local mean of @p distance vanish on faces between unlike
    /// voxels.
    void remove_shrinkage(const VoxelGrid  &grid,
                          const VoxelSigns &signs,
                          const Gaussian   &gaussian,
                          VoxelValues      &distance)
    {
      VoxelValues sum(grid.size()), count(grid.size());
      grid.for_each_voxel(
        [&](const std::size_t voxel, const Neighbors &neighbors) {
          for (const std::size_t other : neighbors)
            if (signs[other] != signs[voxel])
              {
                sum[voxel] += (distance[voxel] + distance[other]) / 2;
                count[voxel] += 1;
              }
        });
      gaussian.blur(sum);
      gaussian.blur(count);
      // Lets the correction fade where there are no faces nearby.
      const float few = 1e-3F * gaussian.peak;
      for (std::size_t i = 0; i < distance.size(); ++i)
        distance[i] -= sum[i] / (count[i] + few);
    }

    VoxelValues estimate_distance(const VoxelGrid  &grid,
                                  const VoxelSigns &signs,
                                  const Gaussian   &gaussian)
    {
      VoxelValues distance = blurred_distance(signs, gaussian);
      remove_shrinkage(grid, signs, gaussian, distance);
      return distance;
    }

    /// 1 near voxels that @p distance misrepresents, falling smoothly to 0.
    VoxelValues misfit(const VoxelGrid   &grid,
                       const VoxelSigns  &signs,
                       const Gaussian    &gaussian,
                       const VoxelValues &distance)
    {
      // How far a voxel's centre may lie on the wrong side. Less keeps the
      // steps of gentle slopes; more rounds off corners.
      constexpr float tolerance = 0.3F;
      // A smaller slope means that the blur spans a feature and flattens it.
      constexpr float least_slope = 0.35F;

      VoxelValues weight(grid.size());
      grid.for_each_voxel([&](const std::size_t voxel,
                              const Neighbors  &neighbors) {
        const float depth = static_cast<float>(signs[voxel]) * distance[voxel];
        if (!at_contour(signs, voxel, neighbors))
          {
            weight[voxel] = depth <= 0 ? 1 : 0;
            return;
          }
        float square = 0;
        for (unsigned int n = 0; n < 6; n += 2)
          {
            const float change =
              distance[neighbors[n + 1]] - distance[neighbors[n]];
            square += change * change / 4;
          }
        const float slope = std::sqrt(square);
        weight[voxel] =
          slope < least_slope || depth < -tolerance * slope ? 1 : 0;
      });

      gaussian.blur(weight);
      for (float &value : weight)
        {
          const float t = std::min(1.F, 2 * value / gaussian.peak);
          value         = t * t * (3 - 2 * t);
        }
      return weight;
    }

    VoxelValues widest_fitting_distance(const VoxelGrid  &grid,
                                        const VoxelSigns &signs)
    {
      // The narrowest blur keeps every voxel, by a margin.
      VoxelValues distance =
        estimate_distance(grid, signs, Gaussian(grid, 0.5));
      for (std::size_t i = 0; i < distance.size(); ++i)
        distance[i] = signs[i] > 0 ? std::max(distance[i], 0.2F) :
                                     std::min(distance[i], -0.2F);

      // A patch of surface averages over more steps than a piece of curve.
      const int widest = grid.extent[2] > 1 ? 4 : 8;
      for (int width = 1; width <= widest; width *= 2)
        {
          const Gaussian    gaussian(grid, width);
          const VoxelValues smoother = estimate_distance(grid, signs, gaussian);
          const VoxelValues keep     = misfit(grid, signs, gaussian, smoother);
          for (std::size_t i = 0; i < distance.size(); ++i)
            distance[i] = keep[i] * distance[i] + (1 - keep[i]) * smoother[i];
        }
      return distance;
    }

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
  } // namespace

  SmoothedImage smooth_segmented_image(const VoxelGrid  &grid,
                                       const VoxelSigns &signs)
  {
    VoxelValues distance = widest_fitting_distance(grid, signs);

    std::vector<std::size_t> band;
    double                   n_inside = 0, n_at_contour = 0, n_thin = 0;
    grid.for_each_voxel(
      [&](const std::size_t voxel, const Neighbors &neighbors) {
        const bool touches = at_contour(signs, voxel, neighbors);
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
} // namespace Interflux::internal
