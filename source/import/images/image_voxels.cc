#include <interflux/internal/import/images/image_voxels.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /**
     * Convolve along one axis. Bundles of adjacent lines are copied to a padded
     * buffer, where the sums run over contiguous memory whatever the axis.
     */
    void convolve_along(const VoxelGrid          &grid,
                        const unsigned int        axis,
                        const std::vector<float> &half_kernel,
                        VoxelValues              &values)
    {
      const std::ptrdiff_t radius = half_kernel.size() - 1;
      const std::ptrdiff_t n      = grid.extent[axis];
      const std::size_t    stride = grid.stride(axis);
      std::vector<float>   padded, sums;

      for (std::size_t slab = 0; slab < values.size(); slab += n * stride)
        for (std::size_t first = 0; first < stride; first += 64)
          {
            const std::size_t width = std::min<std::size_t>(64, stride - first);
            float *const      lines = &values[slab + first];
            padded.resize((n + 2 * radius) * width);
            for (std::ptrdiff_t i = 0; i < n + 2 * radius; ++i)
              {
                const float *from =
                  lines + grid.fold(axis, i - radius) * stride;
                for (std::size_t j = 0; j < width; ++j)
                  padded[i * width + j] = from[j];
              }

            const std::size_t count = n * width;
            sums.assign(count, 0);
            for (std::ptrdiff_t k = radius; k >= 0; --k)
              {
                const float  weight = half_kernel[k] * (k == 0 ? 0.5F : 1.F);
                const float *before = &padded[(radius - k) * width];
                const float *after  = &padded[(radius + k) * width];
                float *const sum    = sums.data();
#pragma omp simd
                for (std::size_t j = 0; j < count; ++j)
                  sum[j] += weight * (before[j] + after[j]);
              }

            for (std::ptrdiff_t i = 0; i < n; ++i)
              for (std::size_t j = 0; j < width; ++j)
                lines[i * stride + j] = sums[i * width + j];
          }
    }
  } // namespace

  void convolve(const VoxelGrid          &grid,
                const std::vector<float> &half_kernel,
                VoxelValues              &values)
  {
    for (unsigned int axis = 0; axis < 3; ++axis)
      if (grid.extent[axis] > 1)
        convolve_along(grid, axis, half_kernel, values);
  }

  VoxelSpline::VoxelSpline(const VoxelGrid &grid, VoxelValues values)
    : grid(grid)
    , coefficients(std::move(values))
  {
    // The inverse of the B-spline's stencil (1, 4, 1)/6 is √3 (√3 - 2)^|k|,
    // which falls below single precision after 13 terms.
    std::vector<float> inverse(14);
    for (unsigned int k = 0; k < inverse.size(); ++k)
      inverse[k] =
        static_cast<float>(std::sqrt(3.) * std::pow(std::sqrt(3.) - 2, k));
    convolve(grid, inverse, coefficients);
  }

  template <int dim>
  double VoxelSpline::value(const std::array<double, dim> &point) const
  {
    double      weight[3][4] = {{1}, {1}, {1}};
    std::size_t offset[3][4] = {};
    for (unsigned int axis = 0; axis < dim; ++axis)
      {
        // The bounds keep the conversion to an integer defined.
        const double x =
          std::abs(point[axis]) < 1e15 ? point[axis] - 0.5 : 1e15;
        const double below = std::floor(x);
        const double t = x - below, s = 1 - t;
        weight[axis][0] = s * s * s * (1. / 6);
        weight[axis][1] = 2. / 3 - t * t * (1 - t / 2);
        weight[axis][2] = 2. / 3 - s * s * (1 - s / 2);
        weight[axis][3] = t * t * t * (1. / 6);
        for (int i = 0; i < 4; ++i)
          offset[axis][i] =
            grid.fold(axis, static_cast<std::ptrdiff_t>(below) + i - 1) *
            grid.stride(axis);
      }

    double sum = 0;
    for (int k = 0; k < (dim > 2 ? 4 : 1); ++k)
      for (int j = 0; j < (dim > 1 ? 4 : 1); ++j)
        {
          const float *row = &coefficients[offset[2][k] + offset[1][j]];
          sum += weight[2][k] * weight[1][j] *
                 ((weight[0][0] * row[offset[0][0]] +
                   weight[0][1] * row[offset[0][1]]) +
                  (weight[0][2] * row[offset[0][2]] +
                   weight[0][3] * row[offset[0][3]]));
        }
    return sum;
  }

  void VoxelSpline::add(const float constant)
  {
    for (float &coefficient : coefficients)
      coefficient += constant;
  }

  template double VoxelSpline::value<1>(const std::array<double, 1> &) const;
  template double VoxelSpline::value<2>(const std::array<double, 2> &) const;
  template double VoxelSpline::value<3>(const std::array<double, 3> &) const;
} // namespace Interflux::internal
