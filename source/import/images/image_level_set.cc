#include <interflux/internal/import/geometry_file.h>
#include <interflux/internal/import/images/image_level_set.h>

#include <cmath>

namespace Interflux::internal
{
  VoxelSpline segmented_level_set(const VoxelGrid          &grid,
                                  VoxelSigns                signs,
                                  const std::string        &interface,
                                  std::vector<std::string> &warnings)
  {
    SmoothedImage smoothed = smooth_segmented_image({grid, std::move(signs)});
    if (smoothed.thin_share > 0.02)
      warnings.push_back(sentence(
        std::round(100 * smoothed.thin_share),
        "% of the image's voxels at ",
        interface,
        " are in features one voxel thick. They are kept, but their shape and "
        "contacts are uncertain. Use a finer image if they matter."));
    if (std::abs(smoothed.volume_change) > 0.01)
      warnings.push_back(sentence(
        "Smoothing the image changed the volume of the rarer phase at ",
        interface,
        " by ",
        std::round(100 * std::abs(smoothed.volume_change)),
        "%. Use a finer image."));
    return std::move(smoothed.level_set);
  }
} // namespace Interflux::internal
