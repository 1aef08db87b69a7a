#ifndef interflux_internal_import_images_image_axes_h
#define interflux_internal_import_images_image_axes_h

#include <interflux/internal/import/images/image_description.h>

namespace Interflux::internal
{
  /// Turn the voxels of an @p image, which make up an array with these named @p
  /// axes, into one channel with the axes z, y, x. The fastest axis comes
  /// first.
  void arrange_by_axes(const GeometryFile                 &file,
                       const ImageRequest                 &request,
                       std::vector<StackDescription::Axis> axes,
                       GreyImage                          &image);
} // namespace Interflux::internal

#endif
