#ifndef interflux_internal_import_images_image_voxels_h
#define interflux_internal_import_images_image_voxels_h

#include <array>
#include <cstddef>
#include <vector>

namespace Interflux::internal
{
  /// The shape of an image and how it continues beyond its faces.
  struct VoxelGrid
  {
    std::array<std::size_t, 3> extent   = {1, 1, 1}; ///< Columns, rows, pages.
    std::array<bool, 3>        periodic = {};        ///< Otherwise mirrored.

    /// The number of voxels.
    std::size_t size() const
    {
      return extent[0] * extent[1] * extent[2];
    }

    /// The distance in memory between neighbours along an axis.
    std::size_t stride(const unsigned int axis) const
    {
      return axis == 0 ? 1 : axis == 1 ? extent[0] : extent[0] * extent[1];
    }

    /// The layer of the image that stands at any position along an axis.
    std::size_t fold(const unsigned int axis, std::ptrdiff_t position) const
    {
      const auto n = static_cast<std::ptrdiff_t>(extent[axis]);
      if (position >= 0 && position < n)
        return position;
      const std::ptrdiff_t period = periodic[axis] ? n : 2 * n;
      position                    = (position % period + period) % period;
      return position < n ? position : period - 1 - position;
    }

    /// The voxels before and after a voxel along x, then along y and z.
    using Neighbors = std::array<std::size_t, 6>;

    /// Call `visit(voxel, neighbors)` for every voxel, in the order of memory.
    template <typename Visitor>
    void for_each_voxel(const Visitor &visit) const
    {
      const std::ptrdiff_t nx = extent[0], ny = extent[1], nz = extent[2];
      const auto row = [&](const std::ptrdiff_t y, const std::ptrdiff_t z) {
        return (fold(2, z) * ny + fold(1, y)) * nx;
      };
      for (std::ptrdiff_t z = 0; z < nz; ++z)
        for (std::ptrdiff_t y = 0; y < ny; ++y)
          {
            const std::size_t here = row(y, z), below = row(y - 1, z),
                              above = row(y + 1, z), behind = row(y, z - 1),
                              ahead = row(y, z + 1);
            for (std::ptrdiff_t x = 0; x < nx; ++x)
              visit(here + x,
                    Neighbors{here + fold(0, x - 1),
                              here + fold(0, x + 1),
                              below + x,
                              above + x,
                              behind + x,
                              ahead + x});
          }
    }
  };

  /// One number per voxel; x runs fastest.
  using VoxelValues = std::vector<float>;

  /// Convolve along each axis with the even kernel whose one half is given.
  void convolve(const VoxelGrid          &grid,
                const std::vector<float> &half_kernel,
                VoxelValues              &values);

  /// The cubic spline through values at voxel centres. It has two derivatives.
  class VoxelSpline
  {
  public:
    /// Interpolate @p values.
    VoxelSpline(const VoxelGrid &grid, VoxelValues values);

    /// The value at any point, in voxels from the image's corner.
    template <int dim>
    double value(const std::array<double, dim> &point) const;

    /// Add a constant.
    void add(float constant);

  private:
    VoxelGrid   grid;
    VoxelValues coefficients;
  };
} // namespace Interflux::internal

#endif
