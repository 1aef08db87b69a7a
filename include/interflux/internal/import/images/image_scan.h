#ifndef interflux_internal_import_images_image_scan_h
#define interflux_internal_import_images_image_scan_h

#include <interflux/internal/import/images/image.h>

#include <mpi.h>

namespace Interflux::internal
{
  /// One rank's layers of an image, for the solver that works on its voxels.
  struct ScanImage
  {
    std::array<std::size_t, 3> extent;     ///< Of the whole image.
    std::array<double, 3>      voxel_size; ///< 1 along unused directions.
    std::vector<std::uint8_t>  classes;    ///< One a voxel; x runs fastest.
    /// The distance of each voxel's grey from the threshold. It is empty for
    /// labels, which say nothing about positions within a voxel.
    std::vector<float>       greys;
    std::vector<float>       samples;  ///< As stored, if they were asked for.
    std::vector<std::string> notes;    ///< What was read.
    std::vector<std::string> warnings; ///< What may spoil the result.
  };

  /// What the samples of an image are needed for.
  enum class SampleUse
  {
    classes,     ///< They sort the voxels into materials.
    both,        ///< They also give each voxel its coefficients.
    coefficients ///< They do only that, and all voxels are of class 0.
  };

  /// Given an image's extent, this rank's first layer along the last axis, and
  /// the end of its layers. They must follow those of the rank before.
  using ChooseLayers = std::function<std::array<std::size_t, 2>(
    const std::array<std::size_t, 3> &)>;

  /**
   * Sort an image's voxels by their @p labels as read_voxel_classes() does, or
   * without labels into those above the threshold and the rest. Each rank reads
   * its own layers. Collective.
   */
  ScanImage read_scan_image(const std::string                          &path,
                            unsigned int                                dim,
                            const std::vector<std::vector<LabelRange>> &labels,
                            const ImageOptions                         &options,
                            SampleUse                                   use,
                            const ChooseLayers &choose_layers,
                            MPI_Comm            communicator);
} // namespace Interflux::internal

#endif
