#ifndef interflux_internal_import_images_image_contour_h
#define interflux_internal_import_images_image_contour_h

#include <interflux/internal/import/images/image_file.h>

namespace Interflux::internal
{
  /**
   * Decide which voxels are inside. Afterwards they are those whose entry in
   * `image.values` exceeds the number returned. That number plus `image.white`
   * is the threshold on the user's scale: the one @p given, or else Otsu's.
   *
   * Where a file's samples and colours put different voxels inside, a warning
   * says which were taken. An image of a single value is inside if that is
   * above the threshold, which then defaults to zero. Collective.
   */
  double choose_contour(const std::string           &path,
                        const std::optional<double> &given,
                        GreyImage                   &image);

  /// Tell the user of the @p threshold that choose_contour() returned, and the
  /// @p fraction of the voxels that it puts inside.
  std::string threshold_note(const GreyImage &image,
                             double           threshold,
                             bool             is_otsu,
                             double           fraction);
} // namespace Interflux::internal

#endif
