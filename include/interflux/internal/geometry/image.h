#ifndef interflux_internal_geometry_image_h
#define interflux_internal_geometry_image_h

#include <interflux/problem/problem.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// How to turn a picture or a stack into an interface.
  struct ImageOptions
  {
    /// Brighter is inside. Empty means Otsu's threshold.
    std::optional<double> threshold;
    /// One number, or one per direction.
    std::vector<double> voxel_size = {1.0};
    /**
     * The directions in which the problem is periodic. There the image wraps
     * round if its opposite faces continue each other. Otherwise it is
     * mirrored at its faces.
     */
    std::array<bool, 3> periodic = {};
  };

  /// An image as an interface.
  template <int dim>
  struct ImageInterface
  {
    /// Negative where the image is brighter than the threshold. Values only.
    FunctionPointer<dim> level_set;

    dealii::Point<dim> lower_corner; ///< The origin.
    dealii::Point<dim> upper_corner; ///< Voxels times their size.

    double threshold       = 0; ///< As given, or Otsu's.
    double volume_fraction = 0; ///< The share of voxels that are inside.
    double smallest_voxel  = 0; ///< For Settings::smallest_feature.

    /// Sentences for the user, which state the threshold and the fraction.
    std::vector<std::string> notes;
    /// Sentences about what may spoil the result.
    std::vector<std::string> warnings;
  };

  /// Whether the name ends in .tif, .tiff or .png, in any letter case.
  bool is_image_file(const std::string &path);

  /**
   * Read a TIFF or PNG file. Columns run along x, rows along y and pages along
   * z, with values at the voxels' centres. Does not communicate.
   *
   * @throws InputError with the key `Interface/File`, `Interface/Threshold`,
   * `Interface/Voxel size` or `Dimension`.
   */
  template <int dim>
  ImageInterface<dim> read_image(const std::string  &path,
                                 const ImageOptions &options = {});
} // namespace Interflux::internal

#endif
