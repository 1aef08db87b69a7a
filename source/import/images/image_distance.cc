#include <interflux/internal/import/images/image_distance.h>

#include <boost/math/special_functions/erf.hpp>

#include <cmath>

namespace Interflux::internal
{
  namespace
  {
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

    /// σ Φ⁻¹ of the blurred image, levelling off at about 3σ.
    VoxelValues blurred_distance(const VoxelContour &contour,
                                 const Gaussian     &gaussian)
    {
      // A crossing off the middle moves volume from one side to the other. The
      // crossings along each axis account for all of it, so they share it.
      VoxelValues distance(contour.signs.begin(), contour.signs.end());
      for (const Crossing &crossing : contour.crossings)
        distance[crossing.position < 0.5F ? crossing.from : crossing.to] +=
          (2 * crossing.position - 1) * crossing.facing *
          static_cast<float>(contour.signs[crossing.from]);
      gaussian.blur(distance);

      const auto to_distance = [&](const double blurred) {
        namespace policies = boost::math::policies;
        return static_cast<float>(
          gaussian.width * std::sqrt(2.) *
          boost::math::erf_inv(
            0.998 * blurred,
            policies::make_policy(policies::promote_double<false>())));
      };
      const float far = to_distance(1);
      for (float &value : distance)
        value = std::abs(value) > 0.999999F ? std::copysign(far, value) :
                                              to_distance(value);
      return distance;
    }

    /// 1 near voxels that @p distance misrepresents, falling smoothly to 0.
    VoxelValues misfit(const VoxelContour &contour,
                       const Gaussian     &gaussian,
                       const VoxelValues  &distance)
    {
      // How far a voxel's centre may lie on the wrong side. Less keeps the
      // steps of gentle slopes; more rounds off corners.
      constexpr float wrong_side = 0.3F;
      // How far a measured crossing may be missed. Less keeps the ripple that
      // the voxels leave on an antialiased edge; more erases true roughness.
      constexpr float miss = 0.15F;
      // A smaller slope means that the blur spans a feature and flattens it.
      const float least_slope = contour.measured ? 0.7F : 0.35F;

      VoxelValues weight(distance.size());
      contour.grid.for_each_voxel(
        [&](const std::size_t voxel, const VoxelGrid::Neighbors &neighbors) {
          const float depth =
            static_cast<float>(contour.signs[voxel]) * distance[voxel];
          if (!contour.touches(voxel, neighbors))
            {
              weight[voxel] = depth <= 0 ? 1 : 0;
              return;
            }
          const auto change = [&](const unsigned int n) {
            return distance[neighbors[n + 1]] - distance[neighbors[n]];
          };
          const float slope = std::hypot(change(0), change(2), change(4)) / 2;
          weight[voxel] =
            slope < least_slope || depth < -wrong_side * slope ? 1 : 0;
        });
      if (contour.measured)
        for (const Crossing &crossing : contour.crossings)
          if (std::abs(crossing.value_of(distance)) > miss)
            weight[crossing.from] = weight[crossing.to] = 1;

      gaussian.blur(weight);
      for (float &value : weight)
        {
          const float t = std::min(1.F, 2 * value / gaussian.peak);
          value         = t * t * (3 - 2 * t);
        }
      return weight;
    }
  } // namespace

  VoxelContour::VoxelContour(const VoxelGrid &grid, VoxelSigns voxel_signs)
    : grid(grid)
    , signs(std::move(voxel_signs))
  {
    grid.for_each_voxel(
      [&](const std::size_t voxel, const VoxelGrid::Neighbors &neighbors) {
        for (unsigned int n = 1; n < 6; n += 2)
          if (signs[neighbors[n]] != signs[voxel])
            crossings.push_back({voxel, neighbors[n], 0.5F, 0});
      });
  }

  VoxelValues estimate_distance(const VoxelContour &contour, const double width)
  {
    const Gaussian gaussian(contour.grid, width);
    VoxelValues    distance = blurred_distance(contour, gaussian);

    VoxelValues sum(distance.size()), count(distance.size());
    for (const Crossing &crossing : contour.crossings)
      for (const std::size_t voxel : {crossing.from, crossing.to})
        {
          sum[voxel] += crossing.value_of(distance);
          count[voxel] += 1;
        }
    gaussian.blur(sum);
    gaussian.blur(count);
    // Lets the correction fade where there are no crossings nearby.
    const float few = 1e-3F * gaussian.peak;
    for (std::size_t i = 0; i < distance.size(); ++i)
      distance[i] -= sum[i] / (count[i] + few);
    return distance;
  }

  void widen_distance(const VoxelContour &contour, VoxelValues &distance)
  {
    // A patch of surface averages over more steps than a piece of curve.
    const int widest = contour.grid.extent[2] > 1 ? 4 : 8;
    for (int width = 1; width <= widest; width *= 2)
      {
        const VoxelValues smoother = estimate_distance(contour, width);
        const VoxelValues keep =
          misfit(contour, Gaussian(contour.grid, width), smoother);
        for (std::size_t i = 0; i < distance.size(); ++i)
          distance[i] = keep[i] * distance[i] + (1 - keep[i]) * smoother[i];
      }
  }
} // namespace Interflux::internal
