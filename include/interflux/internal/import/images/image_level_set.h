#ifndef interflux_internal_import_images_image_level_set_h
#define interflux_internal_import_images_image_level_set_h

#include <interflux/internal/import/images/image_smoothing.h>

#include <deal.II/base/function.h>

#include <string>

namespace Interflux::internal
{
  /// A spline over the voxels of an image, as a function of position.
  template <int dim>
  class ImageLevelSet : public dealii::Function<dim>
  {
  public:
    /// The image's corner is at the origin.
    ImageLevelSet(VoxelSpline spline, const std::array<double, 3> &voxel_size)
      : spline(std::move(spline))
      , voxel_size(voxel_size)
    {}

    /// The spline's value.
    double value(const dealii::Point<dim> &point,
                 const unsigned int = 0) const override
    {
      std::array<double, dim> in_voxels;
      for (unsigned int axis = 0; axis < dim; ++axis)
        in_voxels[axis] = point[axis] / voxel_size[axis];
      return spline.value<dim>(in_voxels);
    }

  private:
    const VoxelSpline           spline;
    const std::array<double, 3> voxel_size;
  };

  /**
   * Smooth the staircase round the voxels with negative @p signs, and add to
   * @p warnings if the image is too coarse for that. They name the image's
   * @p interface, such as `the interface`.
   */
  VoxelSpline segmented_level_set(const VoxelGrid          &grid,
                                  VoxelSigns                signs,
                                  const std::string        &interface,
                                  std::vector<std::string> &warnings);

  /// Smoothing holds four fields, the signs and the crossings at once.
  constexpr double smoothing_bytes_per_voxel = 20;
} // namespace Interflux::internal

#endif
