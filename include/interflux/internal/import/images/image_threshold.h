#ifndef interflux_internal_import_images_image_threshold_h
#define interflux_internal_import_images_image_threshold_h

#include <interflux/internal/import/images/image_file.h>

namespace Interflux::internal
{
  // The functions here cover the values of all ranks, and are collective.

  /// The lowest and the highest value.
  std::array<float, 2> range_of(const VoxelValues &values,
                                MPI_Comm           communicator);

  /**
   * The threshold that maximizes the variance between the two classes (Otsu),
   * halfway between the values on either side of it. Their @p lowest and @p
   * highest must differ.
   */
  double otsu_threshold(const VoxelValues &values,
                        float              lowest,
                        float              highest,
                        MPI_Comm           communicator);

  /**
   * Whether the values are labels, which say nothing about positions within a
   * voxel: there are two, or a few that each fill a region.
   */
  bool is_segmented(const GreyImage &image);

  /**
   * Whether the last layer along @p axis leads on to the first about as well as
   * these lead on to their neighbours within the image, which must be whole.
   */
  bool continues_across_faces(const GreyImage &image,
                              double           threshold,
                              unsigned int     axis);

  /// Make the values zero at @p threshold and negative where they are brighter.
  void center_on_threshold(GreyImage &image, double threshold);
} // namespace Interflux::internal

#endif
