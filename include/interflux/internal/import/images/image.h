#ifndef interflux_internal_import_images_image_h
#define interflux_internal_import_images_image_h

#include <interflux/internal/import/images/image_options.h>
#include <interflux/problem/problem.h>

#include <cstdint>

namespace Interflux::internal
{
  /// An image as an interface.
  template <int dim>
  struct ImageInterface
  {
    /// Negative where the image is brighter than the threshold. Values only.
    FunctionPointer<dim> level_set;

    dealii::Point<dim>         lower_corner;  ///< The origin.
    dealii::Point<dim>         upper_corner;  ///< Voxels times their size.
    std::array<std::size_t, 3> n_voxels = {}; ///< Along x, y and z.

    double threshold       = 0; ///< As given, or Otsu's.
    double volume_fraction = 0; ///< The share of voxels that are inside.
    double smallest_voxel  = 0; ///< For Settings::smallest_feature.

    /// Sentences for the user, which state the threshold and the fraction.
    std::vector<std::string> notes;
    /// Sentences about what may spoil the result.
    std::vector<std::string> warnings;
  };

  /// The samples from `lowest` to `highest`, both included.
  struct LabelRange
  {
    double lowest;  ///< The first sample of the range.
    double highest; ///< The last one.
  };

  /**
   * The class of each voxel of an image. A voxel belongs to the last class with
   * a range that holds its sample as stored, whatever colour that is shown in.
   * The voxels that no range holds form one more class, at the end.
   */
  struct VoxelClasses
  {
    std::array<std::size_t, 3> extent;     ///< Voxels along x, y and z.
    std::array<double, 3>      voxel_size; ///< 1 along unused directions.
    std::vector<std::uint8_t>  classes;    ///< One a voxel; x runs fastest.
    std::vector<std::uint64_t> counts;     ///< The voxels of each class.

    std::vector<std::string> notes;    ///< What was read.
    std::vector<std::string> warnings; ///< What may spoil the result.
  };

  /// An image as several regions, one for each class of VoxelClasses.
  template <int dim>
  struct LabelledImage
  {
    /**
     * The smoothed signed distance to each class in voxels, negative within.
     * It is null for a class without voxels, and -1 for one that has them all.
     */
    std::vector<FunctionPointer<dim>> fields;
    std::vector<std::uint64_t>        counts; ///< The voxels of each class.

    dealii::Point<dim>         lower_corner;  ///< The origin.
    dealii::Point<dim>         upper_corner;  ///< Voxels times their size.
    std::array<std::size_t, 3> n_voxels = {}; ///< Along x, y and z.

    double smallest_voxel = 0; ///< For Settings::smallest_feature.

    std::vector<std::string> notes;    ///< What was read.
    std::vector<std::string> warnings; ///< What may spoil the result.
  };

  /// Whether @p path is a folder, or ends like a TIFF, PNG, NumPy or raw file.
  bool is_image_file(const std::string &path);

  /**
   * Read an image file or a folder of slices. Columns run along x, rows along y
   * and pages along z, with values at the voxels' centres. Does not
   * communicate.
   *
   * @throws InputError with the key `Dimension` or one in `Interface`.
   */
  template <int dim>
  ImageInterface<dim> read_image(const std::string  &path,
                                 const ImageOptions &options = {});

  /**
   * Read an image as read_image() does, and sort its voxels into at most 255
   * @p classes and the rest. An image in true colour has no labels, and is
   * refused unless a channel is chosen.
   */
  VoxelClasses
  read_voxel_classes(const std::string                          &path,
                     unsigned int                                dim,
                     const std::vector<std::vector<LabelRange>> &classes,
                     const ImageOptions                         &options = {});

  /// Call read_voxel_classes(), and smooth the staircase round each class.
  template <int dim>
  LabelledImage<dim>
  read_labelled_image(const std::string                          &path,
                      const std::vector<std::vector<LabelRange>> &classes,
                      const ImageOptions                         &options = {});
} // namespace Interflux::internal

#endif
